/*
 * The changes of the current turn. They are committed together when it ends: to the log, and then
 * to the replicas' backlog. Until then no reply leaves, and if the log refuses them they are undone
 * and the replies that could have seen them become errors.
 */
#ifndef ORDIS_SERVER_STREAM_JOURNAL_H
#define ORDIS_SERVER_STREAM_JOURNAL_H

#include "server/exec/call.h"
#include "server/say.h"

struct journal {
    bool recording; /* changes are this server's own, and something wants them */
    bool logged;
    struct buffer pending; /* encoded effects */
    struct buffer held;    /* where the replies are that depend on them */
    struct fault fatal;    /* has a text if changes could be neither logged nor undone */
};

void journal_init(struct journal *j, struct heap *heap);
void journal_fini(struct journal *j);

void journal_record(struct server *server, const struct effect *effect);
void journal_commit(struct server *server);

static inline bool journal_is_holding(const struct journal *j)
{
    return j->logged && (buffer_length(&j->pending) > 0 || j->pending.failed);
}

/* Notes that the call's reply may depend on pending changes, if there are any. */
void journal_hold(const struct call *c);

#endif
