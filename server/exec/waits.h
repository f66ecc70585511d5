/* Clients whose command is waiting: for a key to get members, or for some other condition. */
#ifndef ORDIS_SERVER_EXEC_WAITS_H
#define ORDIS_SERVER_EXEC_WAITS_H

#include "server/exec/call.h"

struct wait_terms;

/* Replies if it can, and returns whether it did. Once time is `up` it must. */
typedef bool wait_attempt(struct call *c, const struct wait_terms *terms, bool up);

struct wait_terms {
    wait_attempt *attempt;
    int64_t milliseconds; /* 0 for ever */
    struct slice key;     /* set for each attempt: the key that may now have members */
    /* The rest is the command's own. */
    size_t count;
    uint64_t goal;
    enum tree_direction direction;
};

/*
 * Attempts the call again whenever one of the keys gains members, or with no keys on every turn.
 * In a transaction, time is up at once.
 */
void wait_begin(struct call *c, const struct wait_terms *terms, const struct slice *keys, size_t n);
/* As if time were up. */
void wait_give_up(struct client *client);
void wait_fail(struct client *client, const char *error);
/* With no reply. */
void wait_cancel(struct client *client);
/* For a client that has ended its input and may be gone: it is given no member, and little time. */
void wait_hurry(struct client *client);
size_t wait_bytes(const struct client *client);

/* Notes a key that may have gained members. waits_serve_keys follows once the command is over. */
void waits_notice(struct server *server, const struct effect *effect);
void waits_serve_keys(struct server *server);
/* Attempts those that wait for no key. It follows the turn's commit. */
void waits_poll(struct server *server);
/* Fails those of them that count on changes which the log has refused. */
void waits_undo(struct server *server, const char *error);

#endif
