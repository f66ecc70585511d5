/* What the commands on hashes, sets and lists share. */
#ifndef ORDIS_SERVER_COMMANDS_MAPS_H
#define ORDIS_SERVER_COMMANDS_MAPS_H

#include "server/commands/members.h"
#include "server/keyspace/map_edit.h"

/* An absent key is an empty map. Any other type is an error. */
static inline bool call_find_map(struct call *c, struct slice key, enum value_type type,
                                 struct map *m)
{
    const struct tree_value *value = call_find(c, key);
    const bool has_type = value && value_type(*value) == type;
    if (has_type)
        map_view(m, c->ks, *value);
    else
        map_view_empty(m, c->ks, type);
    return has_type || !value || call_wrong_type(c);
}

enum map_parts { MAP_FIELDS = 1, MAP_VALUES = 2, MAP_NILS = 4 /* in place of values */ };

/* Those parts of the entries in a span, from either end of it, with no header. */
bool call_reply_entries(struct call *c, const struct map *m, struct span span,
                        enum tree_direction direction, unsigned parts);
/* All of it: a map of fields and values, a set of members, or an array of elements. */
bool call_reply_map(struct call *c, const struct map *m);
/* For a struct population. */
bool call_reply_entry_at(struct call *c, const void *map, size_t rank, enum member_form form);

static inline const char *list_push_event(enum tree_direction end)
{
    return end == TREE_FORWARD ? "lpush" : "rpush";
}

/* After that many have gone from a hash or a set. */
void call_notify_fields_removed(struct call *c, enum value_type type, struct slice key, size_t n);

/* Handlers for a command whose variant is a type of value. */
void run_map_size(struct call *c);
void run_map_contents(struct call *c);
void run_map_has(struct call *c);
void run_map_remove(struct call *c);
void run_map_sample(struct call *c);

#endif
