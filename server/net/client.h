/* A connection, from accept to close: its input, its output, and when it gets to run. */
#ifndef ORDIS_SERVER_NET_CLIENT_H
#define ORDIS_SERVER_NET_CLIENT_H

#include <event2/event_struct.h>
#include <sys/queue.h>

#include "protocol/parser.h"
#include "protocol/reply.h"
#include "server/exec/transaction.h"
#include "server/net/socket.h"

enum {
    /* What a client gets before it has given the password. */
    STRANGER_ARGS = 10,
    STRANGER_BULK = 4096,
    STRANGER_INPUT = 8192,
    STRANGER_OUTPUT = 64 * 1024,
};

enum client_state {
    CLIENT_OPEN,
    CLIENT_CLOSING,   /* nothing more runs; its replies are still going out */
    CLIENT_LINGERING, /* they are out. Closing with input unread would reset the connection. */
    CLIENT_DEAD,      /* to be freed when the turn ends, so that pointers to it stay good */
};

enum client_label { LABEL_NAME, LABEL_LIBRARY, LABEL_VERSION, LABELS };

struct client {
    struct server *server;
    struct reply reply;
    struct buffer input; /* what has arrived but not run. Empty for most clients between turns. */
    struct resp_parser parser;
    int fd;
    unsigned read_on_turn;
    enum client_state state;
    bool authenticated;
    bool input_ended;
    bool runnable, unflushed, monitoring; /* whether it is on each of those lists */
    bool awaits_room;                     /* in its socket */

    struct wait *wait;       /* if its command is waiting */
    struct replica *replica; /* if it is one */
    struct transaction transaction;
    struct interests channels, patterns;

    uint64_t id;
    union address peer;
    char *labels[LABELS];
    const struct command *last_command;
    int64_t connected_at, active_at;
    /* By clock.awake: when it last sent bytes, and when its output was last empty or got shorter.
     */
    int64_t heard_at, drained_at;
    size_t weight; /* client_bytes, when it was last weighed */

    TAILQ_ENTRY(client) in_all, in_runnable, in_unflushed;
    LIST_ENTRY(client) in_monitors, in_dead, in_class;
    struct event reader, writer;
};

enum { READ_BYTES = 64 * 1024, WEIGHT_CLASSES = 8 * 48 };

struct clients {
    TAILQ_HEAD(client_queue, client) all, runnable, unflushed;
    LIST_HEAD(, client) dead;
    size_t count, waiting;
    uint64_t last_id;
    unsigned turn;               /* of the loop */
    struct client *next_checked; /* by clients_tick */
    char *scratch;               /* 2 * READ_BYTES, which all read into */

    /* The clients that are worth cutting off, by weight: eight classes to each doubling. */
    LIST_HEAD(, client) classes[WEIGHT_CLASSES];
    size_t classes_used; /* the rest are empty */
    size_t dead_bytes;   /* what the dead hold until the turn ends */
};

/* Takes the socket, unless it returns NULL for want of memory. */
struct client *client_new(struct server *server, int fd, const union address *peer);
/* Runs requests as if these bytes had just been read from the socket. */
void client_receive(struct client *client, struct slice bytes);

/* It has requests to run, or replies to send, on this turn or the next. */
void client_wake(struct client *client);
/* Where to write it a message of about that size. NULL if that has got it cut off instead. */
struct reply *client_mailbox(struct client *client, size_t bytes);
/* Sends what the socket will take. Only the journal knows when that is allowed. */
void client_flush(struct client *client);

/* Closes it once its replies are out. */
void client_close(struct client *client);
/* The same, after an error that says why. */
__attribute__((format(printf, 2, 3))) void client_dismiss(struct client *client, const char *format,
                                                          ...);
/* Closes it now. */
void client_drop(struct client *client);
/* The same, and tells the operator why. */
void client_cut_off(struct client *client, const char *why);
void client_cut_off_for_output(struct client *client);
/* Cuts it off if a message this large would take clients past maxmemory-clients. */
void client_fit_message(struct client *client, size_t bytes);

/* Ends its transaction, subscriptions and monitoring. */
void client_reset(struct client *client);
/* "" if it has none. */
const char *client_label(const struct client *client, enum client_label which);
/* The memory that it holds. */
size_t client_bytes(const struct client *client);
/* Notes how much that is, for clients_fit_memory. */
void client_weigh(struct client *client);

static inline bool client_is_subscribed(const struct client *client)
{
    return client->channels.count + client->patterns.count > 0;
}

/* ---- All of them ---- */

/* Gives each client that is awake its share of this turn. */
void clients_resume(struct server *server);
/* Wakes those who have input left, which a limit that has now changed may have held back. */
void clients_wake_paused(struct server *server);
void clients_flush(struct server *server);
/* Frees the dead. */
void clients_bury(struct server *server);
/* Checks a tenth of them for timeouts and idle buffers. */
void clients_tick(struct server *server);
/* Cuts off the largest if together they exceed maxmemory-clients. */
void clients_fit_memory(struct server *server);

#endif
