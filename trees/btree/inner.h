/* An inner node: children, the separators between them, and running totals of their sizes. */
#ifndef ORDIS_TREES_BTREE_INNER_H
#define ORDIS_TREES_BTREE_INNER_H

#include "trees/btree/heads.h"
#include "trees/tree_ops.h"

enum { FANOUT = 64 };

/* Has a block of its own, so that moving one between nodes cannot fail. */
struct separator {
    uint32_t len;
    char bytes[];
};

struct inner {
    uint16_t count;  /* of children */
    uint16_t height; /* 1 above leaves */
    uint32_t prefix_len;
    char prefix[56]; /* a longer one is read from the first separator */
    /* Unused heads and ends are INT64_MAX, so that a search need not know the count. */
    int64_t heads[FANOUT];
    int64_t ends[FANOUT];
    void *child[FANOUT];
    struct separator *separator[FANOUT - 1]; /* [i] lies between child i and child i + 1 */
    struct tree_timing *timing;              /* of each child; NULL unless the tree is `timed` */
    struct summary *summaries;               /* of each child; NULL if none has been asked for */
    struct inner *next_dead;
};

#define UNSUMMED SIZE_MAX /* as the count of a summary: nothing is known */

static inline bool inner_is_summed(const struct inner *n, size_t i)
{
    return n->summaries && n->summaries[i].count != UNSUMMED;
}

static inline void inner_forget_summary(struct inner *n, size_t i)
{
    if (n->summaries)
        n->summaries[i].count = UNSUMMED;
}

static inline struct slice separator_key(const struct separator *s)
{
    return (struct slice){s->bytes, s->len};
}

static inline struct slice inner_prefix(const struct inner *n)
{
    const bool held = n->prefix_len <= sizeof n->prefix;
    return (struct slice){held ? n->prefix : n->separator[0]->bytes, n->prefix_len};
}

/* How many keys the children before child i hold. */
static inline size_t inner_before(const struct inner *n, size_t i)
{
    return i ? (size_t)n->ends[i - 1] : 0;
}

static inline size_t inner_child_size(const struct inner *n, size_t i)
{
    return (size_t)n->ends[i] - inner_before(n, i);
}

static inline size_t inner_size(const struct inner *n)
{
    return inner_before(n, n->count);
}

/* The separators that a key has yet to be compared with, to find the child it belongs under. */
static inline struct ties inner_find_head(const struct inner *n, struct slice key, bool vector)
{
    const size_t last = n->count - 1;
    const int side = prefix_compare(key, inner_prefix(n));
    if (side != 0)
        return side < 0 ? (struct ties){0, 0} : (struct ties){last, last};

    const int64_t head = signed64(head_at(key, n->prefix_len));
    const size_t low = count_below64(n->heads, head, vector);
    if (n->heads[low] != head)
        return (struct ties){low, low};
    return (struct ties){low, head == INT64_MAX ? last : count_below64(n->heads, head + 1, vector)};
}

static inline struct ties inner_break_tie(const struct inner *n, struct ties t, struct slice key)
{
    const struct slice separator = separator_key(n->separator[ties_middle(t)]);
    return ties_halve(t, slice_compare(slice_skip(key, n->prefix_len),
                                       slice_skip(separator, n->prefix_len)) >= 0);
}

/* The child that holds a rank, counted from the node's first key. */
static inline size_t inner_find_rank(const struct inner *n, size_t rank, bool vector)
{
    return count_below64(n->ends, (int64_t)rank + 1, vector);
}

/* Child i has grown or shrunk by `change` keys. */
static inline void inner_recount(struct inner *n, size_t i, int64_t change)
{
    /* In fours, which the compiler turns into vector instructions. */
    int64_t *end = n->ends + i, *const last = n->ends + n->count;
    for (; last - end >= 4; end += 4)
        for (size_t k = 0; k < 4; k++)
            end[k] += change;
    for (; end < last; end++)
        *end += change;
}

/* The shortest key above `left` that is not above `right`. NULL without memory. */
struct separator *separator_new(struct tree *t, struct slice left, struct slice right);

/* With room for its timing if `timed`, and nothing else set. NULL without memory. */
struct inner *inner_new(struct tree *t, bool timed);
void inner_free(struct tree *t, struct inner *n);
/* Gives a node a timing that has no deadlines. False without memory. */
bool inner_add_timing(struct tree *t, struct inner *n);
/* Gives a node summaries, none of them known. False without memory. */
bool inner_add_summaries(struct tree *t, struct inner *n);

void inner_init(struct inner *n, size_t height, void *child, size_t size);
/* Puts s after child i, and returns the separator that was there. */
struct separator *inner_swap_separator(struct inner *n, size_t i, struct separator *s);
/*
 * Child i has handed its last `size` keys to `right`, which goes after it. There must be room. The
 * timings and summaries of the two are left for the caller.
 */
void inner_insert(struct inner *n, size_t i, struct separator *s, void *right, size_t size);
/* Forgets the children [from, to), whose sizes are 0, and frees as many separators. */
void inner_erase(struct tree *t, struct inner *n, size_t from, size_t to);
/* Moves the upper half of a full node to `right`. Returns the separator between the two. */
struct separator *inner_split(struct inner *n, struct inner *right);
/* Moves s and all that `right` has to the end of n. There must be room. */
void inner_merge(struct inner *n, struct separator *s, const struct inner *right);

#endif
