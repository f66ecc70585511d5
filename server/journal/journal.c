#include "server/journal/journal.h"

#include "server/codec/effects.h"
#include "server/keyspace/snapshot.h"

/* Replies in a row, in a connection's output. */
struct held {
    struct connection *connection;
    size_t start, end, count;
};

void journal_init(struct journal *j, struct store *store, struct connections *connections,
                  const struct journal_handler *handler, void *owner)
{
    struct heap *heap = &connections->env->work;
    *j = (struct journal){
        .store = store,
        .connections = connections,
        .handler = handler,
        .owner = owner,
        .pending.heap = heap,
        .held.heap = heap,
    };
}

void journal_fini(struct journal *j)
{
    buffer_fini(&j->pending);
    buffer_fini(&j->held);
}

static bool has_changes(const struct journal *j)
{
    return buffer_length(&j->pending) > 0 || j->pending.failed;
}

static void update_holding(struct journal *j)
{
    j->connections->holding = j->log && has_changes(j);
}

void journal_record(struct journal *j, const struct effect *effect)
{
    if (effect->kind == EFFECT_REPLACE)
        keyspace_describe(j->store->keyspace, effect->key, effect_encode, &j->pending);
    else if (effect->kind != EFFECT_HIDE && effect->kind != EFFECT_RELOAD)
        effect_encode(&j->pending, effect);
    update_holding(j);
}

void journal_append(struct journal *j, struct slice effects)
{
    buffer_append(&j->pending, effects);
    update_holding(j);
}

static struct held *held_replies(const struct journal *j, size_t *count)
{
    *count = buffer_length(&j->held) / sizeof(struct held);
    return (void *)j->held.data;
}

void journal_hold(struct journal *j, struct connection *c, size_t start)
{
    const struct held reply = {c, start, buffer_length(&c->reply.out), 1};
    if (!journal_is_holding(j) || reply.end == reply.start)
        return;
    size_t n;
    struct held *all = held_replies(j, &n);
    if (n > 0 && all[n - 1].connection == c && all[n - 1].end == reply.start) {
        all[n - 1].end = reply.end;
        all[n - 1].count++;
    } else {
        buffer_append(&j->held, (struct slice){(const char *)&reply, sizeof reply});
    }
}

static void replace_replies(const struct held *h, const char *error)
{
    struct buffer *out = &h->connection->reply.out;
    struct reply tail = {.out.heap = out->heap};
    for (size_t i = 0; i < h->count; i++)
        reply_error(&tail, "%s", error);
    buffer_append(&tail.out, slice_skip(buffer_slice(out), h->end));
    buffer_truncate(out, h->start);
    buffer_append(out, buffer_slice(&tail.out));
    out->failed |= tail.out.failed;
    buffer_fini(&tail.out);
}

static void undo(struct journal *j)
{
    size_t n, replaced = 0;
    const struct held *all = held_replies(j, &n);
    struct fault error;
    fault_set(&error, "MISCONF The command was not carried out: %s", log_failure(j->log));
    while (n-- > 0) { /* the last first, so that the places of the others hold */
        replace_replies(&all[n], error.text);
        replaced += all[n].count;
    }

    j->recording = false;
    const struct slice changes = buffer_slice(&j->pending);
    const bool undone = log_roll_back(j->log, j->pending.failed ? NULL : &changes, &j->fatal);
    struct connection *c;
    TAILQ_FOREACH (c, &j->connections->list, in_all)
        if (!undone || (j->held.failed && buffer_length(&c->reply.out) > 0))
            connection_drop(c);
    j->handler->undone(j->owner, error.text, replaced);
}

void journal_commit(struct journal *j)
{
    enum { KEPT = 4 << 20 };
    if (!has_changes(j))
        return;
    if (j->log && !log_append(j->log, &j->pending))
        undo(j);
    else
        j->handler->committed(j->owner, &j->pending);
    buffer_reset(&j->pending, KEPT);
    buffer_reset(&j->held, KEPT);
    update_holding(j);
}
