/* The operations of the sorted-set type. */
#include "server/keyspace/internal.h"
#include "server/keyspace/type.h"
#include "server/keyspace/zset_edit.h"

static bool free_trees(struct heap *heap, struct object *object, size_t budget)
{
    struct zset_trees *trees = (struct zset_trees *)object;
    zset_end_purge(trees);
    tree_delete_range(trees->by_member, 0, SIZE_MAX);
    tree_delete_range(trees->by_score, 0, SIZE_MAX);
    if (tree_sweep(trees->by_member, budget) || tree_sweep(trees->by_score, budget))
        return true;
    tree_free(trees->by_member);
    tree_free(trees->by_score);
    heap_free(heap, trees);
    return false;
}

static bool copy(struct keyspace *ks, struct slice key, struct tree_value value, int64_t deadline)
{
    const struct zset source = zset_of(ks, value);
    struct zset_edit edit;
    zset_edit_afresh(&edit, ks, key, deadline);
    zset_edit_put_span(&edit, &source, (struct span){0, source.size});
    return zset_edit_commit(&edit);
}

static size_t size(const struct keyspace *ks, const struct object *object)
{
    const struct zset_trees *trees = (const struct zset_trees *)object;
    return heap_block_size(ks->options.heap, trees) + tree_bytes(trees->by_member) +
           tree_bytes(trees->by_score);
}

static void describe_packed(struct description *d, struct slice key, struct slice packed)
{
    for (size_t at = 0; at < packed.len; at = packed_next(packed, at)) {
        struct packed_entry e;
        packed_read(packed, at, &e);
        description_add(d, &(struct effect){.kind = EFFECT_ZADD,
                                            .key = key,
                                            .bytes = e.member,
                                            .score = e.score,
                                            .repeats_key = at > 0});
    }
}

/* By member: in order of score, one could move behind the walk and be missed. */
static bool describe_trees(struct description *d, struct slice key, const struct zset_trees *trees)
{
    struct traversal members;
    struct effect effect = {.kind = EFFECT_ZADD, .key = key};
    for (traversal_resume(&members, &d->walk->member, trees->by_member, NULL); members.at;
         traversal_step(&members)) {
        if (d->budget == 0) {
            description_pause(d, &members);
            return false;
        }
        if (zset_is_stale(trees, members.at->key, members.at->value)) {
            description_pass_over(d, members.at->key);
            continue;
        }
        effect.bytes = members.at->key;
        effect.score = zset_stored_score(members.at->value);
        description_add(d, &effect);
        effect.repeats_key = true;
    }
    return true;
}

static bool describe(struct description *d, struct slice key, struct tree_value value,
                     int64_t deadline)
{
    if (value_form(value) == VALUE_PACKED)
        describe_packed(d, key, value_packed(value));
    else if (!describe_trees(d, key, tree_value_pointer(value)))
        return false;
    description_add_deadline(d, key, deadline);
    return true;
}

static size_t rank_of_place(const struct zset *z, struct slice place, bool or_equal)
{
    return zset_rank(z, zset_decode_score(place), slice_skip(place, SCORE_BYTES), or_equal);
}

static void remove_ranges(struct keyspace *ks, const struct effect *effects, size_t n)
{
    struct zset z;
    for (const struct effect *e = effects; e < effects + n && zset_find(ks, e->key, &z); e++)
        zset_remove_span(
            &z, e->key,
            (struct span){rank_of_place(&z, e->bytes, false), rank_of_place(&z, e->value, true)});
}

static bool apply(struct keyspace *ks, const struct effect *effects, size_t n)
{
    const struct slice key = effects->key;
    struct zset z;
    if (effects->kind == EFFECT_ZREM_RANGE) {
        remove_ranges(ks, effects, n);
        return true;
    }
    if (!zset_find(ks, key, &z)) {
        if (effects->kind == EFFECT_ZREM)
            return true;
        keyspace_remove(ks, key);
        zset_find(ks, key, &z);
    }
    if (effects->kind == EFFECT_ZREM) {
        struct slice members[TREE_BATCH];
        for (size_t i = 0; i < n; i++)
            members[i] = effects[i].bytes;
        zset_remove(&z, key, members, n);
        return true;
    }
    struct zset_edit edit;
    zset_edit_begin(&edit, key, &z);
    for (size_t i = 0; i < n; i++)
        zset_edit_put(&edit, effects[i].bytes, effects[i].score);
    return zset_edit_commit(&edit);
}

static const char *encoding(struct tree_value value)
{
    return value_form(value) == VALUE_PACKED ? "listpack" : "skiplist";
}

static const char *check_trees(const struct zset_trees *trees)
{
    const char *fault = tree_check(trees->by_member);
    if (fault || (fault = tree_check(trees->by_score)))
        return fault;
    if (!trees->purger && tree_size(trees->by_member) != tree_size(trees->by_score))
        return "the two trees of a sorted set differ in size";
    if (tree_size(trees->by_score) == 0)
        return "a sorted set is empty";

    struct tree_cursor c;
    for (bool more = tree_select(trees->by_score, 0, &c); more;
         more = tree_step(&c, TREE_FORWARD)) {
        struct tree_value score;
        if (!tree_get(trees->by_member, slice_skip(c.key, SCORE_BYTES), &score))
            return "a member of a sorted set is in only one of its trees";
        if (!slice_equal(score.bytes, slice_take(c.key, SCORE_BYTES)) || score.tag != c.value.tag)
            return "the two trees of a sorted set give a member different scores";
    }
    return NULL;
}

static const char *check(struct tree_value value)
{
    if (value_form(value) == VALUE_PACKED)
        return packed_check(value_packed(value));
    return check_trees(tree_value_pointer(value));
}

const struct value_ops zset_ops = {
    .name = "zset",
    .effects = EFFECT_BIT(EFFECT_ZADD) | EFFECT_BIT(EFFECT_ZREM) | EFFECT_BIT(EFFECT_ZREM_RANGE),
    .free = free_trees,
    .copy = copy,
    .size = size,
    .describe = describe,
    .apply = apply,
    .encoding = encoding,
    .check = check,
};
