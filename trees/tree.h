/*
 * An ordered map from bytes to bytes, with rank and select. Every backend stands behind this
 * interface. Ranks here start at 0: the rank of a key is the number of keys below it.
 *
 * Values and cursors are borrowed from the tree and last until its next put or delete, so
 * neither may be passed as the key or value of one.
 */
#ifndef ORDIS_TREES_TREE_H
#define ORDIS_TREES_TREE_H

#include "base/heap.h"
#include "trees/summary.h"

enum {
    TREE_TAG_MAX = 7,
    TREE_TIMED = 4,        /* a bit of a tag; see deadline_of */
    TREE_CURSOR_KEY = 264, /* the longest key that a backend may have to assemble */
    TREE_BATCH = 32,       /* the most probes that descend together */
    TREE_BULKY = 128,      /* see bulky_tags */
};

struct tree;

/* Bytes, and a tag that means something to the caller alone. Tag 0 owns nothing. */
struct tree_value {
    struct slice bytes;
    uint8_t tag;
};

/* A value that is a pointer. It lasts as long as the variable that `pointer` is the address of. */
static inline struct tree_value tree_value_pointing(const void *pointer, uint8_t tag)
{
    return (struct tree_value){{pointer, sizeof(void *)}, tag};
}

static inline void *tree_value_pointer(struct tree_value v)
{
    void *pointer;
    memcpy(&pointer, v.bytes.ptr, sizeof pointer);
    return pointer;
}

/* The ranks [from, to). */
struct span {
    size_t from, to;
};

static inline size_t span_size(struct span s)
{
    return s.to > s.from ? s.to - s.from : 0;
}

/* ---- Choosing a backend ---- */

enum tree_setting { TREE_ALPHA = 1, TREE_LOOKAHEAD = 2, TREE_REBUILD = 4 };
enum tree_rebuild { TREE_REBUILD_INCREMENTAL, TREE_REBUILD_ALL_AT_ONCE, TREE_REBUILD_OFF };

struct tree_kind {
    const char *name;
    const char *summary;                   /* what it is good for, in a line */
    unsigned settings;                     /* the tree_settings that it has */
    unsigned min_lookahead, max_lookahead; /* with TREE_LOOKAHEAD */
    const struct tree_ops *ops;
};

/* Ends with NULL. The first is the default. */
extern const struct tree_kind *const tree_kinds[];
/* NULL if no backend has that name. */
const struct tree_kind *tree_kind_named(const char *name);

/* Zero picks the default for everything but kind and heap. */
struct tree_options {
    const struct tree_kind *kind;
    struct heap *heap;
    double alpha;
    unsigned lookahead;
    enum tree_rebuild rebuild;
    bool portable; /* search without vector instructions, even where there are some */
    bool fitted;   /* while it is small, spend time to hold no more memory than it needs */
    /* A bit for each tag whose values, above TREE_BULKY bytes, would rather not be in a node. */
    uint8_t bulky_tags;
    /* Called for each value with a tag above 0 that the tree replaces, deletes or sweeps. */
    void (*release)(void *context, struct tree_value value);
    void *context;
    /* Needed if tags may have TREE_TIMED. The deadline of such a value: above 0, or 0 for none. */
    int64_t (*deadline_of)(struct tree_value value);
};

/* NULL without memory. */
struct tree *tree_new(const struct tree_options *options);
/* The default backend, with no options. */
struct tree *tree_new_default(struct heap *heap);
void tree_free(struct tree *t);
size_t tree_size(const struct tree *t);

/* ---- Changing ---- */

enum tree_status { TREE_NOMEM, TREE_ADDED, TREE_REPLACED };

/*
 * Copies key and value, each shorter than 4 GiB. On TREE_NOMEM the contents are as they were.
 * Replacing a value by one that is no longer never fails, unless the entry gains a deadline.
 */
enum tree_status tree_put(struct tree *t, struct slice key, struct tree_value value);
/* False if the key was absent. Deleting never fails. */
bool tree_delete(struct tree *t, struct slice key);
/* Deletes the ranks [from, to). Their memory may stay with t until it is swept. */
void tree_delete_range(struct tree *t, size_t from, size_t to);
/* Frees about `budget` entries that tree_delete_range left. True while more remain. */
bool tree_sweep(struct tree *t, size_t budget);

/* Sees the key of a deleted entry as that is freed. It may not change the tree. */
struct tree_witness {
    void (*see)(void *context, struct slice key);
    void *context;
};

/* The same two, for a witness. While a range is being deleted, it may not read the tree either. */
void tree_delete_range_before(struct tree *t, struct span span, const struct tree_witness *witness);
bool tree_sweep_before(struct tree *t, size_t budget, const struct tree_witness *witness);

/* Loose packing is quick, and leaves room for more entries. Tight packing finds the last of it. */
enum tree_packing { TREE_PACK_LOOSELY, TREE_PACK_TIGHTLY };

/* Tries to free a node near that rank, by moving entries into room that deletions have left. */
bool tree_compact(struct tree *t, size_t rank, enum tree_packing packing);

/* ---- Looking up ---- */

bool tree_get(const struct tree *t, struct slice key, struct tree_value *value);
/* Sets *rank whether or not the key is present, and returns whether it is. */
bool tree_rank(const struct tree *t, struct slice key, size_t *rank);

/* The keys from `first` to `last`, both included. */
struct span tree_span_between(const struct tree *t, struct slice first, struct slice last);
/* Makes a prefix into the least key above all that start with it. Empty if there is none. */
struct slice key_beyond_prefix(char *prefix, size_t len);
/* How many keys are below a prefix or start with it. Its bytes are changed, and put back. */
size_t tree_prefix_end(const struct tree *t, char *prefix, size_t len);

/* Where an entry lives, in the backend's own terms. */
struct tree_place {
    void *node; /* NULL past either end */
    size_t slot;
};

/* What is to follow a lookup, so that the memory it will need can be fetched too. */
enum tree_intent { TREE_TO_READ, TREE_TO_PUT, TREE_TO_DELETE };

/*
 * A lookup and its answer. The answer is kept for as long as it holds, so many lookups can be
 * made ahead of need, overlapping their cache misses, and writes in between stay correct.
 */
struct tree_probe {
    struct slice key; /* asked, unless by_rank */
    size_t rank;      /* asked if by_rank; else answered, as by tree_rank */
    enum tree_intent intent;
    bool by_rank;
    bool found;
    struct tree_value value; /* if found */
    struct tree_place place; /* the entry found; for an absent key, the next one */
    uint64_t stamp;          /* the state of the tree that was asked; 0 before that */
    uint64_t route; /* the way it went, which is tried first next time. Any value is safe. */
};

static inline struct tree_probe tree_probe_key(struct slice key)
{
    return (struct tree_probe){.key = key};
}

/* With the route of an earlier probe for the same key, or for one near it. */
static inline struct tree_probe tree_probe_near(struct slice key, uint64_t route)
{
    return (struct tree_probe){.key = key, .route = route};
}

static inline struct tree_probe tree_probe_rank(size_t rank)
{
    return (struct tree_probe){.rank = rank, .by_rank = true};
}

/* Answers up to TREE_BATCH probes together, and starts fetching the entries they found. */
void tree_prefetch(const struct tree *t, struct tree_probe *probes, size_t n);
/* Answers a probe, new or last used on t, unless its answer still holds. Returns found. */
bool tree_locate(const struct tree *t, struct tree_probe *probe);
/* tree_put for probe->key. As many bytes with the same deadline keep all probes' answers. */
enum tree_status tree_put_at(struct tree *t, struct tree_probe *probe, struct tree_value value);
bool tree_delete_at(struct tree *t, const struct tree_probe *probe);

/* ---- Deadlines ---- */

/* What is known of the deadlines in a tree, or in a part of one. */
struct tree_timing {
    size_t count;
    int64_t earliest; /* none is before this. It may be too early, until tree_reap has looked. */
};

struct tree_timing tree_timing(const struct tree *t);
/* The rank of the entry with a deadline that has `index` others of those before it. */
size_t tree_select_timed(const struct tree *t, size_t index);

struct tree_reaper {
    int64_t now;   /* an entry is due if its deadline is this or earlier */
    size_t budget; /* each entry that is due takes one from it, as does a search in vain */
    /* Sees a due entry while it is in the tree, which it may not change. True to delete it. */
    bool (*take)(void *context, struct slice key, struct tree_value value);
    void *context;
};

/*
 * Offers the reaper the due entries of a span, and perhaps their neighbours. True if it knows that
 * the span had none. Otherwise ranks may have changed, even outside the span.
 */
bool tree_reap(struct tree *t, struct span span, struct tree_reaper *reaper);

/* ---- Summing ---- */

/* The number that an entry stands for, if any. A tree is only ever summed by one of these. */
typedef bool tree_number_reader(struct slice key, struct tree_value value, decimal *number);

struct tree_summing {
    tree_number_reader *read;
    /* Optional. Asked whenever stopping would lose no work, with how many entries were just read.
     */
    bool (*is_late)(void *context, size_t entries);
    void *context;
};

enum tree_sum_status { TREE_SUMMED, TREE_SUM_LATE, TREE_SUM_NOMEM };

/*
 * Adds the numbers of a span to *summary. A backend may remember what it reads, and writes then
 * keep that up to date. So a sum that was late gets further when it is tried again. No entry moves.
 */
enum tree_sum_status tree_sum(struct tree *t, struct span span, const struct tree_summing *how,
                              struct summary *summary);

/* ---- Keeping long bytes once for two trees ---- */

/* Bytes that entries may refer to. A backend that cannot do that copies them. */
struct tree_shared {
    unsigned references : 8;
    unsigned len : 24;
    char bytes[];
};

/* With one reference, which is the caller's. NULL without memory. */
struct tree_shared *tree_shared_new(struct heap *heap, struct slice bytes);
void tree_shared_release(struct heap *heap, struct tree_shared *s);
/*
 * As tree_put_at. s ends with probe->key, and what precedes that, 255 bytes at most, is the value.
 * Only this may replace such an entry, and then it never fails.
 */
enum tree_status tree_put_shared(struct tree *t, const struct tree_probe *probe,
                                 struct tree_shared *s, uint8_t tag);
/* What the entry that a probe has just found refers to, if anything. */
struct tree_shared *tree_shared_at(const struct tree *t, const struct tree_probe *probe);

/* ---- Iterating ---- */

/* Not to be copied: key may point into it. */
struct tree_cursor {
    struct slice key;
    struct tree_value value;
    const struct tree *tree;
    struct tree_place place;
    char assembled[TREE_CURSOR_KEY];
};

enum tree_direction { TREE_FORWARD, TREE_BACKWARD };

/* Each returns whether the cursor is on an entry. One that is not may not be moved. */
bool tree_select(const struct tree *t, size_t rank, struct tree_cursor *c);
/* To the first key that is not below `key`. */
bool tree_seek(const struct tree *t, struct slice key, struct tree_cursor *c);
/* tree_select or tree_seek, as the probe asks. */
bool tree_open(const struct tree *t, struct tree_probe *probe, struct tree_cursor *c);
bool tree_step(struct tree_cursor *c, enum tree_direction direction);

/* ---- Inspecting ---- */

/* NULL, or a static text that names the broken invariant. Visits every entry. */
const char *tree_check(const struct tree *t);

struct tree_stats {
    const char *name;
    size_t keys;
    size_t height;        /* in edges */
    double average_depth; /* of a key, in edges */
    uint64_t rotations, balance_updates, rebuilds;
};

/* May visit every entry. */
struct tree_stats tree_stats(const struct tree *t);
/* The bytes of heap that t holds, with what it has yet to sweep and half of what it shares. */
size_t tree_bytes(const struct tree *t);

/* One node of a drawing. */
struct tree_sketch {
    size_t depth;     /* 0 for the root */
    const char *edge; /* "left" or "right" below a binary node, else "" */
    struct slice key; /* its key; for a node with many, the lowest one under it */
    size_t size;      /* keys in its subtree */
    char note[32];    /* its balance information, such as "rank 3" or "red" */
};

typedef void tree_sketcher(void *context, const struct tree_sketch *node);
/* Shows `draw` the nodes down to `depth`, each before its children, in key order. */
void tree_sketch(const struct tree *t, size_t depth, tree_sketcher *draw, void *context);

#endif
