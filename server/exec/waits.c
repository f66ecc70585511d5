#include "server/exec/waits.h"

#include <assert.h>
#include <event2/event.h>

#include "server/server.h"

struct wait {
    struct client *client;
    struct listing *listing;
    const struct command *command;
    struct wait_terms terms;
    int64_t deadline;
    struct event timer;
    struct interests keys;
    bool uncommitted;           /* it began on this turn, and counts on the turn's changes */
    LIST_ENTRY(wait) in_polled; /* if it has no keys */
};

static struct call call_of(const struct wait *w)
{
    struct call c = call_for(w->client);
    c.listing = w->listing;
    c.command = w->command;
    return c;
}

void wait_cancel(struct client *client)
{
    struct server *server = client->server;
    struct wait *w = client->wait;
    if (!w)
        return;
    if (w->keys.count == 0)
        LIST_REMOVE(w, in_polled);
    roster_leave_all(&server->awaited, &w->keys);
    event_del(&w->timer);
    heap_free(&server->buffers, w);
    client->wait = NULL;
    server->clients.waiting--;
}

static void resume(struct client *client)
{
    wait_cancel(client);
    client->active_at = client->server->clock.now;
    client->heard_at = client->server->clock.awake;
    client_wake(client);
}

static bool attempt(struct wait *w, bool up)
{
    struct call c = call_of(w);
    if (!w->terms.attempt(&c, &w->terms, up))
        return false;
    if (w->command->flags & CMD_DATA)
        journal_hold(&c);
    resume(w->client);
    return true;
}

void wait_give_up(struct client *client)
{
    attempt(client->wait, true);
}

void wait_fail(struct client *client, const char *error)
{
    struct call c = call_of(client->wait);
    call_error(&c, "%s", error);
    resume(client);
}

static void set_timer(struct wait *w)
{
    const int64_t left = w->deadline - w->client->server->clock.now;
    if (event_add(&w->timer, &(struct timeval){left / SECOND, left % SECOND}) != 0)
        client_cut_off(w->client, "there is no memory for its timer");
}

static void on_timer(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct wait *w = context;
    if (server_read_clock(w->client->server) < w->deadline)
        set_timer(w); /* libevent's clock is coarse */
    else
        attempt(w, true);
}

static void limit(struct wait *w, int64_t milliseconds)
{
    const int64_t century = (int64_t)100 * 365 * 24 * 3600 * 1000;
    if (milliseconds == 0 || milliseconds > century)
        return;
    const int64_t deadline = w->client->server->clock.now + milliseconds * MILLISECOND;
    if (deadline < w->deadline) {
        w->deadline = deadline;
        set_timer(w);
    }
}

void wait_hurry(struct client *client)
{
    enum { PATIENCE = 60 * 1000 };
    if (client->wait->keys.count > 0)
        wait_give_up(client);
    else
        limit(client->wait, PATIENCE);
}

void wait_begin(struct call *c, const struct wait_terms *terms, const struct slice *keys, size_t n)
{
    struct server *server = c->server;
    if (c->client->transaction.running) {
        terms->attempt(c, terms, true);
        return;
    }
    struct wait *w = heap_alloc(&server->buffers, sizeof *w);
    if (!w) {
        if (n == 0) /* its command may have changed something already, so it must not fail */
            terms->attempt(c, terms, true);
        else
            call_no_memory(c);
        return;
    }
    *w = (struct wait){c->client, c->listing, c->command, *terms, .deadline = INT64_MAX};
    for (size_t i = 0; i < n; i++) {
        if (!roster_join(&server->awaited, keys[i], c->client, &w->keys)) {
            roster_leave_all(&server->awaited, &w->keys);
            heap_free(&server->buffers, w);
            call_no_memory(c);
            return;
        }
    }
    if (n == 0)
        LIST_INSERT_HEAD(&server->polled, w, in_polled);
    w->uncommitted = journal_is_holding(&server->journal) && !(c->command->flags & CMD_ADMIN);
    c->client->wait = w;
    server->clients.waiting++;
    evtimer_assign(&w->timer, server->events, on_timer, w);
    limit(w, terms->milliseconds);
}

size_t wait_bytes(const struct client *client)
{
    return client->wait ? client->wait->keys.bytes : 0;
}

void waits_notice(struct server *server, const struct effect *effect)
{
    struct topic *topic = effect->kind == EFFECT_ZADD || effect->kind == EFFECT_REPLACE
                              ? roster_find(&server->awaited, effect->key)
                              : NULL;
    if (topic)
        roster_mark(&server->awaited, topic, true);
}

void waits_serve_keys(struct server *server)
{
    /* Serving a topic's last client frees it, and so unmarks it. */
    for (struct topic *topic; (topic = TAILQ_FIRST(&server->awaited.marked));) {
        struct client *client = TAILQ_FIRST(&topic->interests)->client;
        assert(client->wait);
        client->wait->terms.key = topic->name;
        if (client->state != CLIENT_OPEN)
            wait_cancel(client);
        else if (!attempt(client->wait, false))
            roster_mark(&server->awaited, topic, false);
    }
}

void waits_poll(struct server *server)
{
    for (struct wait *w = LIST_FIRST(&server->polled), *next; w; w = next) {
        next = LIST_NEXT(w, in_polled);
        w->uncommitted = false;
        attempt(w, false);
    }
}

void waits_undo(struct server *server, const char *error)
{
    for (struct wait *w = LIST_FIRST(&server->polled), *next; w; w = next) {
        next = LIST_NEXT(w, in_polled);
        if (w->uncommitted)
            wait_fail(w->client, error);
    }
}
