#include "server/exec/notify.h"

#include "server/exec/publish.h"
#include "server/system/notice.h"

/* In the queue, this is followed by its key, and by the last key if it is about a span. */
struct key_notice {
    const char *name;
    size_t database, key_len, last_len;
    bool is_span;
};

static bool has_audience(const struct executor *x)
{
    const size_t topics = x->channels[CHANNEL_PLAIN].count + x->channels[CHANNEL_PATTERN].count;
    return x->env->settings.notify & (NOTIFY_KEYSPACE | NOTIFY_KEYEVENT) &&
           (topics > 0 || x->journal->relaying);
}

static void complain(struct executor *x)
{
    notice_limited(&x->env->notices, LEVEL_WARNING,
                   "there was no memory for a keyspace notification");
}

static void enqueue(struct executor *x, struct key_notice head, struct slice key, struct slice last)
{
    if (!has_audience(x))
        return;
    head.key_len = key.len;
    head.last_len = last.len;
    if (!buffer_room(&x->events, sizeof head + key.len + last.len)) {
        x->events.failed = false;
        complain(x);
        return;
    }
    buffer_append(&x->events, (struct slice){(const char *)&head, sizeof head});
    buffer_append(&x->events, key);
    buffer_append(&x->events, last);
}

void notify_queue(struct executor *x, const struct keyspace *ks, const char *name, struct slice key)
{
    enqueue(x, (struct key_notice){name, .database = keyspace_number(ks)}, key, SLICE(""));
}

void notify_span(struct call *c, struct span span)
{
    const struct key_notice head = {c->command->name, keyspace_number(c->ks), .is_span = true};
    const struct tree *keys = keyspace_tree(c->ks);
    struct tree_cursor first, last;
    if (c->env->settings.notify & NOTIFY_GENERIC && span_size(span) > 0 &&
        tree_select(keys, span.from, &first) && tree_select(keys, span.to - 1, &last))
        enqueue(c->executor, head, first.key, last.key);
}

/* ---- Publishing ---- */

/* `both` has the channel, and then from `split` on the text. It is emptied. */
static void send_message(struct executor *x, struct buffer *both, size_t split)
{
    const struct slice bytes = buffer_slice(both);
    const struct message message = {slice_take(bytes, split), slice_skip(bytes, split),
                                    x->journal->last_message + 1, .sharded = false};
    if (both->failed)
        complain(x);
    else
        publish_everywhere(x, &message, journal_is_holding(x->journal));
    both->failed = false;
    buffer_truncate(both, 0);
}

/* Returns the length of the channel's name. */
static size_t write_channel(struct buffer *to, struct slice kind, size_t database, struct slice end)
{
    char digits[NUMBER_TEXT_MAX];
    buffer_append(to, kind);
    buffer_append(to, number_format(digits, (int64_t)database));
    buffer_append(to, SLICE("__:"));
    buffer_append(to, end);
    return buffer_length(to);
}

static void publish_event(struct executor *x, const struct key_notice *head, struct slice key,
                          struct slice last, struct buffer *both)
{
    const struct slice name = slice_of(head->name);
    if (x->env->settings.notify & NOTIFY_KEYSPACE) {
        const size_t split = write_channel(both, SLICE("__keyspace@"), head->database, key);
        buffer_append(both, name);
        send_message(x, both, split);
    }
    if (x->env->settings.notify & NOTIFY_KEYEVENT) {
        const size_t split = write_channel(both, SLICE("__keyevent@"), head->database, name);
        if (head->is_span) /* either key may hold spaces */
            buffer_printf(both, "%zu ", key.len);
        buffer_append(both, key);
        buffer_append(both, head->is_span ? SLICE(" ") : SLICE(""));
        buffer_append(both, last);
        send_message(x, both, split);
    }
}

void notify_publish_queued(struct executor *x)
{
    enum { KEPT = 64 * 1024 };
    struct buffer both = {.heap = x->events.heap};
    for (struct slice rest = buffer_slice(&x->events); rest.len > 0;) {
        struct key_notice head;
        memcpy(&head, rest.ptr, sizeof head);
        const struct slice key = {rest.ptr + sizeof head, head.key_len};
        const struct slice last = {key.ptr + key.len, head.last_len};
        publish_event(x, &head, key, last, &both);
        rest = slice_skip(rest, sizeof head + key.len + last.len);
    }
    buffer_fini(&both);
    buffer_reset(&x->events, KEPT);
}
