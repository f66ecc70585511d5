/*
 * Reading hashes, sets and lists. Each is an ordered map from fields to values:
 *
 *     hash   "name" -> "Ada"
 *     set    "ada"  -> nothing
 *     list   label  -> "Ada"      see label.h
 *
 * A small one is packed into its key's value, and a large one is a tree of the kind that holds the
 * keys.
 */
#ifndef ORDIS_SERVER_KEYSPACE_MAP_H
#define ORDIS_SERVER_KEYSPACE_MAP_H

#include "server/keyspace/keyspace.h"
#include "server/keyspace/packed_map.h"

struct large_map {
    struct collection collection;
    struct tree *tree;
};

/* A view of a map, which lasts until the next change to the keyspace. */
struct map {
    struct keyspace *ks;
    enum value_type type;
    size_t size;
    struct large_map *large; /* or else */
    struct slice packed;
    /* In a large one: a route to try first, and a lookup that was made ahead of need, if any. */
    uint64_t route;
    const struct tree_probe *hint;
};

/* In place, for a view that is built aside and copied in stalls on its own stores. */
static inline void map_view_empty(struct map *m, struct keyspace *ks, enum value_type type)
{
    *m = (struct map){ks, type, .packed = PACKED_MAP_EMPTY};
}

/* For map_view. */
void map_view_large(struct map *m, struct large_map *large);

/* The value is a map. With no keyspace, the view serves only for cursors. */
static inline void map_view(struct map *m, struct keyspace *ks, struct tree_value value)
{
    map_view_empty(m, ks, value_type(value));
    if (value_form(value) == VALUE_COLLECTION) {
        map_view_large(m, tree_value_pointer(value));
    } else {
        m->packed = value_packed(value);
        m->size = packed_map_count(m->packed);
    }
}

/* NULL unless the value is a large map. */
const struct tree *map_tree_of(struct tree_value value);
/* False if the key holds another type. That, and an absent key, give an empty map. */
bool map_find(struct keyspace *ks, struct slice key, enum value_type type, struct map *m);

bool map_get(const struct map *m, struct slice field, struct slice *value);
/* As keyspace_rank and keyspace_prefix_span. */
bool map_rank(const struct map *m, struct slice field, size_t *rank);
struct span map_prefix_span(const struct map *m, struct slice prefix);

static inline bool map_has(const struct map *m, struct slice field)
{
    return map_get(m, field, &(struct slice){0});
}

/* Not to be copied. */
struct map_cursor {
    struct slice field, value;
    const struct map *map;
    size_t rank;
    uint64_t route; /* to where it was selected */
    struct tree_cursor in_tree;
};

/* For the two below, which move the cursor first. */
static inline bool map_read(struct map_cursor *c)
{
    const struct map_entry e = c->map->large
                                   ? (struct map_entry){c->in_tree.key, c->in_tree.value.bytes}
                                   : packed_map_at(c->map->packed, c->rank);
    c->field = e.field;
    c->value = e.value;
    return true;
}

/* As tree_select and tree_step. */
static inline bool map_select(const struct map *m, size_t rank, struct map_cursor *c)
{
    c->map = m;
    c->rank = rank;
    c->route = 0;
    if (rank >= m->size)
        return false;
    if (m->large) {
        const bool is_hinted = m->hint && m->hint->by_rank && m->hint->rank == rank;
        struct tree_probe probe = is_hinted ? *m->hint : tree_probe_rank(rank);
        tree_open(m->large->tree, &probe, &c->in_tree);
        c->route = probe.route;
    }
    return map_read(c);
}

static inline bool map_step(struct map_cursor *c, enum tree_direction direction)
{
    c->rank += direction == TREE_FORWARD ? 1 : SIZE_MAX;
    return c->rank < c->map->size && (!c->map->large || tree_step(&c->in_tree, direction)) &&
           map_read(c);
}

/* To the entry of a span that a walk in that direction starts with. */
static inline bool map_enter(const struct map *m, struct span span, enum tree_direction direction,
                             struct map_cursor *c)
{
    return span_size(span) > 0 &&
           map_select(m, direction == TREE_FORWARD ? span.from : span.to - 1, c);
}

static inline struct span map_whole(const struct map *m)
{
    return (struct span){0, m->size};
}

#endif
