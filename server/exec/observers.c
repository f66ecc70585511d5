#include "server/exec/observers.h"

#include <inttypes.h>

#include "server/server.h"

/*
 * AUTH's arguments, HELLO's from AUTH on, and whatever follows the name of a secret setting. If
 * such a command failed or has yet to run, it may be mistyped, with the password anywhere.
 */
static size_t first_secret(const struct call *c)
{
    if (!(c->listing->command->flags & CMD_SECRET))
        return c->argc;
    const struct slice reply = slice_skip(buffer_slice(&c->reply->out), c->reply_start);
    if (slice_starts_with(reply, SLICE("-")) || slice_equal(reply, SLICE("+QUEUED\r\n")))
        return c->command == c->listing->command ? 1 : 2;
    for (size_t i = 0; i < c->argc; i++) {
        const struct setting *setting = setting_named(c->argv[i]);
        if (slice_is(c->argv[i], "auth") || (setting && setting->flags & SETTING_SECRET))
            return i + 1;
    }
    return c->argc;
}

/* An argument as it may be shown, in `to`. */
static struct slice show(struct buffer *to, struct slice arg, bool secret, size_t most)
{
    buffer_truncate(to, 0);
    buffer_append(to, secret ? SLICE("(redacted)") : slice_take(arg, most));
    if (!secret && arg.len > most)
        buffer_printf(to, "... (%zu more bytes)", arg.len - most);
    return buffer_slice(to);
}

void monitors_show(const struct call *c)
{
    enum { ARGUMENT_SHOWN = 64 * 1024, LINE_SHOWN = 1 << 20 };
    struct server *server = c->server;
    if (c->command->flags & CMD_ADMIN)
        return;
    struct buffer line = {.heap = &server->work}, arg = {.heap = &server->work};
    const int64_t now = clock_wall(&server->clock);
    buffer_printf(&line, "+%" PRId64 ".%06" PRId64 " [0 %s]", now / SECOND, now % SECOND,
                  address_show(&c->client->peer).text);
    size_t i = 0;
    for (size_t secret = first_secret(c); i < c->argc && buffer_length(&line) < LINE_SHOWN; i++) {
        buffer_append(&line, SLICE(" "));
        buffer_quote(&line, show(&arg, c->argv[i], i >= secret, ARGUMENT_SHOWN));
    }
    if (i < c->argc)
        buffer_printf(&line, " \"... (%zu more arguments)\"", c->argc - i);
    buffer_append(&line, SLICE("\r\n"));

    struct client *monitor;
    LIST_FOREACH (monitor, &server->monitors, in_monitors) {
        /* A monitor's own command would land in the middle of the reply. */
        struct reply *r = monitor == c->client || line.failed
                              ? NULL
                              : client_mailbox(monitor, buffer_length(&line));
        if (r)
            buffer_append(&r->out, buffer_slice(&line));
    }
    buffer_fini(&line);
    buffer_fini(&arg);
}

static void write_arguments(const struct call *c, struct reply *r)
{
    enum { ARGUMENTS_SHOWN = 32, ARGUMENT_SHOWN = 128 };
    struct buffer arg = {.heap = r->out.heap};
    const size_t whole = c->argc > ARGUMENTS_SHOWN ? ARGUMENTS_SHOWN - 1 : c->argc;
    reply_array(r, min_size(c->argc, ARGUMENTS_SHOWN));
    for (size_t i = 0, secret = first_secret(c); i < whole; i++)
        reply_bulk(r, show(&arg, c->argv[i], i >= secret, ARGUMENT_SHOWN));
    if (whole < c->argc) {
        buffer_truncate(&arg, 0);
        buffer_printf(&arg, "... (%zu more arguments)", c->argc - whole);
        reply_bulk(r, buffer_slice(&arg));
    }
    buffer_fini(&arg);
}

void slowlog_add(const struct call *c, int64_t microseconds)
{
    struct server *server = c->server;
    struct slowlog *log = &server->slowlog;
    struct reply r = {.out.heap = &server->work};
    reply_array(&r, 6);
    reply_count(&r, log->next_id++);
    reply_integer(&r, clock_wall(&server->clock) / SECOND);
    reply_integer(&r, microseconds);
    write_arguments(c, &r);
    reply_text(&r, address_show(&c->client->peer).text);
    reply_text(&r, client_label(c->client, LABEL_NAME));

    struct slow_entry *entry = r.out.failed ? NULL : heap_alloc(&server->work, sizeof *entry);
    if (!entry) {
        buffer_fini(&r.out);
        return;
    }
    entry->reply = r.out;
    TAILQ_INSERT_HEAD(&log->entries, entry, link);
    log->count++;
    slowlog_trim(log, (size_t)server->settings.slowlog_length);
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
