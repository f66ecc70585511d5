#include "server/exec/client.h"

#include <inttypes.h>

#include "server/exec/batch.h"

struct client *client_new(struct executor *x, int fd, const union address *peer)
{
    struct client *client = heap_zalloc(&x->connections->heap, sizeof *client);
    if (!client || !connection_init(&client->connection, x->connections, fd, peer)) {
        heap_free(&x->connections->heap, client);
        return NULL;
    }
    client->executor = x;
    client->user = x->users.default_user;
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

struct address_text client_local_address(const struct client *client)
{
    const union address local = socket_address(client->connection.fd);
    return address_show(&local);
}

void client_describe(const struct client *client, struct buffer *out)
{
    const struct transaction *t = &client->transaction;
    const int64_t now = client->executor->env->clock.now;
    const bool plain = !client->replica && !client->monitoring && !client_is_subscribed(client) &&
                       !t->open && !client->connection.blocked;
    buffer_printf(
        out, "id=%" PRIu64 " addr=%s laddr=%s fd=%d name=%s age=%" PRId64 " idle=%" PRId64,
        client->connection.id, address_show(&client->connection.peer).text,
        client_local_address(client).text, client->connection.fd, client_label(client, LABEL_NAME),
        (now - client->connection.connected_at) / SECOND,
        (now - client->connection.active_at) / SECOND);
    buffer_printf(out, " flags=%s%s%s%s%s%s", plain ? "N" : "", client->replica ? "S" : "",
                  client->monitoring ? "O" : "", client_is_subscribed(client) ? "P" : "",
                  t->open ? "x" : "", client->connection.blocked ? "b" : "");
    buffer_printf(out, " db=%zu sub=%zu psub=%zu ssub=%zu multi=%" PRId64, client->database,
                  client->channels[CHANNEL_PLAIN].count, client->channels[CHANNEL_PATTERN].count,
                  client->channels[CHANNEL_SHARDED].count, t->open ? (int64_t)t->count : -1);
    buffer_printf(out,
                  " qbuf=%zu qbuf-free=%zu argv-mem=0 multi-mem=%zu obl=%zu oll=0 omem=%zu "
                  "tot-mem=%zu events=r%s",
                  buffer_length(&client->connection.input),
                  client->connection.input.capacity - client->connection.input.end, t->bytes,
                  buffer_length(&client->connection.reply.out),
                  client->connection.reply.out.capacity, connection_bytes(&client->connection),
                  client->connection.awaits_room ? "w" : "");
    buffer_printf(out, " cmd=%s user=%s resp=%d lib-name=%s lib-ver=%s",
                  client->last_command ? client->last_command->name : "NULL",
                  user_name(client->user), 2 + client->connection.reply.resp3,
                  client_label(client, LABEL_LIBRARY), client_label(client, LABEL_VERSION));
}

/* ---- As its connection sees it ---- */

static struct connection *accept_client(void *executor, int fd, const union address *peer)
{
    return (struct connection *)client_new(executor, fd, peer);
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
