/*
 * The data: keys, their values and their deadlines. Every change passes through here and is shown
 * to one observer as effects. A function that returns false for want of memory has changed nothing.
 *
 * Keys handed in are KEY_MAX bytes at most and, like values, never borrowed from the keyspace.
 * Values handed out last until the next change, and looking up an expired key is a change.
 */
#ifndef ORDIS_SERVER_KEYSPACE_KEYSPACE_H
#define ORDIS_SERVER_KEYSPACE_KEYSPACE_H

#include "base/buffer.h"
#include "server/keyspace/deadlines.h"
#include "server/keyspace/effect.h"
#include "server/keyspace/value.h"

enum { KEEP_DEADLINE = -1 };

/* Routes to a member of a large sorted set, and to its places by score. See struct tree_probe. */
struct member_routes {
    uint64_t member, old_score, new_score;
};

struct keyspace {
    struct tree *keys;
    struct tree_options options; /* for the trees of sorted sets too */
    int64_t now;                 /* Unix milliseconds; the owner keeps it current */

    effect_sink *observer;
    void *observer_context;

    /* If set, a lookup made ahead of need, which is used when it fits. */
    struct tree_probe *hint;
    struct tree_probe probe;
    struct member_routes routes; /* the same for the member that the command is about */

    /*
     * A replica may not delete an expired key, for its primary may just have renewed it. With
     * `hiding`, such keys move to `hidden`, from where an effect can bring them back.
     */
    bool hiding;
    struct tree *hidden; /* key -> value, then deadline */

    struct zset_trees *dead_sets; /* waiting to be swept */
    struct buffer undo;           /* for the change in progress */
    uint64_t changes, expired;

    struct deadlines deadlines;
    char value_scratch[VALUE_BYTES_MAX + 8];
    char key_scratch[SCORE_BYTES + KEY_MAX + 1];
};

/* NULL without memory. `work` is for memory that holds no data, and must not count as such. */
struct keyspace *keyspace_new(const struct tree_options *options, struct heap *work);
void keyspace_free(struct keyspace *ks);
/* Frees about `budget` entries of what was deleted in bulk. True while more remain. */
bool keyspace_sweep(struct keyspace *ks, size_t budget);
/* NULL, or the invariant that is broken in one of its trees, or between them. */
const char *keyspace_check(const struct keyspace *ks);

/* ---- Any key ---- */

/* The value of a key that has not expired, or NULL. The next lookup overwrites it. */
const struct tree_value *keyspace_find(struct keyspace *ks, struct slice key);
/* About how many bytes a key that exists takes. */
size_t keyspace_usage(const struct keyspace *ks, struct slice key, struct tree_value value);
/* False if there was no such key. */
bool keyspace_delete(struct keyspace *ks, struct slice key);
void keyspace_flush(struct keyspace *ks);
/* `from` exists and differs from `to`. The deadline goes along. */
bool keyspace_rename(struct keyspace *ks, struct slice from, struct slice to);
bool keyspace_copy(struct keyspace *ks, struct slice from, struct slice to);

/* ---- Strings ---- */

/* deadline may be NO_DEADLINE or KEEP_DEADLINE. One that has passed deletes the key. */
bool keyspace_set(struct keyspace *ks, struct slice key, struct slice string, int64_t deadline);
/* Sets n keys, all or none. pairs is key, value, key, value. */
bool keyspace_set_many(struct keyspace *ks, const struct slice *pairs, size_t n);
/* Writes into a key that is a string or absent, filling any gap with zeros. */
bool keyspace_patch(struct keyspace *ks, struct slice key, size_t offset, struct slice bytes);

/* ---- Expiry ---- */

/* The key exists. A deadline that has passed deletes it. */
bool keyspace_set_deadline(struct keyspace *ks, struct slice key, int64_t deadline);

/* Whether the tree may hold a key that has expired. */
static inline bool keyspace_is_overdue(const struct keyspace *ks)
{
    return ks->deadlines.earliest <= ks->now;
}

/* Removes expired keys, `budget` at most. Returns how much of it that took. */
size_t keyspace_reap(struct keyspace *ks, size_t budget);
/* Turning it off deletes the hidden keys. */
void keyspace_set_hiding(struct keyspace *ks, bool hiding);

/* ---- Order. These count expired keys too, so reap until the keyspace is not overdue. ---- */

/* How many keys are below `key`, which may be of any length; and whether it is there itself. */
bool keyspace_rank(struct keyspace *ks, struct slice key, size_t *rank);
bool keyspace_select(struct keyspace *ks, size_t rank, struct tree_cursor *c);

/* The ranks [from, to). */
struct span {
    size_t from, to;
};

static inline size_t span_size(struct span s)
{
    return s.to > s.from ? s.to - s.from : 0;
}

/* At most `count` ranks of a span, after skipping `offset` from the end that it is walked from. */
struct span span_page(struct span s, size_t offset, size_t count, enum tree_direction direction);

/* The keys that start with prefix. */
struct span keyspace_prefix_span(struct keyspace *ks, struct slice prefix);
void keyspace_delete_span(struct keyspace *ks, struct span span);

#endif
