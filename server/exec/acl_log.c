#include "server/exec/acl_log.h"

#include "server/exec/client.h"

enum { TEXT_MAX = 512, ENTRIES_COMPARED = 10, GROUPED_FOR = 60 * SECOND };

static void drop(struct acl_log *log, struct acl_log_entry *e)
{
    TAILQ_REMOVE(&log->entries, e, link);
    log->count--;
    heap_free(log->heap, e);
}

void acl_log_trim(struct acl_log *log, size_t kept)
{
    for (struct acl_log_entry *e = TAILQ_LAST(&log->entries, acl_log_queue), *next;
         log->count > kept; e = next) {
        next = TAILQ_PREV(e, acl_log_queue, link);
        drop(log, e);
    }
}

/* Takes out a recent entry that is like it, and returns how many that had counted. */
static uint64_t take_like(struct acl_log *log, const struct acl_log_entry *new)
{
    struct acl_log_entry *e = TAILQ_FIRST(&log->entries);
    for (size_t i = 0; e && i < ENTRIES_COMPARED; i++, e = TAILQ_NEXT(e, link)) {
        if (e->reason == new->reason &&
            e->context == new->context &&slice_equal(e->object, new->object) &&
            slice_equal(e->user, new->user) && new->time - e->time < GROUPED_FOR) {
            const uint64_t count = e->count;
            drop(log, e);
            return count;
        }
    }
    return 0;
}

static struct slice keep(char **to, struct slice text)
{
    const struct slice kept = {memcpy(*to, text.ptr, text.len), text.len};
    *to += text.len;
    return kept;
}

static const char *context_of(const struct call *c)
{
    if (!c->client)
        return "lua";
    return c->client->transaction.open ? "multi" : "toplevel";
}

void acl_log_add(const struct call *c, struct slice user, struct verdict verdict)
{
    static const char KEY[] = "key";
    static const char *const reasons[] = {
        [DENIED_PASSWORD] = "auth", [DENIED_COMMAND] = "command", [DENIED_ALL_KEYS] = KEY,
        [DENIED_PREFIX] = KEY,      [DENIED_KEY] = KEY,           [DENIED_CHANNEL] = "channel"};
    struct acl_log *log = &c->executor->acl_log;
    struct buffer client = {.heap = log->heap};
    client_describe(call_sender(c), &client);
    const struct slice object = slice_take(verdict.object, TEXT_MAX);
    user = slice_take(user, TEXT_MAX);
    struct acl_log_entry *e =
        heap_alloc(log->heap, sizeof *e + object.len + user.len + buffer_length(&client));
    if (e) {
        char *to = e->bytes;
        *e = (struct acl_log_entry){1, reasons[verdict.denial], context_of(c),
                                    .time = c->env->clock.now};
        e->object = keep(&to, object);
        e->user = keep(&to, user);
        e->client = keep(&to, buffer_slice(&client));
        e->count += take_like(log, e);
        TAILQ_INSERT_HEAD(&log->entries, e, link);
        log->count++;
    }
    buffer_fini(&client);
    acl_log_trim(log, (size_t)c->env->settings.acl_log_length);
}
