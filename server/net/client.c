#include "server/net/client.h"

#include <event2/event.h>
#include <inttypes.h>
#include <stdio.h>

#include "server/exec/batch.h"
#include "server/server.h"

/* A buffer larger than this is freed as soon as it is empty; a smaller one when it lies idle. */
enum { BUFFER_KEPT = 1 << 20 };

/* ---- Ending ---- */

void client_drop(struct client *client)
{
    struct clients *all = &client->server->clients;
    if (client->state == CLIENT_DEAD)
        return;
    client->state = CLIENT_DEAD;
    LIST_INSERT_HEAD(&all->dead, client, in_dead);
    all->count--;
    all->dead_bytes += client_bytes(client);
    client_weigh(client);
    event_del(&client->reader);
    event_del(&client->writer);
}

void client_cut_off(struct client *client, const char *why)
{
    if (client->state != CLIENT_DEAD)
        server_complain(client->server, "cut off client %" PRIu64 " at %s: %s", client->id,
                        address_show(&client->peer).text, why);
    client_drop(client);
}

static void flush_later(struct client *client)
{
    if (!client->unflushed)
        TAILQ_INSERT_TAIL(&client->server->clients.unflushed, client, in_unflushed);
    client->unflushed = true;
}

void client_close(struct client *client)
{
    if (client->state != CLIENT_OPEN)
        return;
    client->state = CLIENT_CLOSING;
    flush_later(client);
}

void client_dismiss(struct client *client, const char *format, ...)
{
    char error[256];
    va_list args;
    va_start(args, format);
    vsnprintf(error, sizeof error, format, args);
    va_end(args);
    if (client->replica)
        client_drop(client); /* it reads frames, not replies */
    reply_error(&client->reply, "%s", error);
    client_close(client);
}

void client_reset(struct client *client)
{
    transaction_discard(client);
    roster_leave_all(&client->server->channels, &client->channels);
    roster_leave_all(&client->server->patterns, &client->patterns);
    if (client->monitoring)
        LIST_REMOVE(client, in_monitors);
    client->monitoring = false;
}

static void client_free(struct client *client)
{
    struct server *server = client->server;
    struct clients *all = &server->clients;
    wait_cancel(client);
    client_reset(client);
    replica_free(client->replica);
    if (all->next_checked == client)
        all->next_checked = TAILQ_NEXT(client, in_all);
    TAILQ_REMOVE(&all->all, client, in_all);
    if (client->runnable)
        TAILQ_REMOVE(&all->runnable, client, in_runnable);
    if (client->unflushed)
        TAILQ_REMOVE(&all->unflushed, client, in_unflushed);

    socket_close(client->fd);
    buffer_fini(&client->input);
    buffer_fini(&client->reply.out);
    for (size_t i = 0; i < LABELS; i++)
        heap_free(&server->buffers, client->labels[i]);
    heap_free(&server->buffers, client);
}

void clients_bury(struct server *server)
{
    struct client *client = LIST_FIRST(&server->clients.dead);
    LIST_INIT(&server->clients.dead);
    server->clients.dead_bytes = 0;
    while (client) {
        struct client *next = LIST_NEXT(client, in_dead);
        client_free(client);
        client = next;
    }
}

/* ---- Output ---- */

static void await_room(struct client *client, bool awaits)
{
    if (awaits != client->awaits_room &&
        (awaits ? event_add(&client->writer, NULL) : event_del(&client->writer)) != 0)
        client_cut_off(client, "its socket cannot be watched");
    client->awaits_room = awaits;
}

static void finish_closing(struct client *client)
{
    if (client->input_ended) {
        client_drop(client);
        return;
    }
    socket_finish(client->fd);
    client->state = CLIENT_LINGERING;
}

void client_flush(struct client *client)
{
    struct server *server = client->server;
    struct buffer *out = &client->reply.out;
    if (out->failed)
        client_cut_off(client, "there is no memory for its replies");
    if (client->state >= CLIENT_LINGERING)
        return;

    const bool was_full = client_is_full(client);
    const ssize_t sent = buffer_length(out) > 0 ? socket_write(client->fd, buffer_slice(out)) : 0;
    if (sent == SOCKET_FAILED) {
        client_drop(client);
        return;
    }
    if (sent >= 0 || !client->awaits_room)
        client->drained_at = server->clock.awake;
    if (sent > 0) {
        buffer_consume(out, (size_t)sent);
        server->stats.bytes_out += (size_t)sent;
    }
    await_room(client, buffer_length(out) > 0);
    if (was_full && !client_is_full(client))
        client_wake(client);
    if (buffer_length(out) > 0)
        return;
    if (out->capacity > BUFFER_KEPT)
        buffer_fini(out);
    if (client->state == CLIENT_CLOSING)
        finish_closing(client);
}

/* At once, which is sooner and finds the bytes in cache, unless they may tell of unlogged writes.
 */
static void flush_soon(struct client *client)
{
    if (journal_is_holding(&client->server->journal))
        flush_later(client);
    else
        client_flush(client);
}

void clients_flush(struct server *server)
{
    for (struct client *client; (client = TAILQ_FIRST(&server->clients.unflushed));) {
        TAILQ_REMOVE(&server->clients.unflushed, client, in_unflushed);
        client->unflushed = false;
        client_flush(client);
        client_weigh(client);
    }
}

struct reply *client_mailbox(struct client *client, size_t bytes)
{
    if (client_is_full(client))
        client_cut_off_for_output(client);
    else
        client_fit_message(client, bytes);
    if (client->state != CLIENT_OPEN)
        return NULL;
    flush_later(client);
    struct reply *aside = client->transaction.aside;
    if (aside)
        aside->resp3 = client->reply.resp3;
    return aside ? aside : &client->reply;
}

static void on_writable(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct client *client = context;
    server_read_clock(client->server);
    flush_soon(client);
}

/* ---- Input ---- */

void client_wake(struct client *client)
{
    if (!client->runnable)
        TAILQ_INSERT_TAIL(&client->server->clients.runnable, client, in_runnable);
    client->runnable = true;
}

static void check_input(struct client *client)
{
    const bool stranger = client_needs_auth(client);
    const size_t limit = stranger ? STRANGER_INPUT : (size_t)client->server->settings.max_input;
    if (client->input.failed) {
        client_dismiss(client, "OOM no memory for this client's input");
    } else if (buffer_length(&client->input) > limit && !client->runnable) {
        client->server->stats.input_limit_reached++;
        client_dismiss(client, "ERR Protocol error: more than %zu bytes of input are waiting (%s)",
                       limit, stranger ? "the limit before AUTH" : "client-query-buffer-limit");
    }
}

/* Runs what it can of client->input, or else of `fresh`, and keeps the rest. */
static void serve(struct client *client, struct slice fresh)
{
    struct buffer *input = &client->input;
    const bool buffered = buffer_length(input) > 0;
    const size_t taken =
        client_can_run(client) ? batch_run(client, buffered ? buffer_slice(input) : fresh) : 0;
    if (buffered)
        buffer_consume(input, taken);
    else if (taken < fresh.len)
        buffer_append(input, slice_skip(fresh, taken));

    if (client->state == CLIENT_OPEN && (input->failed || buffer_length(input) > 0))
        check_input(client);
    if (client->state != CLIENT_OPEN || (input->capacity > BUFFER_KEPT && !buffer_length(input)))
        buffer_fini(input);
    if (client->input_ended && client->wait)
        wait_hurry(client);
    else if (client->input_ended && !client->runnable && !client_is_full(client))
        client_close(client);

    flush_soon(client);
    client_weigh(client);
    clients_fit_memory(client->server);
}

void client_receive(struct client *client, struct slice bytes)
{
    client->server->stats.bytes_in += bytes.len;
    client->active_at = client->server->clock.now;
    client->heard_at = client->server->clock.awake;
    if (buffer_length(&client->input) > 0)
        buffer_append(&client->input, bytes);
    serve(client, bytes);
}

static void on_end_of_input(struct client *client)
{
    client->input_ended = true;
    event_del(&client->reader);
    if (client->state == CLIENT_LINGERING || client->replica)
        client_drop(client);
    else
        serve(client, SLICE(""));
}

static void on_readable(evutil_socket_t fd, short what, void *context)
{
    struct client *client = context;
    if (client->runnable)
        return; /* it has enough to do; the socket will still be readable afterwards */
    /* epoll lists last turn's sockets first, though one that just missed it has waited longer. */
    const unsigned turn = client->server->clients.turn;
    if (what & EV_READ && client->read_on_turn + 1 == turn) {
        event_active(&client->reader, EV_TIMEOUT, 0); /* to the back of this turn */
        return;
    }
    client->read_on_turn = turn;

    /* A short remnant of the last read goes in front of this one, rather than the other way. */
    char *const to = client->server->clients.scratch + READ_BYTES;
    const ssize_t n = socket_read(fd, to, client_needs_auth(client) ? STRANGER_INPUT : READ_BYTES);
    server_read_clock(client->server);
    if (n == SOCKET_FAILED) {
        client_drop(client);
    } else if (n == SOCKET_END) {
        on_end_of_input(client);
    } else if (n > 0 && client->state == CLIENT_OPEN) {
        const struct slice remnant = buffer_slice(&client->input);
        const size_t moved = remnant.len <= (size_t)n ? remnant.len : 0;
        copy_bytes(to - moved, remnant.ptr, moved);
        buffer_consume(&client->input, moved);
        client->server->stats.bytes_in -= moved;
        client_receive(client, (struct slice){to - moved, moved + (size_t)n});
    }
}

void clients_resume(struct server *server)
{
    server->clients.turn++;
    /* Those who wake again go to the back, for the next turn. */
    struct client_queue *runnable = &server->clients.runnable;
    const struct client *const last = TAILQ_LAST(runnable, client_queue);
    for (struct client *client = NULL; client != last;) {
        client = TAILQ_FIRST(runnable);
        TAILQ_REMOVE(runnable, client, in_runnable);
        client->runnable = false;
        server_read_clock(server);
        serve(client, SLICE(""));
    }
}

void clients_wake_paused(struct server *server)
{
    struct client *client;
    TAILQ_FOREACH (client, &server->clients.all, in_all)
        if (client_can_run(client) && (buffer_length(&client->input) > 0 || client->input_ended))
            client_wake(client);
}

/* ---- Beginning ---- */

struct client *client_new(struct server *server, int fd, const union address *peer)
{
    struct clients *all = &server->clients;
    struct client *client = heap_alloc(&server->buffers, sizeof *client);
    if (!client)
        return NULL;
    *client = (struct client){
        .server = server,
        .reply.out.heap = &server->buffers,
        .input.heap = &server->buffers,
        .fd = fd,
        .authenticated = !server->settings.requirepass[0],
        .id = ++all->last_id,
        .peer = *peer,
        .connected_at = server->clock.now,
        .active_at = server->clock.now,
        .heard_at = server->clock.awake,
        .drained_at = server->clock.awake,
    };
    event_assign(&client->reader, server->events, fd, EV_READ | EV_PERSIST, on_readable, client);
    event_assign(&client->writer, server->events, fd, EV_WRITE | EV_PERSIST, on_writable, client);
    if (event_add(&client->reader, NULL) != 0) {
        heap_free(&server->buffers, client);
        return NULL;
    }
    TAILQ_INSERT_TAIL(&all->all, client, in_all);
    all->count++;
    server->stats.connections++;
    return client;
}

const char *client_label(const struct client *client, enum client_label which)
{
    return client->labels[which] ? client->labels[which] : "";
}
