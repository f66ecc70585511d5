#include "server/journal/journal.h"

#include "server/keyspace/zset_edit.h"

enum { KEPT = 4 << 20 }; /* of a buffer's memory, from one turn to the next */

/* Replies in a row, in a connection's output; or with a count of 0, a message. */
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
        .marks.heap = heap,
        .held.heap = heap,
        .messages.heap = heap,
        .version = FORMAT_LATEST,
    };
}

void journal_fini(struct journal *j)
{
    buffer_fini(&j->pending);
    buffer_fini(&j->marks);
    buffer_fini(&j->held);
    buffer_fini(&j->messages);
}

static bool has_changes(const struct journal *j)
{
    return buffer_length(&j->pending) > 0 || j->pending.failed;
}

static void update_holding(struct journal *j)
{
    j->connections->holding = j->log && has_changes(j);
}

/* An effect_sink, whose context is the journal. */
static void encode(void *context, const struct effect *effect)
{
    struct journal *j = context;
    effect_pass(effect_encode, &j->pending, effect, j->version == FORMAT_1);
}

static void select_database(struct journal *j, size_t database)
{
    effect_select(effect_encode, &j->pending, &j->database, database);
}

void journal_record(struct journal *j, struct keyspace *ks, const struct effect *effect)
{
    if (!effect_is_stored(effect) && effect->kind != EFFECT_REPLACE)
        return;
    select_database(j, keyspace_number(ks));
    if (effect->kind == EFFECT_RENAME && j->version == FORMAT_1) {
        keyspace_describe(ks, effect->key, encode, j);
        encode(j, &(struct effect){.kind = EFFECT_DELETE, .key = effect->bytes});
    } else if (effect->kind == EFFECT_ZREM_RANGE && j->version == FORMAT_1) {
        zset_spell_out_range(ks, effect, encode, j);
    } else if (effect->kind == EFFECT_REPLACE) {
        keyspace_describe(ks, effect->key, encode, j);
    } else {
        encode(j, effect);
    }
    update_holding(j);
}

void journal_append(struct journal *j, struct slice effects)
{
    select_database(j, 0);
    buffer_append(&j->pending, effects);
    update_holding(j);
}

size_t journal_pause(struct journal *j)
{
    select_database(j, 0);
    return buffer_length(&j->pending);
}

void journal_add_mark(struct journal *j)
{
    size_t n;
    const size_t *marks = journal_marks(j, &n), length = journal_pause(j);
    if (length > (n > 0 ? marks[n - 1] : 0))
        buffer_append(&j->marks, (struct slice){(const char *)&length, sizeof length});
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

/* ---- Messages ---- */

void journal_publish(struct journal *j, const struct message *message, bool provisional)
{
    j->last_message = message->number;
    if (!j->relaying || !buffer_room(&j->messages, 1 + FRAME_HEADER + message_size(message)))
        return;
    buffer_append(&j->messages, (struct slice){&(char){(char)provisional}, 1});
    const size_t start = frame_begin(&j->messages);
    message_encode(&j->messages, message);
    frame_end(&j->messages, start, FRAME_MESSAGE);
}

void journal_hold_message(struct journal *j, struct connection *c, size_t start)
{
    const struct held message = {c, start, buffer_length(&c->reply.out), .count = 0};
    buffer_append(&j->held, (struct slice){(const char *)&message, sizeof message});
}

void journal_confirm_messages(struct journal *j)
{
    if (journal_is_holding(j))
        return;
    buffer_reset(&j->held, KEPT);
    j->confirmed = buffer_length(&j->messages);
}

static void relay_messages(struct journal *j, bool undone)
{
    const struct slice all = buffer_slice(&j->messages);
    for (size_t at = 0; at < all.len;) {
        const bool provisional = all.ptr[at] && at >= j->confirmed;
        struct frame frame;
        frame_read_header(all.ptr + at + 1, 0, &frame);
        const struct slice whole = {all.ptr + at + 1, FRAME_HEADER + frame.payload.len};
        if (!(undone && provisional))
            j->handler->published(j->owner, whole);
        at += 1 + whole.len;
    }
    buffer_reset(&j->messages, KEPT);
    j->confirmed = 0;
}

/* ---- Committing ---- */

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

static bool commit_changes(struct journal *j)
{
    select_database(j, 0);
    const bool logged = !j->log || log_append(j->log, &j->pending);
    j->commits++;
    if (logged)
        j->handler->committed(j->owner, &j->pending);
    else
        undo(j);
    buffer_reset(&j->pending, KEPT);
    buffer_reset(&j->marks, KEPT);
    buffer_reset(&j->held, KEPT);
    update_holding(j);
    return logged;
}

void journal_commit(struct journal *j)
{
    const bool undone = has_changes(j) && !commit_changes(j);
    if (buffer_length(&j->messages) > 0)
        relay_messages(j, undone);
}
