/*
 * Keyspace notifications. An event is queued where it happens, which may be in the middle of a
 * reply or of a change to a tree, and published once the command is over.
 */
#ifndef ORDIS_SERVER_EXEC_NOTIFY_H
#define ORDIS_SERVER_EXEC_NOTIFY_H

#include "server/exec/call.h"
#include "server/exec/executor.h"

/* For an event whose class is on. `name` is static. */
void notify_queue(struct executor *x, const struct keyspace *ks, const char *name,
                  struct slice key);
/* One event for a span that is about to be deleted. */
void notify_span(struct call *c, struct span span);
void notify_publish_queued(struct executor *x);

static inline void notify_flush(struct executor *x)
{
    if (buffer_length(&x->events) > 0)
        notify_publish_queued(x);
}

static inline void notify(struct executor *x, const struct keyspace *ks, enum notify_flag class,
                          const char *name, struct slice key)
{
    if (x->env->settings.notify & class)
        notify_queue(x, ks, name, key);
}

/* In the call's own database. */
static inline void call_notify(struct call *c, enum notify_flag class, const char *name,
                               struct slice key)
{
    notify(c->executor, c->ks, class, name, key);
}

/* After members were removed. If the key has gone, "del" follows. */
static inline void call_notify_removal(struct call *c, enum notify_flag class, const char *name,
                                       struct slice key)
{
    call_notify(c, class, name, key);
    if (c->env->settings.notify & NOTIFY_GENERIC && !keyspace_peek(c->ks, key))
        call_notify(c, NOTIFY_GENERIC, "del", key);
}

/* After a result of that size was stored under the first key, when there had been those changes. */
static inline void call_notify_stored(struct call *c, enum notify_flag class, size_t size,
                                      uint64_t changes)
{
    if (size > 0)
        call_notify(c, class, c->command->name, c->argv[1]);
    else if (keyspace_changes(c->ks) != changes)
        call_notify(c, NOTIFY_GENERIC, "del", c->argv[1]);
}

#endif
