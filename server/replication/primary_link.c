/* Reaching the primary, and what is said to it. */
#include "server/replication/primary_link.h"

#include <errno.h>
#include <event2/event.h>
#include <inttypes.h>
#include <netdb.h>
#include <stdio.h>

enum { RETRY = SECOND / 2, CONNECT_TIMEOUT = 5 * SECOND, READ_STEP = 512 * 1024 };

static void disconnect(struct primary_link *link)
{
    if (link->fd >= 0) {
        event_del(&link->event);
        socket_close(link->fd);
    }
    if (link->state == LINK_UP)
        link->down_since = link->env->clock.now;
    link->fd = -1;
    link->state = LINK_RESTING;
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
        notice("cannot follow the primary at %s:%u: %s", primary->host, primary->port, why);
    link->retry_at = link->env->clock.now + (link->state == LINK_UP ? 0 : RETRY);
    disconnect(link);
    env_update_status(link->env);
    return false;
}

/* ---- Speaking ---- */

static void send_pending(struct primary_link *link)
{
    const ssize_t sent = socket_write(link->fd, buffer_slice(&link->out));
    link->spoke_at = link->env->clock.now;
    if (link->out.failed || sent == SOCKET_FAILED)
        link_fail(link, "%s", strerror(link->out.failed ? ENOMEM : errno));
    else if (sent > 0)
        buffer_consume(&link->out, (size_t)sent);
}

static void greet(struct primary_link *link)
{
    const struct replication *r = link->replication;
    const char *password = r->env->settings.masterauth;
    struct reply request = {.out = link->out}; /* which has the form of an array reply */
    if (password[0]) {
        reply_array(&request, 2);
        reply_text(&request, "AUTH");
        reply_text(&request, password);
    }
    link->out = request.out;
    buffer_printf(&link->out, "REPLSTREAM %d %s %" PRIu64 " %u\r\n", STREAM_VERSION, r->id,
                  r->backlog.end, r->listeners->port);
    link->state = password[0] ? LINK_AUTHENTICATING : LINK_GREETING;
    send_pending(link);
}

void link_acknowledge(struct primary_link *link)
{
    const struct replication *r = link->replication;
    const uint64_t offset = r->backlog.end;
    const bool up = link->state == LINK_UP, news = up && offset != link->acknowledged;
    if (link->state < LINK_AUTHENTICATING || (!news && r->env->clock.now - link->spoke_at < RETRY))
        return;
    if (buffer_length(&link->out) == 0 && up)
        buffer_printf(&link->out, "REPLACK %" PRIu64 "\r\n", link->acknowledged = offset);
    else if (buffer_length(&link->out) == 0)
        buffer_append(&link->out, SLICE("\r\n")); /* a sign of life */
    send_pending(link);
}

/* ---- Connecting ---- */

static void on_readable(evutil_socket_t fd, short what, void *context)
{
    (void)what;
    struct primary_link *link = context;
    clock_read(&link->env->clock);
    char *to = buffer_room(&link->in, READ_STEP);
    errno = ENOMEM;
    const ssize_t n = to ? socket_read(fd, to, READ_STEP) : SOCKET_FAILED;
    if (n == SOCKET_FAILED || n == SOCKET_END)
        link_fail(link, "%s", n == SOCKET_END ? "it closed the connection" : strerror(errno));
    if (n <= 0)
        return;
    link->in.end += (size_t)n;
    link->heard_at = link->env->clock.awake;
    link_receive(link);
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

static void on_connected(evutil_socket_t fd, short what, void *context)
{
    (void)what;
    struct primary_link *link = context;
    const int error = socket_error(fd);
    if (error) {
        link_fail(link, "%s", strerror(error));
    } else if (watch(link, EV_READ | EV_PERSIST, on_readable)) {
        socket_tune(fd, (int)link->env->settings.tcp_keepalive);
        greet(link);
    }
}

static void resolve(void *context)
{
    struct primary_link *link = context;
    struct addrinfo *all;
    link->lookup.error =
        getaddrinfo(link->lookup.host, NULL, &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &all);
    if (link->lookup.error)
        return;
    const struct addrinfo *a = all;
    for (unsigned i = 0; i < link->lookup.attempts % 12; i++)
        a = a->ai_next ? a->ai_next : all;
    memcpy(&link->lookup.address, a->ai_addr, min_size(a->ai_addrlen, sizeof(union address)));
    freeaddrinfo(all);
}

static void was_resolved(void *context)
{
    struct primary_link *link = context;
    link->lookup.attempts++;
    if (link->state != LINK_RESOLVING)
        return; /* it was restarted meanwhile */
    if (link->lookup.error) {
        link_fail(link, "%s", gai_strerror(link->lookup.error));
        return;
    }
    address_set_port(&link->lookup.address, link->env->settings.replicaof.port);
    link->state = LINK_CONNECTING;
    if ((link->fd = socket_connect(&link->lookup.address)) < 0)
        link_fail(link, "%s", strerror(errno));
    else
        watch(link, EV_WRITE, on_connected);
}

void link_tick(struct primary_link *link)
{
    const struct replication *r = link->replication;
    const int64_t silence = r->env->clock.awake - link->heard_at;
    const struct log *log = r->journal->log;
    if (link->state == LINK_CONNECTING && silence > CONNECT_TIMEOUT) {
        link_fail(link, "%s", strerror(ETIMEDOUT));
    } else if (link->state > LINK_CONNECTING && silence > r->env->settings.repl_timeout * SECOND) {
        link_fail(link, "it was silent for repl-timeout");
    } else if (link->state != LINK_RESTING && log && log_failure(log)) {
        link_fail(link, "%s", log_failure(log));
    } else if (link->state == LINK_RESTING && r->env->clock.now >= link->retry_at &&
               !job_is_running(&link->resolver) &&
               !(log && (log_is_loading(log) || log_failure(log)))) {
        link->state = LINK_RESOLVING;
        memcpy(link->lookup.host, r->env->settings.replicaof.host, HOST_MAX);
        job_start(&link->resolver, resolve, was_resolved);
    }
}

void link_restart(struct primary_link *link)
{
    const struct host_port *primary = &link->env->settings.replicaof;
    disconnect(link);
    link->retry_at = 0;
    link->error.text[0] = '\0';
    if (primary->host[0]) {
        notice("now a replica of %s:%u", primary->host, primary->port);
        link_tick(link);
    } else {
        link->has_copy = false;
        link->down_since = 0;
    }
}

struct primary_link *link_new(struct replication *r)
{
    struct heap *heap = &r->env->work;
    struct primary_link *link = heap_alloc(heap, sizeof *link);
    if (!link)
        return NULL;
    *link = (struct primary_link){
        .replication = r, .env = r->env, .fd = -1, .in.heap = heap, .out.heap = heap};
    if (job_init(&link->resolver, r->env->events, link))
        return link;
    link_free(link);
    return NULL;
}

void link_free(struct primary_link *link)
{
    if (!link)
        return;
    disconnect(link);
    job_fini(&link->resolver);
    heap_free(&link->env->work, link);
}
