/* What the commands on sorted sets share. As in Redis, their ranks start at 0. */
#ifndef ORDIS_SERVER_COMMANDS_ZSETS_H
#define ORDIS_SERVER_COMMANDS_ZSETS_H

#include "server/commands/members.h"
#include "server/commands/zset_bounds.h"
#include "server/keyspace/zset_edit.h"

/* An absent key is an empty set. Any other type is an error. */
bool call_find_zset(struct call *c, struct slice key, struct zset *z);

bool call_reply_member(struct call *c, const struct zset_cursor *at, enum member_form form);
/* An array of the members in a span, from either end of it. */
bool call_reply_members(struct call *c, const struct zset *z, struct span span,
                        enum tree_direction direction, enum member_form form);

/* zset_remove_span, and that event if the span has any members. */
void call_remove_members(struct call *c, const struct zset *z, struct slice key, struct span span,
                         const char *event);
/* Commits an edit that was begun afresh, and replies with the size of the set. */
void call_store_zset(struct call *c, struct zset_edit *edit);

#endif
