/* Changing hashes, sets and lists. Fields are KEY_MAX bytes at most. */
#ifndef ORDIS_SERVER_KEYSPACE_MAP_EDIT_H
#define ORDIS_SERVER_KEYSPACE_MAP_EDIT_H

#include "server/keyspace/map.h"

/*
 * Puts n entries into m, the key's current map: all, or without memory none. `items` is field,
 * value, field, value; for a set, its members alone. Afterwards only m->size means anything.
 */
bool map_put(struct map *m, struct slice key, const struct slice *items, size_t n);

/* The effect that says that a map of this type has an entry. */
struct effect map_effect(enum value_type type, struct slice key, struct map_entry entry);

/*
 * ---- A new map ----
 *
 * Until a draft is stored or cancelled, the keyspace may be read through views taken earlier, and
 * nothing else.
 */
struct map_draft {
    struct map map; /* as it is so far */
    bool failed;    /* for want of memory */
};

void map_draft_begin(struct map_draft *d, struct keyspace *ks, enum value_type type);
/* Returns whether the field is new. */
bool map_draft_put(struct map_draft *d, struct map_entry entry);
/* In place of whatever the key holds; an empty map deletes that. False without memory. */
bool map_draft_store(struct map_draft *d, struct slice key, int64_t deadline);
void map_draft_cancel(struct map_draft *d);

/*
 * ---- Removing, which cannot fail ----
 *
 * Until a removal ends, only `left` may be read, and each step spoils its cursors.
 */
struct map_removal {
    struct map left;
    struct slice key;
    size_t removed;
};

/* m is the key's current map, and is used up. */
void map_removal_begin(struct map_removal *r, const struct map *m, struct slice key);
void map_removal_take(struct map_removal *r, struct slice field);
void map_removal_take_at(struct map_removal *r, const struct map_cursor *at);
void map_removal_take_span(struct map_removal *r, struct span span);
/* Deletes the key if that is empty. Returns how many entries were removed. */
size_t map_removal_end(struct map_removal *r);

/* Each is a whole removal. */
size_t map_remove(const struct map *m, struct slice key, const struct slice *fields, size_t n);
void map_remove_at(const struct map_cursor *at, struct slice key);
void map_remove_span(const struct map *m, struct slice key, struct span span);

#endif
