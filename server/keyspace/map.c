#include "server/keyspace/map.h"

#include "server/keyspace/internal.h"

const struct tree *map_tree_of(struct tree_value value)
{
    if (value_form(value) != VALUE_COLLECTION || !value_is_map(value))
        return NULL;
    return ((const struct large_map *)tree_value_pointer(value))->tree;
}

void map_view_large(struct map *m, struct large_map *large)
{
    const struct keyspace *ks = m->ks;
    m->large = large;
    m->size = tree_size(large->tree);
    if (!ks)
        return;
    m->route = ks->routes->member;
    if (ks->routes->entry_tree == large->tree && ks->routes->changes == keyspace_changes(ks))
        m->hint = ks->routes->entry;
}

bool map_find(struct keyspace *ks, struct slice key, enum value_type type, struct map *m)
{
    const struct tree_value *value = keyspace_find(ks, key);
    const bool has_type = value && value_type(*value) == type;
    if (has_type)
        map_view(m, ks, *value);
    else
        map_view_empty(m, ks, type);
    return has_type || !value;
}

bool map_get(const struct map *m, struct slice field, struct slice *value)
{
    const struct tree_probe *hint = m->hint;
    if (hint && !hint->by_rank && hint->key.ptr == field.ptr && hint->key.len == field.len) {
        if (hint->found)
            *value = hint->value.bytes;
        return hint->found;
    }
    if (m->large) {
        struct tree_probe probe = tree_probe_near(field, m->route);
        if (tree_locate(m->large->tree, &probe))
            *value = probe.value.bytes;
        return probe.found;
    }
    size_t rank;
    const bool found = packed_map_rank(m->packed, field, &rank);
    if (found)
        *value = packed_map_at(m->packed, rank).value;
    return found;
}

bool map_rank(const struct map *m, struct slice field, size_t *rank)
{
    return m->large ? tree_rank(m->large->tree, field, rank)
                    : packed_map_rank(m->packed, field, rank);
}

struct span map_prefix_span(const struct map *m, struct slice prefix)
{
    if (m->large)
        return keyspace_prefix_span_in(m->ks, m->large->tree, prefix);
    struct span span;
    map_rank(m, prefix, &span.from);
    span.to = span.from;
    while (span.to < m->size && slice_starts_with(packed_map_at(m->packed, span.to).field, prefix))
        span.to++;
    return span;
}
