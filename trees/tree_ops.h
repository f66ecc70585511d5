/* What a backend provides, and what it may use. Callers need only tree.h. */
#ifndef ORDIS_TREES_TREE_OPS_H
#define ORDIS_TREES_TREE_OPS_H

#include "trees/tree.h"

/* The first member of each backend's own struct. */
struct tree {
    const struct tree_ops *ops;
    struct tree_options options;
    size_t size;    /* kept by tree.c, which changes it after the backend returns */
    uint64_t stamp; /* changes whenever an entry may have moved */
    uint64_t route; /* for the next put or remove to try first, if the backend has routes */
    size_t bytes;
    struct tree_timing timing;          /* kept by the backend */
    tree_number_reader *read_number;    /* set by the backend, while it remembers any sum */
    const struct tree_witness *witness; /* NULL except during a call that has one */
    struct tree *helper; /* NULL, or the backend's; it is swept, counted and freed with this */
    uint64_t rotations, balance_updates, rebuilds; /* counted by the backend */
};

/* The contracts are those of tree.h. */
struct tree_ops {
    size_t struct_size;           /* allocated and zeroed by tree_new */
    void (*init)(struct tree *t); /* optional; an empty tree holds no other memory */
    bool postpones_freely;        /* it need not be told when a deadline is put off */

    enum tree_status (*put)(struct tree *t, struct slice key, struct tree_value value);
    /* Optional, both or neither. The key and the value lie in s. */
    enum tree_status (*put_shared)(struct tree *t, struct slice key, struct tree_value value,
                                   struct tree_shared *s);
    struct tree_shared *(*shared_at)(struct tree_place place);
    bool (*remove)(struct tree *t, struct slice key);
    /* from < to <= size. tree_free removes the whole range and sweeps. */
    void (*remove_range)(struct tree *t, size_t from, size_t to);
    bool (*sweep)(struct tree *t, size_t budget);
    /* Optional. rank < size. */
    bool (*compact)(struct tree *t, size_t rank, enum tree_packing packing);

    size_t (*select_timed)(const struct tree *t, size_t index);
    /*
     * Offers the first few entries that may be due in a span that is not empty, and adds to
     * *deleted. False if it knows that there are none.
     */
    bool (*reap)(struct tree *t, struct span span, struct tree_reaper *reaper, size_t *deleted);

    /* Optional, both or neither. The span is not empty. */
    enum tree_sum_status (*sum)(struct tree *t, struct span span, const struct tree_summing *how,
                                struct summary *summary);
    /* With read_number: the entry that a probe has found is about to be overwritten in place. */
    void (*overwriting)(struct tree *t, const struct tree_probe *probe, struct tree_value value);

    /* Fills rank, found, value and place in 1 to TREE_BATCH probes. A rank may be too high. */
    void (*locate)(const struct tree *t, struct tree_probe *probes, size_t n);
    /* Fills the cursor's key and value from its place, which is an entry. */
    void (*read)(struct tree_cursor *c);
    /* Moves the cursor's place, and reads the entry there if there is one. */
    bool (*step)(struct tree_cursor *c, enum tree_direction direction);

    const char *(*check)(const struct tree *t);
    /* Fills height and average_depth, for a tree that is not empty. */
    void (*measure)(const struct tree *t, struct tree_stats *stats);
    void (*sketch)(const struct tree *t, size_t depth, tree_sketcher *draw, void *context);
};

/* The tree's heap, with the bytes also counted as the tree's. */
void *tree_alloc(struct tree *t, size_t size);
void tree_dealloc(struct tree *t, void *block);
void *tree_alloc_page(struct tree *t);
void tree_dealloc_page(struct tree *t, void *page);
/* An entry takes a reference to s, or gives it up. */
void tree_share(struct tree *t, struct tree_shared *s);
void tree_unshare(struct tree *t, struct tree_shared *s);

/* A backend calls this for every value that it is about to drop or overwrite. */
static inline void tree_release(const struct tree *t, struct tree_value value)
{
    if (value.tag && t->options.release)
        t->options.release(t->options.context, value);
}

/* ---- Deadlines ---- */

#define UNTIMED ((struct tree_timing){0, INT64_MAX})

/* 0 if it has none. */
static inline int64_t tree_deadline(const struct tree *t, struct tree_value value)
{
    return value.tag & TREE_TIMED && t->options.deadline_of ? t->options.deadline_of(value) : 0;
}

/* One entry's deadline has changed. Either may be 0. */
static inline void timing_change(struct tree_timing *timing, int64_t was, int64_t is)
{
    timing->count += (size_t)((is != 0) - (was != 0));
    if (timing->count == 0)
        timing->earliest = INT64_MAX;
    else if (is != 0 && is < timing->earliest)
        timing->earliest = is;
}

static inline struct tree_timing timing_join(struct tree_timing a, struct tree_timing b)
{
    return (struct tree_timing){a.count + b.count,
                                a.earliest < b.earliest ? a.earliest : b.earliest};
}

static inline bool timing_may_be_due(struct tree_timing timing, int64_t now)
{
    return timing.earliest <= now && timing.count > 0;
}

#endif
