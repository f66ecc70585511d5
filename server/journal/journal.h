/*
 * The changes of the current turn. They are committed together when it ends: to the log, and then
 * to the replicas' backlog. Until then no reply leaves, and if the log refuses them they are undone
 * and the replies that could have seen them become errors. Messages are no changes, but go to the
 * replicas after them, and those of a transaction that is undone are taken back too.
 */
#ifndef ORDIS_SERVER_JOURNAL_JOURNAL_H
#define ORDIS_SERVER_JOURNAL_JOURNAL_H

#include "server/codec/effects.h"
#include "server/codec/message.h"
#include "server/log/log.h"
#include "server/net/connection.h"

/* What follows from a commit, for the parts above. */
struct journal_handler {
    /* These encoded effects are in the log, if there is one. Some are missing if it has failed. */
    void (*committed)(void *owner, const struct buffer *effects);
    /* The turn's changes were taken back, and that many replies became this error. */
    void (*undone)(void *owner, const char *error, size_t replies);
    /* A whole FRAME_MESSAGE, after the changes of its turn. */
    void (*published)(void *owner, struct slice frame);
};

struct journal {
    struct store *store;
    struct connections *connections;
    struct log *log; /* NULL without --dir. The owner sets it, and frees it. */
    const struct journal_handler *handler;
    void *owner;

    /* And it keeps these up to date. */
    bool recording;              /* changes are this server's own, and something wants them */
    bool marking;                /* something wants to know where each transaction ends */
    bool relaying;               /* something wants messages */
    enum format_version version; /* that effects are to keep to */

    uint64_t commits;       /* of turns that had changes, undone ones too */
    struct buffer pending;  /* encoded effects */
    size_t database;        /* that the last of them is about */
    struct buffer marks;    /* if marking: lengths that `pending` had between transactions */
    struct buffer held;     /* where the replies are that depend on them */
    struct buffer messages; /* each a byte that says whether it is provisional, then a frame */
    size_t confirmed;       /* how many bytes of those are final, whatever they say */
    uint64_t last_message;  /* its number */
    bool abandoned;         /* the data has half a script's changes, so nothing more is committed */
    struct fault fatal;     /* has a text if changes could be neither logged nor undone */
};

void journal_init(struct journal *j, struct store *store, struct connections *connections,
                  const struct journal_handler *handler, void *owner);
void journal_fini(struct journal *j);

/* For an effect in one of the store's databases, if `recording`. */
void journal_record(struct journal *j, struct keyspace *ks, const struct effect *effect);
/* For encoded effects that came from a primary, and have been applied. */
void journal_append(struct journal *j, struct slice effects);
void journal_commit(struct journal *j);

/* The length of the pending effects, made such that a reader can start there. */
size_t journal_pause(struct journal *j);
void journal_add_mark(struct journal *j);

/* After a whole command, transaction or script. */
static inline void journal_mark(struct journal *j)
{
    if (j->marking)
        journal_add_mark(j);
}

/* Those of the effects that are pending, or being committed. They ascend; any may be missing. */
static inline const size_t *journal_marks(const struct journal *j, size_t *count)
{
    *count = buffer_length(&j->marks) / sizeof(size_t);
    return (const void *)j->marks.data;
}

/* The bytes of changes and messages that wait for the commit. */
static inline size_t journal_uncommitted(const struct journal *j)
{
    return buffer_length(&j->pending) + buffer_length(&j->messages);
}

/* Whether there are changes that the log could still refuse. */
static inline bool journal_is_holding(const struct journal *j)
{
    return j->connections->holding;
}

/* Notes that c's output from `start` on is a reply that may depend on such changes, if any. */
void journal_hold(struct journal *j, struct connection *c, size_t start);

/* A provisional message is taken back if the turn's changes are, unless it is confirmed. */
void journal_publish(struct journal *j, const struct message *message, bool provisional);
/* Notes that c's output from `start` on is such a message. */
void journal_hold_message(struct journal *j, struct connection *c, size_t start);
/* After a transaction or a script: if the log can refuse nothing that it saw, its messages are
 * final. */
void journal_confirm_messages(struct journal *j);

#endif
