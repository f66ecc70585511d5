/* Changing sorted sets. */
#ifndef ORDIS_SERVER_KEYSPACE_ZSET_EDIT_H
#define ORDIS_SERVER_KEYSPACE_ZSET_EDIT_H

#include "server/keyspace/zset.h"

/*
 * Puts into one set, which all take effect or none does. From its start to its commit, the
 * keyspace may be read through views taken earlier, and nothing else.
 */
struct zset_edit {
    struct keyspace *ks;
    struct slice key;
    int64_t deadline;        /* if afresh */
    struct zset set;         /* as it is so far. Unless afresh, only its size means anything. */
    struct tree_probe probe; /* the last lookup of a member, which a put may use again */
    bool afresh;
    bool in_place; /* set.trees are the key's own, so failing means undoing */
    bool failed;
};

/* Starts on z, the key's current set. Members must stay where they are until the commit. */
void zset_edit_begin(struct zset_edit *e, struct slice key, const struct zset *z);
/* Starts on an empty set that will take the place of whatever the key holds. */
void zset_edit_afresh(struct zset_edit *e, struct keyspace *ks, struct slice key, int64_t deadline);
/* zset_score, in the set as it is so far. */
bool zset_edit_score(struct zset_edit *e, struct slice member, double *score);
void zset_edit_put(struct zset_edit *e, struct slice member, double score);
/* For an edit begun afresh. */
void zset_edit_put_span(struct zset_edit *e, const struct zset *source, struct span span);
/* False if memory ran out along the way. A set left empty deletes the key. */
bool zset_edit_commit(struct zset_edit *e);
/* Ends an edit without effect. */
void zset_edit_cancel(struct zset_edit *e);

/* These cannot fail. z is the key's current set, and is used up. An emptied key is deleted. */
size_t zset_remove(const struct zset *z, struct slice key, const struct slice *members, size_t n);
void zset_remove_span(const struct zset *z, struct slice key, struct span span);
/* For an observer of an EFFECT_ZREM_RANGE: gives a sink an EFFECT_ZREM for each of its members. */
void zset_spell_out_range(struct keyspace *ks, const struct effect *range, effect_sink *sink,
                          void *context);

#endif
