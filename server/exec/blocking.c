#include "server/exec/blocking.h"

#include <assert.h>
#include <event2/event.h>

#include "server/exec/acl.h"
#include "server/exec/notify.h"

/* The bytes of the request, and then of the terms' destination, follow argv. */
struct blocked {
    struct client *client;
    struct command_entry *entry;
    const struct command *command;
    struct block_terms terms;
    int64_t deadline, next_attempt; /* INT64_MAX for none */
    struct event timer;
    struct subscription_list keys;
    uint64_t commit;               /* of the changes that it saw before they were logged, or 0 */
    LIST_ENTRY(blocked) in_polled; /* if it has no keys */
    size_t bytes, argc;
    struct slice argv[];
};

static size_t space_of(const struct keyspace *ks, size_t queue)
{
    return keyspace_number(ks) * QUEUES_A_KEY + queue;
}

static struct call call_of(const struct blocked *b)
{
    struct call c = call_for(b->client);
    c.entry = b->entry;
    c.command = b->command;
    c.argv = b->argv;
    c.argc = b->argc;
    return c;
}

static void set_timer(struct blocked *b)
{
    const int64_t now = b->client->executor->env->clock.now;
    const int64_t when = b->next_attempt < b->deadline ? b->next_attempt : b->deadline;
    const int64_t left = when > now ? when - now : 0;
    if (when != INT64_MAX &&
        event_add(&b->timer, &(struct timeval){left / SECOND, left % SECOND}) != 0)
        connection_cut_off(&b->client->connection, "there is no memory for its timer");
}

static void attempt_again_at(struct blocked *b, int64_t when)
{
    b->next_attempt = when;
    set_timer(b);
}

/* Only the first in line watches the clock, so when it leaves, the next must. */
static void hand_over_clock(const struct blocked *b)
{
    const struct subscription *own = LIST_FIRST(&b->keys.list), *next = TAILQ_NEXT(own, in_topic);
    if (next && own == TAILQ_FIRST(&own->topic->subscriptions))
        attempt_again_at(next->client->blocked, 0);
}

void unblock_silently(struct client *client)
{
    struct executor *x = client->executor;
    struct blocked *b = client->blocked;
    if (!b)
        return;
    if (b->keys.count == 0)
        LIST_REMOVE(b, in_polled);
    else if (b->terms.waits_for_due)
        hand_over_clock(b);
    unsubscribe_all(&x->awaited, &b->keys);
    event_del(&b->timer);
    heap_free(&x->connections->heap, b);
    client->blocked = NULL;
    client->connection.blocked = false;
    x->blocked_count--;
}

static void resume(struct client *client)
{
    unblock_silently(client);
    connection_touch(&client->connection);
    connection_wake(&client->connection);
}

static bool attempt(struct blocked *b, bool up)
{
    struct call c = call_of(b);
    b->terms.again_in = 0;
    if (!b->terms.attempt(&c, &b->terms, up)) {
        if (b->terms.again_in > 0)
            attempt_again_at(b, c.env->clock.now + b->terms.again_in);
        return false;
    }
    if (b->command->flags & CMD_DATA) {
        journal_hold(c.executor->journal, &c.client->connection, c.reply_start);
        if (!up) /* else this may be the middle of another client's transaction */
            journal_mark(c.executor->journal);
    }
    notify_flush(c.executor);
    resume(b->client);
    return true;
}

void unblock_by_timeout(struct client *client)
{
    attempt(client->blocked, true);
}

void unblock_with_error(struct client *client, const char *error)
{
    struct call c = call_of(client->blocked);
    call_error(&c, "%s", error);
    resume(client);
}

void blocking_recheck(struct client *client)
{
    struct call c = call_of(client->blocked);
    if (!call_is_allowed(&c, client))
        resume(client);
}

/* The attempt that is asked for comes at the end of the turn, with the others. */
static void on_timer(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct blocked *b = context;
    struct executor *x = b->client->executor;
    const int64_t now = clock_read(&x->env->clock);
    if (now >= b->deadline) {
        attempt(b, true);
        return;
    }
    if (now >= b->next_attempt) {
        b->next_attempt = INT64_MAX;
        if (b->keys.count > 0)
            topic_mark(&x->awaited, LIST_FIRST(&b->keys.list)->topic, true);
    }
    set_timer(b); /* libevent's clock is coarse, so it may have been early */
}

static void limit(struct blocked *b, int64_t milliseconds)
{
    const int64_t century = (int64_t)100 * 365 * 24 * 3600 * 1000; /* a timer holds no more */
    if (milliseconds == 0 || milliseconds > century)
        return;
    const int64_t deadline = clock_after(&b->client->executor->env->clock, milliseconds);
    if (deadline < b->deadline) {
        b->deadline = deadline;
        set_timer(b);
    }
}

void blocking_hurry(struct client *client)
{
    enum { PATIENCE = 60 * 1000 };
    if (client->blocked->keys.count > 0)
        unblock_by_timeout(client);
    else
        limit(client->blocked, PATIENCE);
}

static struct blocked *blocked_new(const struct call *c, const struct block_terms *terms)
{
    const size_t request = slices_size(c->argv, c->argc), bytes = request + terms->destination.len;
    struct blocked *b = heap_alloc(&c->executor->connections->heap, sizeof *b + bytes);
    if (!b)
        return NULL;
    *b = (struct blocked){c->client,
                          c->entry,
                          c->command,
                          *terms,
                          .deadline = INT64_MAX,
                          .next_attempt = INT64_MAX,
                          .bytes = bytes,
                          .argc = c->argc};
    slices_copy(b->argv, c->argv, c->argc);
    char *const destination = (char *)b->argv + request;
    copy_bytes(destination, terms->destination.ptr, terms->destination.len);
    b->terms.destination.ptr = destination;
    return b;
}

void block_client(struct call *c, struct block_terms *terms, const struct slice *keys, size_t n)
{
    struct executor *x = c->executor;
    if (!c->client || c->client->transaction.running) {
        terms->attempt(c, terms, true);
        return;
    }
    struct blocked *b = blocked_new(c, terms);
    if (!b) {
        if (n == 0) /* its command may have changed something already, so it must not fail */
            terms->attempt(c, terms, true);
        else
            call_no_memory(c);
        return;
    }
    const size_t space = space_of(c->ks, terms->waits_for_due ? QUEUE_OF_DUE : terms->type);
    for (size_t i = 0; i < n; i++) {
        if (!subscribe(&x->awaited, space, keys[i], c->client, &b->keys)) {
            unsubscribe_all(&x->awaited, &b->keys);
            heap_free(&x->connections->heap, b);
            call_no_memory(c);
            return;
        }
    }
    if (n == 0)
        LIST_INSERT_HEAD(&x->polled, b, in_polled);
    if (journal_is_holding(x->journal) && !(c->command->flags & CMD_ADMIN))
        b->commit = x->journal->commits + 1;
    c->client->blocked = b;
    c->client->connection.blocked = true;
    x->blocked_count++;
    evtimer_assign(&b->timer, x->env->events, on_timer, b);
    limit(b, terms->milliseconds);
    if (terms->waits_for_due)
        topic_mark(&x->awaited, LIST_FIRST(&b->keys.list)->topic, true);
    else if (terms->again_in > 0)
        attempt_again_at(b, x->env->clock.now + terms->again_in);
}

bool blocking_has_others_due(const struct call *c, struct slice key)
{
    return c->client && !c->client->transaction.running &&
           topic_named(&c->executor->awaited, space_of(c->ks, QUEUE_OF_DUE), key);
}

size_t blocking_bytes(const struct client *client)
{
    const struct blocked *b = client->blocked;
    return b ? b->keys.bytes + b->bytes : 0;
}

void blocking_observe(struct executor *x, const struct keyspace *ks, const struct effect *effect)
{
    const bool may_add = effect->kind == EFFECT_ZADD || effect->kind == EFFECT_LSET ||
                         effect->kind == EFFECT_REPLACE || effect->kind == EFFECT_RENAME ||
                         effect->kind == EFFECT_UNHIDE;
    if (!may_add || effect->repeats_key)
        return;
    for (size_t queue = 0; queue < QUEUES_A_KEY; queue++) {
        struct topic *topic = topic_named(&x->awaited, space_of(ks, queue), effect->key);
        if (topic)
            topic_mark(&x->awaited, topic, true);
    }
}

void blocking_serve_keys(struct executor *x)
{
    if (x->env->status.pause != PAUSE_NONE || x->env->status.write_refusal.text[0])
        return;
    /* Serving a topic's last client frees it, and so unmarks it. */
    for (struct topic *topic; (topic = TAILQ_FIRST(&x->awaited.marked));) {
        struct client *client = TAILQ_FIRST(&topic->subscriptions)->client;
        assert(client->blocked);
        client->blocked->terms.key = topic->name;
        if (client->connection.state != CONNECTION_OPEN)
            unblock_silently(client);
        else if (!attempt(client->blocked, false))
            topic_mark(&x->awaited, topic, false);
    }
}

void blocking_poll(struct executor *x)
{
    for (struct blocked *b = LIST_FIRST(&x->polled), *next; b; b = next) {
        next = LIST_NEXT(b, in_polled);
        attempt(b, false);
    }
}

void blocking_undo(struct executor *x, const char *error)
{
    for (struct client *client = client_first(x); client; client = client_next(client))
        if (client->blocked && client->blocked->commit == x->journal->commits)
            unblock_with_error(client, error);
}

void blocking_fail_all(struct executor *x, const char *error)
{
    for (struct client *client = client_first(x); client; client = client_next(client))
        if (client->blocked)
            unblock_with_error(client, error);
}
