/* A connection that sends commands, and all that those leave behind on it. */
#ifndef ORDIS_SERVER_EXEC_CLIENT_H
#define ORDIS_SERVER_EXEC_CLIENT_H

#include "protocol/parser.h"
#include "server/exec/executor.h"
#include "server/exec/opening.h"
#include "server/exec/transaction.h"

enum client_label { LABEL_NAME, LABEL_LIBRARY, LABEL_VERSION, LABELS };

struct client {
    struct connection connection;
    struct executor *executor;
    const struct user *user;
    struct resp_parser parser;
    const struct command *last_command;
    size_t database;
    enum client_opening opening; /* its first command on data */

    struct blocked *blocked; /* if its command is waiting */
    struct replica *replica; /* if it is one. Only the layers above look inside. */
    struct transaction transaction;
    struct subscription_list channels[CHANNEL_KINDS];
    size_t work_done; /* by its next command, before that yielded */
    bool paused;      /* its next command has not begun */
    bool monitoring;
    LIST_ENTRY(client) in_monitors;
    char *labels[LABELS];
};

/* Makes clients of connections. Its owner is a struct executor. */
extern const struct connection_handler client_handler;

/* Takes the socket, unless it returns NULL for want of memory. */
struct client *client_new(struct executor *x, int fd, const union address *peer);

/* Where to write it a message of about that size. NULL if that has got it cut off instead. */
struct reply *client_mailbox(struct client *client, size_t bytes);
/* Ends its transaction, subscriptions and monitoring, and returns it to database 0. */
void client_reset(struct client *client);
/* "" if it has none. */
const char *client_label(const struct client *client, enum client_label which);
struct address_text client_local_address(const struct client *client);
/* As a line of CLIENT LIST, without its end. */
void client_describe(const struct client *client, struct buffer *out);

static inline bool client_is_subscribed(const struct client *client)
{
    const struct subscription_list *of = client->channels;
    return of[CHANNEL_PLAIN].count + of[CHANNEL_PATTERN].count + of[CHANNEL_SHARDED].count > 0;
}

/* All clients, the oldest first, and those that are closed but not yet freed too. Then NULL. */
static inline struct client *client_first(const struct executor *x)
{
    return (struct client *)TAILQ_FIRST(&x->connections->list);
}

static inline struct client *client_next(const struct client *client)
{
    return (struct client *)TAILQ_NEXT(&client->connection, in_all);
}

#endif
