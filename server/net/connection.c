#include "server/net/connection.h"

#include <event2/event.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "server/net/limits.h"

/* A buffer larger than this is freed as soon as it is empty; a smaller one when it lies idle. */
enum { BUFFER_KEPT = 1 << 20 };

/* ---- Ending ---- */

void connection_drop(struct connection *c)
{
    struct connections *all = c->all;
    if (c->state == CONNECTION_DEAD)
        return;
    c->state = CONNECTION_DEAD;
    LIST_INSERT_HEAD(&all->dead, c, in_dead);
    all->count--;
    all->dead_bytes += connection_bytes(c);
    connection_weigh(c);
    event_del(&c->reader);
    event_del(&c->writer);
}

void connection_cut_off(struct connection *c, const char *why)
{
    if (c->state != CONNECTION_DEAD)
        notice_limited(&c->all->env->notices, LEVEL_WARNING, "cut off client %" PRIu64 " at %s: %s",
                       c->id, address_show(&c->peer).text, why);
    connection_drop(c);
}

/* A socket that fails is no news, but the operator should learn why a handshake did. */
static void lose(struct connection *c)
{
    if (!c->tls || tls_is_established(c->tls)) {
        connection_drop(c);
        return;
    }
    c->all->stats.handshakes_failed++;
    connection_cut_off(c, tls_failure(c->tls).text);
}

static void flush_later(struct connection *c)
{
    if (!c->unflushed)
        TAILQ_INSERT_TAIL(&c->all->unflushed, c, in_unflushed);
    c->unflushed = true;
}

void connection_close(struct connection *c)
{
    if (c->state != CONNECTION_OPEN)
        return;
    c->state = CONNECTION_CLOSING;
    flush_later(c);
}

void connection_dismiss(struct connection *c, const char *format, ...)
{
    char error[256];
    va_list args;
    va_start(args, format);
    vsnprintf(error, sizeof error, format, args);
    va_end(args);
    if (c->carries_frames)
        connection_drop(c);
    reply_error(&c->reply, "%s", error);
    connection_close(c);
}

static void connection_free(struct connection *c)
{
    struct connections *all = c->all;
    if (all->next_checked == c)
        all->next_checked = TAILQ_NEXT(c, in_all);
    TAILQ_REMOVE(&all->list, c, in_all);
    if (c->runnable)
        TAILQ_REMOVE(&all->runnable, c, in_runnable);
    if (c->unflushed)
        TAILQ_REMOVE(&all->unflushed, c, in_unflushed);

    if (c->tls)
        tls_finish(c->tls);
    tls_free(c->tls);
    socket_close(c->fd);
    buffer_fini(&c->input);
    buffer_fini(&c->reply.out);
    all->handler->free(c);
}

void connection_free_now(struct connection *c)
{
    LIST_REMOVE(c, in_dead);
    c->all->dead_bytes -= min_size(c->all->dead_bytes, connection_bytes(c));
    connection_free(c);
}

void connections_free_dead(struct connections *all)
{
    struct connection *c = LIST_FIRST(&all->dead);
    LIST_INIT(&all->dead);
    all->dead_bytes = 0;
    while (c) {
        struct connection *next = LIST_NEXT(c, in_dead);
        connection_free(c);
        c = next;
    }
}

/* ---- Output ---- */

static void await_room(struct connection *c, bool awaits)
{
    if (awaits != c->awaits_room &&
        (awaits ? event_add(&c->writer, NULL) : event_del(&c->writer)) != 0)
        connection_cut_off(c, "its socket cannot be watched");
    c->awaits_room = awaits;
}

static void finish_closing(struct connection *c)
{
    if (c->input_ended) {
        connection_drop(c);
        return;
    }
    if (c->tls)
        tls_finish(c->tls);
    socket_finish(c->fd);
    c->state = CONNECTION_LINGERING;
}

static ssize_t write_some(struct connection *c, struct slice bytes)
{
    if (c->tls)
        return tls_write(c->tls, bytes);
    return bytes.len > 0 ? socket_write(c->fd, bytes) : 0;
}

static bool has_unsent(const struct connection *c)
{
    return buffer_length(&c->reply.out) > 0 || (c->tls && tls_unsent(c->tls) > 0);
}

void connection_flush(struct connection *c)
{
    struct connections *all = c->all;
    struct buffer *out = &c->reply.out;
    if (out->failed)
        connection_cut_off(c, "there is no memory for its replies");
    if (c->state >= CONNECTION_LINGERING)
        return;

    const bool was_full = connection_is_full(c);
    const ssize_t sent = write_some(c, buffer_slice(out));
    if (sent == SOCKET_FAILED) {
        lose(c);
        return;
    }
    if (sent >= 0 || !c->awaits_room)
        c->drained_at = all->env->clock.awake;
    if (sent > 0) {
        buffer_consume(out, (size_t)sent);
        all->stats.bytes_out += (size_t)sent;
    }
    await_room(c, has_unsent(c));
    if (was_full && !connection_is_full(c))
        connection_wake(c);
    if (c->awaits_room)
        return;
    if (out->capacity > BUFFER_KEPT)
        buffer_fini(out);
    if (c->state == CONNECTION_CLOSING)
        finish_closing(c);
}

/* At once if it may, which is sooner and finds the bytes in cache. */
static void flush_soon(struct connection *c)
{
    if (c->all->holding)
        flush_later(c);
    else
        connection_flush(c);
}

void connections_flush(struct connections *all)
{
    for (struct connection *c; (c = TAILQ_FIRST(&all->unflushed));) {
        TAILQ_REMOVE(&all->unflushed, c, in_unflushed);
        c->unflushed = false;
        connection_flush(c);
        connection_weigh(c);
    }
}

bool connection_admit_message(struct connection *c, size_t bytes)
{
    if (connection_is_full(c))
        connection_cut_off_for_output(c);
    else
        connection_fit_message(c, bytes);
    if (c->state != CONNECTION_OPEN)
        return false;
    flush_later(c);
    return true;
}

static void on_writable(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct connection *c = context;
    clock_read(&c->all->env->clock);
    flush_soon(c);
}

/* ---- Input ---- */

void connection_wake(struct connection *c)
{
    if (!c->runnable)
        TAILQ_INSERT_TAIL(&c->all->runnable, c, in_runnable);
    c->runnable = true;
}

void connection_touch(struct connection *c)
{
    c->active_at = c->all->env->clock.now;
    c->heard_at = c->all->env->clock.awake;
}

static void check_input(struct connection *c)
{
    const bool before_auth = connection_needs_auth(c);
    const size_t limit =
        before_auth ? UNAUTHENTICATED_INPUT : (size_t)c->all->env->settings.max_input;
    if (c->input.failed) {
        connection_dismiss(c, "OOM no memory for this client's input");
    } else if (buffer_length(&c->input) > limit && !c->runnable) {
        c->all->stats.input_limit_reached++;
        connection_dismiss(c, "ERR Protocol error: more than %zu bytes of input are waiting (%s)",
                           limit,
                           before_auth ? "the limit before AUTH" : "client-query-buffer-limit");
    }
}

/* Runs what it can of the kept input, or else of `fresh`, and keeps the rest. */
static void serve(struct connection *c, struct slice fresh)
{
    struct buffer *input = &c->input;
    const bool buffered = buffer_length(input) > 0;
    const struct slice requests = buffered ? buffer_slice(input) : fresh;
    const size_t taken = connection_can_run(c) ? c->all->handler->run(c, requests) : 0;
    if (buffered)
        buffer_consume(input, taken);
    else if (taken < fresh.len)
        buffer_append(input, slice_skip(fresh, taken));

    if (c->state == CONNECTION_OPEN && (input->failed || buffer_length(input) > 0))
        check_input(c);
    if (c->state != CONNECTION_OPEN || (input->capacity > BUFFER_KEPT && !buffer_length(input)))
        buffer_fini(input);
    if (c->input_ended && c->blocked)
        c->all->handler->hurry(c);
    else if (c->input_ended && !c->runnable && !connection_is_full(c))
        connection_close(c);

    flush_soon(c);
    connection_weigh(c);
    connections_fit_memory(c->all);
}

void connection_receive(struct connection *c, struct slice bytes)
{
    c->all->stats.bytes_in += bytes.len;
    connection_touch(c);
    if (buffer_length(&c->input) > 0)
        buffer_append(&c->input, bytes);
    serve(c, bytes);
}

static void on_end_of_input(struct connection *c)
{
    c->input_ended = true;
    event_del(&c->reader);
    if (c->state == CONNECTION_LINGERING || c->carries_frames)
        connection_drop(c);
    else
        serve(c, SLICE(""));
}

static ssize_t read_some(struct connection *c, char *to)
{
    if (!c->tls)
        return socket_read(c->fd, to,
                           connection_needs_auth(c) ? UNAUTHENTICATED_INPUT : READ_BYTES);
    const ssize_t n = tls_read(c->tls, to, READ_BYTES);
    if (tls_unsent(c->tls) > 0) /* of the handshake */
        flush_later(c);
    return n;
}

static void read_and_serve(struct connection *c)
{
    /* A short remnant of the last read goes in front of this one, rather than the other way. */
    char *const to = c->all->scratch + READ_BYTES;
    const ssize_t n = read_some(c, to);
    clock_read(&c->all->env->clock);
    if (n == SOCKET_FAILED) {
        lose(c);
    } else if (n == SOCKET_END) {
        on_end_of_input(c);
    } else if (n > 0 && c->state == CONNECTION_OPEN) {
        const struct slice remnant = buffer_slice(&c->input);
        const size_t moved = remnant.len <= (size_t)n ? remnant.len : 0;
        copy_bytes(to - moved, remnant.ptr, moved);
        buffer_consume(&c->input, moved);
        c->all->stats.bytes_in -= moved;
        connection_receive(c, (struct slice){to - moved, moved + (size_t)n});
    }
    if (n > 0 && c->tls && tls_is_over(c->tls) && c->state != CONNECTION_DEAD)
        read_and_serve(c);
}

static void on_readable(evutil_socket_t fd, short what, void *context)
{
    (void)fd;
    struct connection *c = context;
    if (c->runnable)
        return; /* it has enough to do; the socket will still be readable afterwards */
    /* epoll lists last turn's sockets first, though one that just missed it has waited longer. */
    const unsigned turn = c->all->turn;
    if (what & EV_READ && c->read_on_turn + 1 == turn) {
        event_active(&c->reader, EV_TIMEOUT, 0); /* to the back of this turn */
        return;
    }
    c->read_on_turn = turn;
    read_and_serve(c);
}

void connection_serve_now(struct connection *c)
{
    const size_t waiting = buffer_length(&c->input);
    if (c->runnable && c->state == CONNECTION_OPEN && waiting > 0)
        serve(c, SLICE(""));
    const bool needs_more = buffer_length(&c->input) == waiting;
    if (needs_more && !c->input_ended && c->state != CONNECTION_DEAD)
        read_and_serve(c);
}

void connections_resume(struct connections *all)
{
    all->turn++;
    /* Those who wake again go to the back, for the next turn. */
    struct connection_queue *runnable = &all->runnable;
    const struct connection *const last = TAILQ_LAST(runnable, connection_queue);
    for (struct connection *c = NULL; c != last;) {
        c = TAILQ_FIRST(runnable);
        TAILQ_REMOVE(runnable, c, in_runnable);
        c->runnable = false;
        clock_read(&all->env->clock);
        serve(c, SLICE(""));
    }
}

void connections_wake_paused(struct connections *all)
{
    struct connection *c;
    TAILQ_FOREACH (c, &all->list, in_all)
        if (connection_can_run(c) && (buffer_length(&c->input) > 0 || c->input_ended))
            connection_wake(c);
}

/* ---- Beginning ---- */

bool connection_init(struct connection *c, struct connections *all, int fd,
                     const union address *peer)
{
    const struct env *env = all->env;
    *c = (struct connection){
        .all = all,
        .reply.out.heap = &all->heap,
        .input.heap = &all->heap,
        .fd = fd,
        .authenticated = !env->status.needs_password,
        .id = ++all->last_id,
        .peer = *peer,
        .connected_at = env->clock.now,
        .accepted_at = env->clock.awake,
        .drained_at = env->clock.awake,
    };
    connection_touch(c);
    event_assign(&c->reader, env->events, fd, EV_READ | EV_PERSIST, on_readable, c);
    event_assign(&c->writer, env->events, fd, EV_WRITE | EV_PERSIST, on_writable, c);
    if (event_add(&c->reader, NULL) != 0)
        return false;
    TAILQ_INSERT_TAIL(&all->list, c, in_all);
    all->count++;
    all->stats.accepted++;
    return true;
}

void connection_secure(struct connection *c)
{
    struct connections *all = c->all;
    if (!(c->tls = tls_new(all->certificates.for_clients, &all->heap, c->fd, NULL)))
        connection_cut_off(c, "there is no memory for its TLS");
}

bool connections_init(struct connections *all, struct env *env,
                      const struct connection_handler *handler, void *owner)
{
    *all = (struct connections){.env = env, .handler = handler, .owner = owner};
    heap_use_arena(&all->heap);
    TAILQ_INIT(&all->list);
    TAILQ_INIT(&all->runnable);
    TAILQ_INIT(&all->unflushed);
    /* It is mostly room that is seldom touched, so it is not counted as used. */
    return (all->scratch = malloc(2 * READ_BYTES)) != NULL;
}

void connections_drop_all(struct connections *all)
{
    struct connection *c;
    TAILQ_FOREACH (c, &all->list, in_all)
        connection_drop(c);
}

void connections_fini(struct connections *all)
{
    certificates_fini(&all->certificates);
    free(all->scratch);
    heap_fini(&all->heap);
}
