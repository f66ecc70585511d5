/* Clients whose command is waiting: for a key to get members, or for some other condition. */
#ifndef ORDIS_SERVER_EXEC_BLOCKING_H
#define ORDIS_SERVER_EXEC_BLOCKING_H

#include "server/exec/call.h"

struct block_terms;

/* Replies if it can, and returns whether it did. Once time is `up` it must. */
typedef bool block_attempt(struct call *c, struct block_terms *terms, bool up);

/* Those who wait on a key stand in one queue for each type of value, and one for due members. */
enum { QUEUE_OF_DUE = TYPES, QUEUES_A_KEY };

struct block_terms {
    block_attempt *attempt;
    int64_t milliseconds; /* 0 for ever */
    enum value_type type; /* that it waits for, if it waits for keys */
    struct slice key;     /* set for each attempt: the key that may now have members */
    bool waits_for_due;   /* members, rather than any */
    int64_t again_in; /* an attempt that fails may ask for the next within so many microseconds */
    /* The rest is the command's own. */
    size_t count;
    uint64_t goal;
    uint64_t history, offset; /* of a follower of changes */
    bool is_patient;
    enum tree_direction direction, destination_end;
    struct slice destination; /* or a prefix. It is copied, if it has any bytes. */
};

/*
 * Attempts the call again whenever one of the keys gains members, or with no keys on every turn.
 * In a transaction or with no client, time is up at once.
 */
void block_client(struct call *c, struct block_terms *terms, const struct slice *keys, size_t n);
/* Whether the call must take its place behind those who wait for the key's due members. */
bool blocking_has_others_due(const struct call *c, struct slice key);
/* As if time were up. */
void unblock_by_timeout(struct client *client);
void unblock_with_error(struct client *client, const char *error);
/* Ends the wait with an error, if its user may no longer make that request. */
void blocking_recheck(struct client *client);
/* With no reply. */
void unblock_silently(struct client *client);
/* For a client that has ended its input and may be gone: it is given no member, and little time. */
void blocking_hurry(struct client *client);
size_t blocking_bytes(const struct client *client);

/* Notes a key that may have gained members. blocking_serve_keys follows the command. */
void blocking_observe(struct executor *x, const struct keyspace *ks, const struct effect *effect);
/* Serving is writing, so it does nothing while that is paused or refused. */
void blocking_serve_keys(struct executor *x);
/* Attempts those that wait for no key. It follows the turn's commit. */
void blocking_poll(struct executor *x);
/* Fails those that began by seeing the changes which the log has just refused. */
void blocking_undo(struct executor *x, const char *error);
void blocking_fail_all(struct executor *x, const char *error);

#endif
