#include "server/exec/slowlog.h"

#include "server/exec/client.h"
#include "server/exec/redact.h"

static void write_arguments(const struct call *c, struct reply *r)
{
    enum { ARGUMENTS_SHOWN = 32, ARGUMENT_SHOWN = 128 };
    struct buffer arg = {.heap = r->out.heap};
    const size_t whole = c->argc > ARGUMENTS_SHOWN ? ARGUMENTS_SHOWN - 1 : c->argc;
    reply_array(r, min_size(c->argc, ARGUMENTS_SHOWN));
    for (size_t i = 0, secret = redact_from(c); i < whole; i++)
        reply_bulk(r, redact_argument(&arg, c->argv[i], i >= secret, ARGUMENT_SHOWN));
    if (whole < c->argc) {
        buffer_truncate(&arg, 0);
        buffer_printf(&arg, "... (%zu more arguments)", c->argc - whole);
        reply_bulk(r, buffer_slice(&arg));
    }
    buffer_fini(&arg);
}

void slowlog_add(const struct call *c, int64_t microseconds)
{
    struct slowlog *log = &c->executor->slowlog;
    struct reply r = {.out.heap = &c->env->work};
    reply_array(&r, 6);
    reply_count(&r, log->next_id++);
    reply_integer(&r, clock_wall(&c->env->clock) / SECOND);
    reply_integer(&r, microseconds);
    write_arguments(c, &r);
    reply_text(&r, call_origin(c).text);
    reply_text(&r, client_label(c->client, LABEL_NAME));

    struct slow_entry *entry = r.out.failed ? NULL : heap_alloc(&c->env->work, sizeof *entry);
    if (!entry) {
        buffer_fini(&r.out);
        return;
    }
    entry->reply = r.out;
    TAILQ_INSERT_HEAD(&log->entries, entry, link);
    log->count++;
    slowlog_trim(log, (size_t)c->env->settings.slowlog_length);
}

void slowlog_trim(struct slowlog *log, size_t count)
{
    for (; log->count > count; log->count--) {
        struct slow_entry *entry = TAILQ_LAST(&log->entries, slow_entries);
        struct heap *heap = entry->reply.heap;
        TAILQ_REMOVE(&log->entries, entry, link);
        buffer_fini(&entry->reply);
        heap_free(heap, entry);
    }
}
