/*
 * Cutting a range out of a large sorted set. by_score loses it at once, but in by_member those
 * members lie all over. Their entries there stay for a while, and are known to be stale by having
 * no place in by_score:
 *
 *      by_score       1 "cy"    [2 "al"    3 "di"]    4 "bo"         cut off, and not yet swept
 *      by_member      "al" 2     "bo" 4     "cy" 1    "di" 3
 *                     stale                           stale
 *
 * Sweeping what was cut off names each of them, and so purges them. That changes a tree which is in
 * use, so unlike other sweeping it is never done in the middle of a command.
 */
#include "server/keyspace/internal.h"
#include "server/keyspace/zset.h"

bool zset_lacks_place(const struct zset_trees *trees, struct slice member, struct tree_value score)
{
    const struct slice place = zset_encode(trees->purger->place, zset_stored_score(score), member);
    return !tree_get(trees->by_score, place, &(struct tree_value){0});
}

static void drop_member(void *context, struct slice place)
{
    const struct zset_trees *trees = context;
    tree_delete(trees->by_member, slice_skip(place, SCORE_BYTES));
}

/* It may have come back since it was cut off. */
static void drop_member_if_stale(void *context, struct slice place)
{
    const struct zset_trees *trees = context;
    struct tree_probe probe = tree_probe_key(slice_skip(place, SCORE_BYTES));
    if (tree_locate(trees->by_member, &probe) && zset_lacks_place(trees, probe.key, probe.value))
        tree_delete_at(trees->by_member, &probe);
}

void zset_cut(struct keyspace *ks, struct zset_trees *trees, struct span span)
{
    tree_delete_range_before(trees->by_score, span, &(struct tree_witness){drop_member, trees});
    if (trees->purger || tree_size(trees->by_member) == tree_size(trees->by_score))
        return;
    trees->purger = ks->dataset;
    LIST_INSERT_HEAD(&ks->dataset->unpurged, trees, in_unpurged);
}

void zset_end_purge(struct zset_trees *trees)
{
    if (trees->purger)
        LIST_REMOVE(trees, in_unpurged);
    trees->purger = NULL;
}

/* It takes a reference, for a deletion may allocate, and any allocation may free garbage. */
static void purge(struct dataset *d, struct zset_trees *trees, size_t budget)
{
    struct object *object = &trees->collection.object;
    const bool is_in_use = object->references++ > 0;
    const struct tree_witness witness = {drop_member_if_stale, trees};
    if (!is_in_use || !tree_sweep_before(trees->by_score, budget, &witness))
        zset_end_purge(trees);
    if (--object->references == 0)
        collection_sweep_later(d, &trees->collection);
}

bool dataset_purge(struct dataset *d, size_t budget)
{
    enum { STEP = 128 };
    budget += 2 * d->counts.scores_set;
    d->counts.scores_set = 0;
    for (size_t spent = 0; !LIST_EMPTY(&d->unpurged) && spent < budget; spent += STEP)
        purge(d, LIST_FIRST(&d->unpurged), STEP);
    return !LIST_EMPTY(&d->unpurged);
}
