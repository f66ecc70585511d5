/*
 * Reading sorted sets. A large one is two trees of the kind that holds the keys:
 *
 *     by_member   "ada" -> c09c5c0000000000
 *     by_score    c09c5c0000000000 "ada" -> nothing
 *
 * A score is encoded so that byte order is numeric order, which makes rank in by_score the rank
 * that users ask for. The two entries of a long member share their bytes. A small set is packed
 * into its key's value instead.
 *
 * by_score says which members there are. by_member may have stale entries too; see zset_cut.c.
 */
#ifndef ORDIS_SERVER_KEYSPACE_ZSET_H
#define ORDIS_SERVER_KEYSPACE_ZSET_H

#include <sys/queue.h>

#include "server/keyspace/keyspace.h"

struct zset_trees {
    struct collection collection;
    struct tree *by_member, *by_score;
    struct dataset *purger; /* NULL unless it may have stale entries */
    LIST_ENTRY(zset_trees) in_unpurged;
};

/* -0 sorts as 0. It is told apart by this tag, in both trees. */
enum { ZSET_NEGATIVE_ZERO_TAG = 1 };

/* A view of a set, which lasts until the next change to the keyspace. */
struct zset {
    struct keyspace *ks;
    size_t size;
    struct zset_trees *trees; /* or else */
    struct slice packed;
};

/* The value is a sorted set. */
struct zset zset_of(struct keyspace *ks, struct tree_value value);
struct zset zset_empty(struct keyspace *ks);
/* NULL unless the value is a large sorted set. */
const struct zset_trees *zset_trees_of(struct tree_value value);
/* False if the key holds something else. An absent key is an empty set. */
bool zset_find(struct keyspace *ks, struct slice key, struct zset *z);

bool zset_score(const struct zset *z, struct slice member, double *score);
/* How many members sort below this pair, or if `or_equal` not above it. */
size_t zset_rank(const struct zset *z, double score, struct slice member, bool or_equal);
/* The same for a score alone. */
size_t zset_rank_of_score(const struct zset *z, double score, bool or_equal);
/* The same for a member alone, which has a meaning if all scores are equal. */
size_t zset_rank_of_member(const struct zset *z, struct slice member, bool or_equal);

/* Not to be copied. */
struct zset_cursor {
    struct slice member;
    double score;
    const struct zset *set;
    struct tree_cursor in_tree;
    struct packed_entry entry;
    size_t rank;
    uint16_t offsets[PACKED_MEMBERS_MAX];
};

/* As tree_select and tree_step. */
bool zset_select(const struct zset *z, size_t rank, struct zset_cursor *c);
bool zset_step(struct zset_cursor *c, enum tree_direction direction);

/* A lookup that is soon to be made in a large set. */
struct zset_wish {
    struct slice member;
    enum tree_intent intent;
    bool wants_place;             /* in the order of scores */
    bool adds;                    /* new_score is an increment */
    double new_score;             /* if the intent is to put */
    struct member_routes *routes; /* for the answer */
};

/* Brings what up to TREE_BATCH wishes will need into the cache. */
void zset_prefetch(const struct zset_trees *trees, const struct zset_wish *wishes, size_t n);

/* ---- For those who change sets ---- */

/* A key of by_score, in `to`. A member too long to be in any set is cut, keeping its order. */
struct slice zset_encode(char *to, double score, struct slice member);
/* The score in such a key. */
double zset_decode_score(struct slice place);
/* The score in a value of by_member. */
double zset_stored_score(struct tree_value value);

/* ---- zset_cut.c ---- */

/* Removes a span of ranks, though not all, in O(log n). It emits nothing. */
void zset_cut(struct keyspace *ks, struct zset_trees *trees, struct span span);
bool zset_lacks_place(const struct zset_trees *trees, struct slice member, struct tree_value score);
/* For trees that are purged, or that are to be freed. */
void zset_end_purge(struct zset_trees *trees);

/* Whether an entry of by_member is that of a member which has gone. */
static inline bool zset_is_stale(const struct zset_trees *trees, struct slice member,
                                 struct tree_value score)
{
    return trees->purger && zset_lacks_place(trees, member, score);
}

/* tree_locate in by_member. Returns whether the set has that member. */
static inline bool zset_locate(const struct zset_trees *trees, struct tree_probe *probe)
{
    return tree_locate(trees->by_member, probe) && !zset_is_stale(trees, probe->key, probe->value);
}

#endif
