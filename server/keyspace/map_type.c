/* The operations of hashes, sets and lists. */
#include "server/keyspace/internal.h"
#include "server/keyspace/label.h"
#include "server/keyspace/map_edit.h"
#include "server/keyspace/type.h"

static bool free_map(struct heap *heap, struct object *object, size_t budget)
{
    struct large_map *large = (struct large_map *)object;
    if (object->references > 0)
        return tree_sweep(large->tree, budget);
    tree_delete_range(large->tree, 0, SIZE_MAX);
    if (tree_sweep(large->tree, budget))
        return true;
    tree_free(large->tree);
    heap_free(heap, large);
    return false;
}

static bool copy(struct keyspace *ks, struct slice key, struct tree_value value, int64_t deadline)
{
    struct map source;
    struct map_draft draft;
    struct map_cursor c;
    map_view(&source, ks, value);
    map_draft_begin(&draft, ks, source.type);
    for (bool more = map_select(&source, 0, &c); more && !draft.failed;
         more = map_step(&c, TREE_FORWARD))
        map_draft_put(&draft, (struct map_entry){c.field, c.value});
    return map_draft_store(&draft, key, deadline);
}

static size_t size(const struct keyspace *ks, const struct object *object)
{
    const struct large_map *large = (const struct large_map *)object;
    return heap_block_size(ks->options.heap, large) + tree_bytes(large->tree);
}

/* ---- As effects ---- */

static void describe_entry(struct description *d, struct slice key, struct tree_value map,
                           struct map_entry entry, bool is_first)
{
    struct effect effect = map_effect(value_type(map), key, entry);
    effect.repeats_key = !is_first;
    description_add(d, &effect);
}

static bool describe_tree(struct description *d, struct slice key, struct tree_value map)
{
    struct traversal t;
    traversal_resume(&t, &d->walk->member, map_tree_of(map), NULL);
    for (bool is_first = true; t.at; traversal_step(&t), is_first = false) {
        if (d->budget == 0) {
            description_pause(d, &t);
            return false;
        }
        describe_entry(d, key, map, (struct map_entry){t.at->key, t.at->value.bytes}, is_first);
    }
    return true;
}

static bool describe(struct description *d, struct slice key, struct tree_value value,
                     int64_t deadline)
{
    if (value_form(value) == VALUE_PACKED) {
        const struct slice packed = value_packed(value);
        for (size_t i = 0; i < packed_map_count(packed); i++)
            describe_entry(d, key, value, packed_map_at(packed, i), i == 0);
    } else if (!describe_tree(d, key, value)) {
        return false;
    }
    description_add_deadline(d, key, deadline);
    return true;
}

static void apply_removals(struct keyspace *ks, const struct effect *effects, size_t n)
{
    const struct tree_value *value = keyspace_find(ks, effects->key);
    if (!value || !value_is_map(*value))
        return;
    struct map m;
    struct map_removal r;
    map_view(&m, ks, *value);
    map_removal_begin(&r, &m, effects->key);
    for (const struct effect *e = effects; e < effects + n && r.left.size > 0; e++) {
        if (e->kind == EFFECT_REMOVE) {
            map_removal_take(&r, e->bytes);
            continue;
        }
        struct span span;
        map_rank(&r.left, e->bytes, &span.from);
        if (map_rank(&r.left, e->value, &span.to))
            span.to++;
        map_removal_take_span(&r, span);
    }
    map_removal_end(&r);
}

static bool apply_puts(struct keyspace *ks, enum value_type type, const struct effect *effects,
                       size_t n)
{
    struct slice items[2 * TREE_BATCH], *item = items;
    for (const struct effect *e = effects; e < effects + n; e++) {
        *item++ = e->bytes;
        if (type != TYPE_SET)
            *item++ = e->value;
    }
    struct map m;
    if (!map_find(ks, effects->key, type, &m))
        keyspace_remove(ks, effects->key);
    return map_put(&m, effects->key, items, n);
}

static bool apply(struct keyspace *ks, const struct effect *effects, size_t n)
{
    switch (effects->kind) {
    case EFFECT_HSET:
        return apply_puts(ks, TYPE_HASH, effects, n);
    case EFFECT_SADD:
        return apply_puts(ks, TYPE_SET, effects, n);
    case EFFECT_LSET:
        return apply_puts(ks, TYPE_LIST, effects, n);
    default:
        apply_removals(ks, effects, n);
        return true;
    }
}

/* ---- Inspecting ---- */

static bool all_entries(struct tree_value value, bool (*hold)(const struct map_cursor *c))
{
    struct map m;
    struct map_cursor c;
    map_view(&m, NULL, value);
    for (bool more = map_select(&m, 0, &c); more; more = map_step(&c, TREE_FORWARD))
        if (!hold(&c))
            return false;
    return true;
}

static bool is_integer(const struct map_cursor *c)
{
    return number_parse(c->field, &(int64_t){0});
}

static bool has_no_value(const struct map_cursor *c)
{
    return c->value.len == 0;
}

static bool has_label(const struct map_cursor *c)
{
    return label_is_legal(c->field);
}

static const char *hash_encoding(struct tree_value value)
{
    return value_form(value) == VALUE_PACKED ? "listpack" : "hashtable";
}

static const char *set_encoding(struct tree_value value)
{
    return value_form(value) == VALUE_PACKED && all_entries(value, is_integer) ? "intset"
                                                                               : "hashtable";
}

static const char *list_encoding(struct tree_value value)
{
    (void)value;
    return "quicklist";
}

static const char *check_map(struct tree_value value)
{
    if (value_form(value) == VALUE_PACKED)
        return packed_map_check(value_packed(value));
    const struct tree *tree = map_tree_of(value);
    return tree_size(tree) == 0 ? "a collection is empty" : tree_check(tree);
}

static const char *check_set(struct tree_value value)
{
    const char *fault = check_map(value);
    return fault || all_entries(value, has_no_value) ? fault : "a member of a set has a value";
}

static const char *check_list(struct tree_value value)
{
    const char *fault = check_map(value);
    return fault || all_entries(value, has_label) ? fault : "an element of a list has no label";
}

#define REMOVALS (EFFECT_BIT(EFFECT_REMOVE) | EFFECT_BIT(EFFECT_REMOVE_RANGE))
#define MAP_OPS .free = free_map, .copy = copy, .size = size, .describe = describe, .apply = apply

const struct value_ops hash_ops = {
    .name = "hash",
    .effects = EFFECT_BIT(EFFECT_HSET) | REMOVALS,
    MAP_OPS,
    .encoding = hash_encoding,
    .check = check_map,
};

const struct value_ops set_ops = {
    .name = "set",
    .effects = EFFECT_BIT(EFFECT_SADD) | REMOVALS,
    MAP_OPS,
    .encoding = set_encoding,
    .check = check_set,
};

const struct value_ops list_ops = {
    .name = "list",
    .effects = EFFECT_BIT(EFFECT_LSET) | REMOVALS,
    MAP_OPS,
    .encoding = list_encoding,
    .check = check_list,
};
