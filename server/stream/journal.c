#include "server/stream/journal.h"

#include "server/keyspace/replay.h"
#include "server/log/log.h"
#include "server/server.h"
#include "server/stream/effects.h"

/* Replies in a row, in a client's output. */
struct held {
    struct client *client;
    size_t start, end, count;
};

void journal_init(struct journal *j, struct heap *heap)
{
    *j = (struct journal){.pending.heap = heap, .held.heap = heap};
}

void journal_fini(struct journal *j)
{
    buffer_fini(&j->pending);
    buffer_fini(&j->held);
}

void journal_record(struct server *server, const struct effect *effect)
{
    struct buffer *pending = &server->journal.pending;
    if (effect->kind == EFFECT_REPLACE)
        keyspace_describe(server->ks, effect->key, effect_encode, pending);
    else if (effect->kind != EFFECT_HIDE)
        effect_encode(pending, effect);
}

static struct held *held_replies(const struct journal *j, size_t *count)
{
    *count = buffer_length(&j->held) / sizeof(struct held);
    return (void *)j->held.data;
}

void journal_hold(const struct call *c)
{
    struct journal *j = &c->server->journal;
    if (!journal_is_holding(j))
        return;
    const struct held reply = {c->client, c->reply_start, buffer_length(&c->reply->out), 1};
    size_t n;
    struct held *all = held_replies(j, &n);
    if (reply.end == reply.start)
        return;
    if (n > 0 && all[n - 1].client == reply.client && all[n - 1].end == reply.start) {
        all[n - 1].end = reply.end;
        all[n - 1].count++;
    } else {
        buffer_append(&j->held, (struct slice){(const char *)&reply, sizeof reply});
    }
}

static void replace_replies(const struct held *h, const char *error)
{
    struct buffer *out = &h->client->reply.out;
    struct reply tail = {.out.heap = out->heap};
    for (size_t i = 0; i < h->count; i++)
        reply_error(&tail, "%s", error);
    buffer_append(&tail.out, slice_skip(buffer_slice(out), h->end));
    buffer_truncate(out, h->start);
    buffer_append(out, buffer_slice(&tail.out));
    out->failed |= tail.out.failed;
    buffer_fini(&tail.out);
    h->client->server->stats.error_replies += h->count;
}

static void undo(struct server *server)
{
    struct journal *j = &server->journal;
    size_t n;
    const struct held *all = held_replies(j, &n);
    struct fault error;
    fault_set(&error, "MISCONF The command was not carried out: %s", log_failure(server->log));
    while (n > 0) /* the last first, so that the places of the others hold */
        replace_replies(&all[--n], error.text);
    waits_undo(server, error.text);

    j->recording = false;
    const struct slice changes = buffer_slice(&j->pending);
    const bool undone = log_roll_back(server->log, j->pending.failed ? NULL : &changes, &j->fatal);
    struct client *client;
    TAILQ_FOREACH (client, &server->clients.all, in_all)
        if (!undone || (j->held.failed && buffer_length(&client->reply.out) > 0))
            client_drop(client);
    replication_lose_changes(server);
    server_review(server);
}

void journal_commit(struct server *server)
{
    enum { KEPT = 4 << 20 };
    struct journal *j = &server->journal;
    if (buffer_length(&j->pending) == 0 && !j->pending.failed)
        return;
    if (server->log && !log_append(server->log, &j->pending))
        undo(server);
    else
        replication_commit(server, &j->pending);
    buffer_reset(&j->pending, KEPT);
    buffer_reset(&j->held, KEPT);
}
