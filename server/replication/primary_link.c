/* Reaching the primary, and giving up on it. */
#include "server/replication/primary_link.h"

#include <errno.h>
#include <event2/event.h>
#include <netdb.h>
#include <stdio.h>

enum { RETRY = SECOND / 2, CONNECT_TIMEOUT = 5 * SECOND, READ_STEP = 512 * 1024 };

static void close_socket(struct primary_link *link)
{
    if (link->fd >= 0) {
        event_del(&link->event);
        socket_close(link->fd);
    }
    tls_free(link->tls);
    link->tls = NULL;
    link->fd = -1;
}

static void disconnect(struct primary_link *link)
{
    close_socket(link);
    if (link->state == LINK_UP)
        link->down_since = link->env->clock.now;
    link->state = LINK_RESTING;
    link->paused = false;
    buffer_fini(&link->in);
    buffer_fini(&link->out);
    link_drop_copy(link);
}

bool link_fail(struct primary_link *link, const char *format, ...)
{
    const struct host_port *primary = &link->env->settings.replicaof;
    char why[sizeof link->error.text];
    va_list args;
    va_start(args, format);
    vsnprintf(why, sizeof why, format, args);
    va_end(args);

    const struct fault before = link->error;
    fault_set(&link->error, "%s", why);
    if (strcmp(before.text, link->error.text) != 0)
        warning("cannot follow the primary at %s:%u: %s", primary->host, primary->port, why);
    link->retry_at = link->env->clock.now + (link->state == LINK_UP ? 0 : RETRY);
    disconnect(link);
    env_update_status(link->env);
    return false;
}

void link_lose(struct primary_link *link)
{
    link_fail(link, "%s", link->tls ? tls_failure(link->tls).text : strerror(errno));
}

bool link_fall_behind(struct primary_link *link, const char *why)
{
    link->promotable = false;
    return link_fail(link, "%s", why);
}

/* ---- Connecting ---- */

static const char *hint_of_tls(const struct primary_link *link)
{
    if (link->tls)
        return tls_is_established(link->tls) ? "" : "; is that its tls-port?";
    return link->state < LINK_COPYING ? "; if that is a tls-port, set tls-replication" : "";
}

static void on_readable(evutil_socket_t fd, short what, void *context)
{
    (void)what;
    struct primary_link *link = context;
    clock_read(&link->env->clock);
    if (link->state >= LINK_COPYING && link->env->status.pause != PAUSE_NONE) {
        link->paused = event_del(&link->event) == 0;
        return;
    }
    char *to = buffer_room(&link->in, READ_STEP);
    if (!to) {
        link_fail(link, "%s", strerror(ENOMEM));
        return;
    }
    const ssize_t n =
        link->tls ? tls_read(link->tls, to, READ_STEP) : socket_read(fd, to, READ_STEP);
    if (n == SOCKET_FAILED)
        link_lose(link);
    else if (n == SOCKET_END)
        link_fail(link, "it closed the connection%s", hint_of_tls(link));
    else if (n == SOCKET_NOT_NOW && link->tls)
        link_send(link); /* the greeting has been waiting for the handshake */
    if (n <= 0)
        return;
    link->in.end += (size_t)n;
    link->heard_at = link->env->clock.awake;
    link_receive(link);
    if (link->state >= LINK_COPYING)
        link->fed_at = link->heard_at;
    if (buffer_length(&link->in) == 0 && link->in.capacity > 4 * READ_STEP)
        buffer_fini(&link->in);
}

static bool watch(struct primary_link *link, short what, event_callback_fn callback)
{
    event_assign(&link->event, link->env->events, link->fd, what, callback, link);
    clock_read(&link->env->clock);
    link->heard_at = link->env->clock.awake;
    return event_add(&link->event, NULL) == 0 || link_fail(link, "its socket cannot be watched");
}

static void on_connected(evutil_socket_t fd, short what, void *context);

/* `error` is the errno of the last attempt. */
static void connect_to_next(struct primary_link *link, int error)
{
    close_socket(link);
    link->state = LINK_CONNECTING;
    while (link->tried < link->addresses.count) {
        if ((link->fd = socket_connect(&link->addresses.items[link->tried++])) >= 0) {
            watch(link, EV_WRITE, on_connected);
            return;
        }
        error = errno;
    }
    link_fail(link, "%s", strerror(error));
}

static bool secure(struct primary_link *link)
{
    const struct settings *s = &link->env->settings;
    struct tls_context *context = link->replication->journal->connections->certificates.for_primary;
    const char *name = s->tls_primary_name[0] ? s->tls_primary_name : s->replicaof.host;
    return !context || (link->tls = tls_new(context, &link->env->work, link->fd, name)) ||
           link_fail(link, "there is no memory for TLS");
}

static void on_connected(evutil_socket_t fd, short what, void *context)
{
    (void)what;
    struct primary_link *link = context;
    const int error = socket_error(fd);
    if (error) {
        connect_to_next(link, error);
    } else if (watch(link, EV_READ | EV_PERSIST, on_readable) && secure(link)) {
        link->worked = link->addresses.items[link->tried - 1];
        socket_tune(fd, (int)link->env->settings.tcp_keepalive);
        link_open_conversation(link);
    }
}

/* Sentinel takes a replica that comes from another address for another replica. */
static void connect_to_first(struct primary_link *link)
{
    union address *items = link->addresses.items;
    for (size_t i = 1; i < link->addresses.count; i++) {
        if (address_equal(&items[i], &link->worked)) {
            items[i] = items[0];
            items[0] = link->worked;
        }
    }
    link->tried = 0;
    connect_to_next(link, EHOSTUNREACH);
}

static void on_resolved(evutil_socket_t fd, short what, void *context)
{
    (void)what;
    struct primary_link *link = context;
    lookup_finish(fd, &link->addresses);
    if (link->addresses.error)
        link_fail(link, "%s", gai_strerror(link->addresses.error));
    else
        connect_to_first(link);
}

static void resolve(struct primary_link *link)
{
    const struct host_port *primary = &link->env->settings.replicaof;
    link->state = LINK_RESOLVING;
    if (lookup_numeric(primary, &link->addresses))
        connect_to_first(link);
    else if ((link->fd = lookup_start(primary)) >= 0)
        watch(link, EV_READ, on_resolved);
    else
        link_fail(link, "its name cannot be looked up: %s", strerror(errno));
}

/* ---- Time ---- */

/* NULL, or why this server can keep nothing that it is sent. */
static const char *own_failure(const struct replication *r)
{
    if (r->journal->log && log_failure(r->journal->log))
        return log_failure(r->journal->log);
    return r->role_failure.text[0] ? r->role_failure.text : NULL;
}

static void wait_out_pause(struct primary_link *link)
{
    link->heard_at = link->fed_at = link->env->clock.awake;
    link->paused = link->env->status.pause != PAUSE_NONE;
    if (!link->paused)
        watch(link, EV_READ | EV_PERSIST, on_readable);
}

void link_tick(struct primary_link *link)
{
    const struct replication *r = link->replication;
    const int64_t silence = r->env->clock.awake - link->heard_at;
    if (own_failure(r) && r->failover.state != FAILOVER_HANDING_OVER) {
        link_fall_behind(link, own_failure(r));
    } else if (link->state == LINK_RESTING) {
        if (r->env->clock.now >= link->retry_at &&
            !(r->journal->log && log_is_loading(r->journal->log)))
            resolve(link);
    } else if (link->paused) {
        wait_out_pause(link);
    } else if (link->state == LINK_CONNECTING && silence > CONNECT_TIMEOUT) {
        connect_to_next(link, ETIMEDOUT);
    } else if (silence > r->env->settings.repl_timeout * SECOND && link->state != LINK_CONNECTING) {
        link_fail(link, "%s for repl-timeout",
                  link->state == LINK_RESOLVING ? "its name was not found" : "it was silent");
    } else if (link->state == LINK_UP && link_greeting_is_outdated(link)) {
        disconnect(link);
        resolve(link);
    }
}

/* ---- Beginning and end ---- */

void link_restart(struct primary_link *link)
{
    const struct host_port *primary = &link->env->settings.replicaof;
    disconnect(link);
    link->retry_at = 0;
    link->fed_at = link->env->clock.awake;
    link->unanswered = 0;
    link->found_itself = link->found_unrelated = false;
    link->error.text[0] = '\0';
    if (primary->host[0]) {
        notice("now a replica of %s:%u", primary->host, primary->port);
        link_tick(link);
    } else {
        link->promotable = false;
        link->down_since = 0;
    }
}

bool link_overrule(struct primary_link *link)
{
    if (!link->found_unrelated)
        return false;
    notice("REPLICAOF lets the primary's data replace the data here");
    link->consents = true;
    return true;
}

struct primary_link *link_new(struct replication *r)
{
    struct heap *heap = &r->env->work;
    struct primary_link *link = heap_alloc(heap, sizeof *link);
    if (link)
        *link = (struct primary_link){
            .replication = r, .env = r->env, .fd = -1, .in.heap = heap, .out.heap = heap};
    return link;
}

void link_free(struct primary_link *link)
{
    if (!link)
        return;
    disconnect(link);
    heap_free(&link->env->work, link);
}
