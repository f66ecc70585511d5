/*
 * One database: keys, their values and their deadlines. Every change passes through here and is
 * shown to the dataset's observer as effects. A function that returns false for want of memory has
 * changed nothing.
 *
 * Keys handed in are KEY_MAX bytes at most and, like values, never borrowed from the keyspace.
 * Values handed out last until the next change, and looking up an expired key is a change.
 */
#ifndef ORDIS_SERVER_KEYSPACE_KEYSPACE_H
#define ORDIS_SERVER_KEYSPACE_KEYSPACE_H

#include "base/buffer.h"
#include "server/keyspace/effect.h"
#include "server/keyspace/value.h"
#include "server/system/clock.h"

enum { KEEP_DEADLINE = -1 };

struct keyspace;

/* Of its database. */
size_t keyspace_number(const struct keyspace *ks);
/* Whether a key has had a hash, a set or a list since the last flush. */
bool keyspace_has_held_maps(const struct keyspace *ks);
/* NULL, or the invariant that is broken in one of its trees, or between them. */
const char *keyspace_check(const struct keyspace *ks);

/* Of the keys that have not expired. Those that have yet to be removed are estimated. */
struct keyspace_census {
    size_t keys, with_deadline;
    int64_t mean_ttl; /* in milliseconds, estimated */
};

struct keyspace_census keyspace_census(const struct keyspace *ks);

/* ---- Lookups made ahead of need. One is used only if it fits, so none can mislead. ---- */

/* Routes to a member of a large collection, and to its places by score. See struct tree_probe. */
struct member_routes {
    uint64_t member, old_score, new_score;
    /* Or for a map, the answer itself. It holds until the dataset next changes. */
    const struct tree_probe *entry;
    const struct tree *entry_tree;
    uint64_t changes; /* the dataset's count, when it was found */
};

/* A probe of keyspace_tree, which must last until it is replaced; or NULL. */
void keyspace_hint(struct keyspace *ks, struct tree_probe *probe);
/* The same, for the member that the next command is about. */
void keyspace_hint_member(struct keyspace *ks, const struct member_routes *routes);
uint64_t keyspace_changes(const struct keyspace *ks);

/* ---- Any key ---- */

/* The value of a key that has not expired, or NULL. The next lookup overwrites it. */
const struct tree_value *keyspace_peek(struct keyspace *ks, struct slice key);
/* The same, and it counts as a use of the key. */
const struct tree_value *keyspace_find(struct keyspace *ks, struct slice key);
/* About how many bytes a key that exists takes. */
size_t keyspace_bytes_of(const struct keyspace *ks, struct slice key, struct tree_value value);
/* False if there was no such key. */
bool keyspace_delete(struct keyspace *ks, struct slice key);
void keyspace_flush(struct keyspace *ks);
/* `from` exists and differs from `to`. The deadline goes along. */
bool keyspace_rename(struct keyspace *ks, struct slice from, struct slice to);
/* The same, but `into` may be another database of the dataset, and then the keys may be equal. */
bool keyspace_copy(struct keyspace *ks, struct slice from, struct keyspace *into, struct slice to);
/* The key exists, and `into` is another database. */
bool keyspace_move(struct keyspace *ks, struct slice key, struct keyspace *into);

/* ---- Strings ---- */

/*
 * deadline may be NO_DEADLINE, or KEEP_DEADLINE for a key that has been found, whose use is then
 * not counted again. One that has passed deletes the key.
 */
bool keyspace_set(struct keyspace *ks, struct slice key, struct slice string, int64_t deadline);
/* Sets n keys, all or none. pairs is key, value, key, value. */
bool keyspace_set_many(struct keyspace *ks, const struct slice *pairs, size_t n);
/* Writes into a key that is a string or absent, filling any gap with zeros. */
bool keyspace_patch(struct keyspace *ks, struct slice key, size_t offset, struct slice bytes);

/* ---- Expiry ---- */

/* The key exists. A deadline that has passed deletes it. */
bool keyspace_set_deadline(struct keyspace *ks, struct slice key, int64_t deadline);

bool keyspace_has_passed(const struct keyspace *ks, int64_t deadline);
/* Whether the tree may hold a key that has expired, or hidden keys are due to be judged anew. */
bool keyspace_is_overdue(const struct keyspace *ks);
/* Removes expired keys, `budget` at most. Returns how much of it that took. */
size_t keyspace_reap(struct keyspace *ks, size_t budget);
/* The same for a span, out of *budget. True if it had none; otherwise any rank may have changed. */
bool keyspace_reap_span(struct keyspace *ks, struct span span, size_t *budget);
/* However many there are. False if there was no memory to hide one, or to show one again. */
bool keyspace_reap_all(struct keyspace *ks);

/* ---- Order. These count expired keys too, so first reap those that matter. ---- */

/* For reading. It has the values as value.h says. */
const struct tree *keyspace_tree(const struct keyspace *ks);
size_t keyspace_size(const struct keyspace *ks);
/* How many keys are below `key`, which may be of any length; and whether it is there itself. */
bool keyspace_rank(struct keyspace *ks, struct slice key, size_t *rank);
bool keyspace_select(struct keyspace *ks, size_t rank, struct tree_cursor *c);

/* At most `count` ranks of a span, after skipping `offset` from the end that it is walked from. */
struct span span_page(struct span s, size_t offset, size_t count, enum tree_direction direction);

/* The keys that start with prefix. */
struct span keyspace_prefix_span(struct keyspace *ks, struct slice prefix);
void keyspace_delete_span(struct keyspace *ks, struct span span);

/* ---- Effects from a log or a primary ---- */

/* Makes an effect so, whatever the time is. False without memory. */
bool keyspace_apply(struct keyspace *ks, const struct effect *effect);
/* Up to TREE_BATCH in turn, as far as memory lasts. `in_order` says that their keys ascend. */
bool keyspace_apply_batch(struct keyspace *ks, const struct effect *effects, size_t n,
                          bool in_order);

#endif
