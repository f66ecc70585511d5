#include "server/exec/client.h"

#include "server/exec/batch.h"

struct client *client_new(struct executor *x, int fd, const union address *peer)
{
    struct client *client = heap_zalloc(&x->connections->heap, sizeof *client);
    if (!client || !connection_init(&client->connection, x->connections, fd, peer)) {
        heap_free(&x->connections->heap, client);
        return NULL;
    }
    client->executor = x;
    return client;
}

struct reply *client_mailbox(struct client *client, size_t bytes)
{
    struct reply *own = &client->connection.reply, *aside = client->transaction.aside;
    if (!connection_admit_message(&client->connection, bytes))
        return NULL;
    if (aside)
        aside->resp3 = own->resp3;
    return aside ? aside : own;
}

void client_reset(struct client *client)
{
    transaction_discard(client);
    for (size_t i = 0; i < CHANNEL_KINDS; i++)
        unsubscribe_all(&client->executor->channels[i], &client->channels[i]);
    client->database = 0;
    client->opening = OPENING_NONE;
    if (client->monitoring)
        LIST_REMOVE(client, in_monitors);
    client->monitoring = false;
}

const char *client_label(const struct client *client, enum client_label which)
{
    return client->labels[which] ? client->labels[which] : "";
}

/* ---- As its connection sees it ---- */

static bool accept_client(void *executor, int fd, const union address *peer)
{
    return client_new(executor, fd, peer) != NULL;
}

static size_t run(struct connection *c, struct slice input)
{
    return batch_run((struct client *)c, input);
}

static void hurry(struct connection *c)
{
    struct client *client = (struct client *)c;
    if (client->paused) /* it has most likely given up, and must not have its write made later */
        connection_close(c);
    else
        blocking_hurry(client);
}

static bool may_time_out(const struct connection *c)
{
    const struct client *client = (const struct client *)c;
    return !client->replica && !client->monitoring && !client_is_subscribed(client);
}

static size_t bytes_held(const struct connection *c)
{
    const struct client *client = (const struct client *)c;
    const struct transaction *t = &client->transaction;
    size_t bytes =
        sizeof *client + t->bytes + t->watched.bytes + t->spans.bytes + blocking_bytes(client);
    for (size_t i = 0; i < CHANNEL_KINDS; i++)
        bytes += client->channels[i].bytes;
    for (size_t i = 0; i < LABELS; i++)
        bytes += heap_block_size(&c->all->heap, client->labels[i]);
    return bytes;
}

static void free_client(struct connection *c)
{
    struct client *client = (struct client *)c;
    struct executor *x = client->executor;
    unblock_silently(client);
    x->paused_count -= client->paused;
    client_reset(client);
    if (x->on_client_free)
        x->on_client_free(x->server, client);
    for (size_t i = 0; i < LABELS; i++)
        heap_free(&x->connections->heap, client->labels[i]);
    heap_free(&x->connections->heap, client);
}

const struct connection_handler client_handler = {
    .accept = accept_client,
    .run = run,
    .hurry = hurry,
    .may_time_out = may_time_out,
    .bytes = bytes_held,
    .free = free_client,
};
