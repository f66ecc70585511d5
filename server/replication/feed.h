/* The backlog as clients follow it. The server keeps nothing for a follower: its cursor is all. */
#ifndef ORDIS_SERVER_REPLICATION_FEED_H
#define ORDIS_SERVER_REPLICATION_FEED_H

#include "server/codec/effects.h"
#include "server/replication/replication.h"

/* A place in a history, between two effects. */
struct feed_cursor {
    uint64_t history; /* the start of its id */
    uint64_t offset;
};

enum { FEED_CURSOR_LENGTH = 40 };

/* Its text has check digits, for one that is mistyped would otherwise name another place. */
struct slice feed_cursor_format(char to[FEED_CURSOR_LENGTH + 1], struct feed_cursor cursor);
bool feed_cursor_parse(struct slice text, struct feed_cursor *cursor);

/*
 * From now on changes are kept, transaction by transaction. False for a replica that is not in any
 * history yet.
 */
bool feed_open(struct replication *r);
/* After all changes so far, those that are yet to be committed too. */
struct feed_cursor feed_now(struct replication *r);

enum feed_standing {
    FEED_BEHIND, /* the backlog has what follows it */
    FEED_LEVEL,  /* or ahead of this server, which may yet come so far */
    FEED_TOO_OLD,
    FEED_UNRELATED,
};

/* It may name the same place by the history's present id. */
enum feed_standing feed_place(const struct replication *r, struct feed_cursor *cursor);
/*
 * The effects after a cursor that is FEED_BEHIND, up to the end of a transaction. False if it is
 * not between two effects. Anyone can make up a cursor, and from within a value of their own they
 * could pass off others' effects as its bytes.
 */
bool feed_read(const struct replication *r, struct feed_cursor cursor,
               struct effect_reader *reader);

#endif
