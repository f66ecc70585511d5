/*
 * A connection, from accept to close: its input, its output, and when it gets to run. What the
 * bytes mean is for its owner, which keeps it inside a struct of its own.
 */
#ifndef ORDIS_SERVER_NET_CONNECTION_H
#define ORDIS_SERVER_NET_CONNECTION_H

#include <event2/event_struct.h>
#include <sys/queue.h>

#include "protocol/reply.h"
#include "server/env/env.h"
#include "server/net/certificates.h"
#include "server/net/socket.h"

enum {
    READ_BYTES = 64 * 1024,
    /* What a connection gets before it has given the password. */
    UNAUTHENTICATED_INPUT = 8192,
    UNAUTHENTICATED_OUTPUT = 64 * 1024,
};

enum connection_state {
    CONNECTION_OPEN,
    CONNECTION_CLOSING,   /* nothing more runs; its replies are still going out */
    CONNECTION_LINGERING, /* they are out. Closing with input unread would reset the connection. */
    CONNECTION_DEAD,      /* to be freed when the turn ends, so that pointers to it stay good */
};

struct connection {
    struct connections *all;
    struct reply reply;
    struct buffer input; /* what has arrived but not run. Empty for most between turns. */
    struct tls *tls;     /* NULL for plain text */
    int fd;
    unsigned read_on_turn;
    enum connection_state state;

    /* The owner sets these. */
    bool authenticated;
    bool blocked;        /* its input is not to run */
    bool carries_frames; /* its output is no replies, so an error cannot be sent */

    bool input_ended;
    bool runnable, unflushed; /* whether it is on each of those lists */
    bool awaits_room;         /* in its socket */

    uint64_t id;
    union address peer;
    int64_t connected_at, active_at;
    /* By clock.awake: when it came, last sent bytes, and last had its output empty or shrink. */
    int64_t accepted_at, heard_at, drained_at;
    size_t weight; /* connection_bytes, when it was last weighed */

    TAILQ_ENTRY(connection) in_all, in_runnable, in_unflushed;
    LIST_ENTRY(connection) in_dead, in_class;
    struct event reader, writer;
};

/* What connections need from their owner. */
struct connection_handler {
    /* Makes a connection of a socket, by connection_init. NULL without memory. */
    struct connection *(*accept)(void *owner, int fd, const union address *peer);
    /* Runs requests from the start of input, and returns how many bytes they took. */
    size_t (*run)(struct connection *c, struct slice input);
    /* It is blocked, and its input has ended. */
    void (*hurry)(struct connection *c);
    /* Whether `timeout` applies to it. */
    bool (*may_time_out)(const struct connection *c);
    /* The owner's struct, and all that this holds besides the two buffers. */
    size_t (*bytes)(const struct connection *c);
    /* It is closed and on no list. */
    void (*free)(struct connection *c);
};

struct connection_stats {
    uint64_t accepted, rejected, evicted;
    uint64_t input_limit_reached, output_limit_reached;
    uint64_t handshakes_failed, handshakes_timed_out;
    uint64_t bytes_in, bytes_out;
};

enum { WEIGHT_CLASSES = 8 * 48 };

struct connections {
    struct env *env;
    const struct connection_handler *handler;
    void *owner;
    bool holding; /* while this is set, output waits for connections_flush */
    struct connection_stats stats;
    struct certificates certificates;
    struct heap heap; /* what maxmemory-clients limits */

    TAILQ_HEAD(connection_queue, connection) list, runnable, unflushed;
    LIST_HEAD(, connection) dead;
    size_t count; /* without the dead */
    uint64_t last_id;
    unsigned turn;                   /* of the loop */
    struct connection *next_checked; /* by connections_tick */
    char *scratch;                   /* 2 * READ_BYTES, which belong to the read in progress */

    /* Those that are worth cutting off, by weight: eight classes to each doubling. */
    LIST_HEAD(, connection) classes[WEIGHT_CLASSES];
    size_t classes_used; /* the rest are empty */
    size_t dead_bytes;   /* what the dead hold until the turn ends */
};

/* ---- One connection ---- */

/* Takes the socket, unless it returns false for want of memory. */
bool connection_init(struct connection *c, struct connections *all, int fd,
                     const union address *peer);
/* Makes a new one speak TLS, or without memory drops it. */
void connection_secure(struct connection *c);
/* Runs requests as if these bytes had just been read from the socket. */
void connection_receive(struct connection *c, struct slice bytes);

/* It has requests to run, or replies to send, on this turn or the next. */
void connection_wake(struct connection *c);
/* Counts it as heard from just now. */
void connection_touch(struct connection *c);
/* Before a message of about that size that it did not ask for. False if it was cut off instead. */
bool connection_admit_message(struct connection *c, size_t bytes);
/* Sends what the socket will take, even while others are held. */
void connection_flush(struct connection *c);

/* Reads and runs what it has sent, out of its turn. */
void connection_serve_now(struct connection *c);
/* One that is dead, out of its turn. Nothing may point to it. */
void connection_free_now(struct connection *c);

/* Closes it once its replies are out. */
void connection_close(struct connection *c);
/* The same, after an error that says why. */
__attribute__((format(printf, 2, 3))) void connection_dismiss(struct connection *c,
                                                              const char *format, ...);
/* Closes it now. */
void connection_drop(struct connection *c);
/* The same, and tells the operator why. */
void connection_cut_off(struct connection *c, const char *why);

/* The memory that it and its owner hold. */
size_t connection_bytes(const struct connection *c);

static inline bool connection_needs_auth(const struct connection *c)
{
    return !c->authenticated && c->all->env->status.needs_password;
}

/* Whether its unsent replies have reached their limit. */
static inline bool connection_is_full(const struct connection *c)
{
    const size_t limit = connection_needs_auth(c) ? UNAUTHENTICATED_OUTPUT
                                                  : (size_t)c->all->env->settings.max_output;
    return buffer_length(&c->reply.out) >= limit;
}

static inline bool connection_can_run(const struct connection *c)
{
    return c->state == CONNECTION_OPEN && !c->blocked && !c->reply.out.failed &&
           !connection_is_full(c);
}

/* ---- All of them ---- */

/* False without memory. Call connections_fini even then. */
bool connections_init(struct connections *all, struct env *env,
                      const struct connection_handler *handler, void *owner);
/* All must have been dropped and freed. */
void connections_fini(struct connections *all);

/* Gives each that is awake its share of this turn. */
void connections_resume(struct connections *all);
/* Wakes those that have input left, which a limit that has now changed may have held back. */
void connections_wake_paused(struct connections *all);
void connections_flush(struct connections *all);
void connections_drop_all(struct connections *all);
void connections_free_dead(struct connections *all);
/* Checks a tenth of them for timeouts and idle buffers. */
void connections_tick(struct connections *all);

/* Whether a turn would find something to do without waiting. */
static inline bool connections_have_work(const struct connections *all)
{
    return !TAILQ_EMPTY(&all->runnable) || !TAILQ_EMPTY(&all->unflushed);
}

#endif
