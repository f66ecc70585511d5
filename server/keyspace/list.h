/*
 * Adding to lists, which is a matter of choosing labels. Reading and removing are as for any map.
 *
 * Each function takes the key's current list, of which only the size means anything afterwards. If
 * it returns false for want of memory, the elements are as they were.
 */
#ifndef ORDIS_SERVER_KEYSPACE_LIST_H
#define ORDIS_SERVER_KEYSPACE_LIST_H

#include "server/keyspace/map_edit.h"

/* An end is known by the direction that leads from it into the list: TREE_FORWARD is the left. */
bool list_push(struct map *list, struct slice key, enum tree_direction end,
               const struct slice *elements, size_t n);
/* The element gets that rank, which may be the list's size. */
bool list_insert(struct map *list, struct slice key, size_t rank, struct slice element);
/* In place of the one at that rank. */
bool list_set(struct map *list, struct slice key, size_t rank, struct slice element);

#endif
