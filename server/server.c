/*
 * One thread runs every command. A turn of its loop:
 *
 *   1. Each client whose socket is readable gets one read, and a share of time.
 *   2. So do those who had work left over.
 *   3. Expired keys and deleted ranges get a slice.
 *   4. The turn's changes are committed to the log, and sent on to replicas.
 *   5. Replies that had to wait for that go out.
 *   6. Compaction gets a slice.
 */
#include "server/server.h"

#include <event2/event.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>

#include "server/exec/batch.h"
#include "server/log/log.h"

enum { TICKS_A_SECOND = 10, COMPLAINTS_A_SECOND = 10 };

/* ---- The keyspace and those who follow it ---- */

static void observe(void *context, const struct effect *effect)
{
    struct server *server = context;
    if (server->watched.count > 0)
        watches_touch(server, effect);
    if (server->awaited.count > 0)
        waits_notice(server, effect);
    if (server->journal.recording)
        journal_record(server, effect);
}

struct keyspace *server_new_keyspace(struct server *server)
{
    const struct settings *s = &server->settings;
    const struct tree_options options = {
        .kind = s->tree,
        .heap = &server->data,
        .alpha = s->alpha,
        .lookahead = (unsigned)s->lookahead,
        .rebuild = (enum tree_rebuild)s->rebuild,
    };
    return keyspace_new(&options, &server->work);
}

void server_use_keyspace(struct server *server, struct keyspace *ks)
{
    struct tree_cursor c;
    for (bool more = tree_select(server->watched.topics, 0, &c); more;
         more = tree_step(&c, TREE_FORWARD))
        roster_topic_at(&c)->version++;

    server_discard_keyspace(server, server->ks);
    server->ks = ks;
    ks->deadlines.newly_set = 0;
    ks->observer = observe;
    ks->observer_context = server;
    server_read_clock(server);
}

void server_review(struct server *server)
{
    const bool replica = replication_is_replica(server);
    const bool reading_log = server->log && log_is_loading(server->log);
    const char *const failure = server->log ? log_failure(server->log) : NULL;
    struct fault *refusal = &server->write_refusal;

    refusal->text[0] = '\0';
    if (replica)
        fault_set(refusal, "READONLY You can't write against a read only replica.");
    else if (failure)
        fault_set(refusal, "MISCONF Writes are refused until the log works again: %s", failure);
    else if (server->stop_by)
        fault_set(refusal, "ERR the server is shutting down");
    else if (!replication_has_enough_replicas(server))
        fault_set(refusal, "NOREPLICAS Not enough good replicas to write.");

    server->loading = reading_log || replication_is_loading(server);
    server->journal.logged = server->log != NULL;
    server->journal.recording =
        !replica && !reading_log && (server->log || server->replication.backlog.active);
    if (server->ks->hiding != (replica || failure))
        keyspace_set_hiding(server->ks, replica || failure);
}

/* ---- Odds and ends ---- */

void server_complain(struct server *server, const char *format, ...)
{
    if (++server->complaints > COMPLAINTS_A_SECOND)
        return;
    va_list args;
    va_start(args, format);
    vsay(format, args);
    va_end(args);
}

void server_make_id(struct server *server, char id[ID_LENGTH + 1])
{
    for (size_t i = 0; i < ID_LENGTH; i++)
        id[i] = "0123456789abcdef"[random_below(&server->random, 16)];
    id[ID_LENGTH] = '\0';
}

uint64_t server_commands_run(const struct server *server)
{
    uint64_t calls = 0;
    for (size_t i = 0; i < server->commands.count; i++)
        calls += server->commands.listings[i].calls;
    return calls;
}

/* ---- The loop ---- */

static void each_second(struct server *server)
{
    struct stats *stats = &server->stats;
    const uint64_t commands = server_commands_run(server);
    stats->commands_a_second = commands - stats->commands_by_last_second;
    stats->commands_by_last_second = commands;
    if (server->complaints > COMPLAINTS_A_SECOND)
        say("and %u more such lines in that second", server->complaints - COMPLAINTS_A_SECOND);
    server->complaints = 0;
}

static void on_tick(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct server *server = context;
    clock_align(&server->clock);
    server_read_clock(server);
    server->clock.awake += SECOND / TICKS_A_SECOND;
    server->stats.peak_memory = max_size(server->stats.peak_memory, server_memory(server));
    listeners_tick(server);
    clients_tick(server);
    if (server->log)
        log_tick(server->log);
    replication_tick(server);
    server_review(server);
    if (++server->ticks % (TICKS_A_SECOND / 2) == 0)
        server_age_heaps(server);
    if (server->ticks % TICKS_A_SECOND == 0)
        each_second(server);
}

/* Background work takes a fixed part of the time, so that clients cannot outrun it. */
static int64_t slice_end(struct server *server, int64_t turn)
{
    enum { SHORTEST = 500, LONGEST = 2 * MILLISECOND };
    const int64_t slice = turn / 3;
    return server->clock.now + (slice < SHORTEST ? SHORTEST : slice > LONGEST ? LONGEST : slice);
}

bool server_end_turn(struct server *server)
{
    clients_resume(server);
    const int64_t turn = server->turn_began_at ? server->clock.now - server->turn_began_at : 0;
    bool busy = server_tidy(server, slice_end(server, turn));
    journal_commit(server);
    busy |= replication_work(server, slice_end(server, turn));
    clients_flush(server);
    if (server->log)
        busy |= log_work(server->log, slice_end(server, turn));
    waits_poll(server);
    clients_bury(server);
    server->turn_began_at = 0;
    return busy || !TAILQ_EMPTY(&server->clients.runnable) ||
           !TAILQ_EMPTY(&server->clients.unflushed);
}

void server_stop(struct server *server, bool patient)
{
    enum { PATIENCE = 2 * SECOND };
    server->stop_by = server_read_clock(server) + (patient && !server->stop_by ? PATIENCE : 0);
    server_review(server);
}

static void on_signal(evutil_socket_t number, short what, void *context)
{
    (void)what;
    say("received %s", number == SIGINT ? "SIGINT" : "SIGTERM");
    server_stop(context, true);
}

static bool is_done(const struct server *server)
{
    return server->stop_by && (server->clock.now >= server->stop_by || replicas_are_level(server));
}

/* Loads in slices, so that clients hear LOADING and a signal is heeded. */
static bool load(struct server *server, struct fault *fault)
{
    enum { SLICE_TIME = 100 * MILLISECOND };
    while (server->log && log_is_loading(server->log) && !server->stop_by) {
        if (!log_load(server->log, server_read_clock(server) + SLICE_TIME, fault))
            return false;
        server_review(server);
        if (server->loading) {
            event_base_loop(server->events, EVLOOP_ONCE | EVLOOP_NONBLOCK);
            clients_resume(server);
            clients_flush(server);
            clients_bury(server);
        }
    }
    return true;
}

bool server_run(struct server *server, struct fault *fault)
{
    if (!load(server, fault))
        return false;
    if (server->log && log_is_loading(server->log))
        return true; /* stopped half-way, with the log untouched */
    listeners_announce(server);
    for (;;) {
        const bool busy = server_end_turn(server);
        if (server->journal.fatal.text[0])
            return fault_set(fault, "%s", server->journal.fatal.text);
        if (is_done(server))
            break;
        if (event_base_loop(server->events, EVLOOP_ONCE | (busy ? EVLOOP_NONBLOCK : 0)) < 0)
            return fault_set(fault, "the event loop failed");
    }
    return !server->log || log_finish(server->log, fault);
}

/* ---- Beginning and end ---- */

static struct event_base *new_event_base(void)
{
    struct event_config *config = event_config_new();
    if (!config)
        return NULL;
    event_config_set_flag(config, EVENT_BASE_FLAG_NOLOCK | EVENT_BASE_FLAG_IGNORE_ENV);
    struct event_base *events = event_base_new_with_config(config);
    event_config_free(config);
    return events;
}

static bool allocate(struct server *server)
{
    /* These two are mostly room that is seldom touched, so they are not counted as used. */
    server->batch = calloc(1, sizeof *server->batch);
    server->clients.scratch = malloc(2 * READ_BYTES);
    if (!server->batch || !server->clients.scratch || !(server->events = new_event_base()))
        return false;
    server->batch->args.heap = &server->work;

    struct roster *const rosters[] = {&server->watched, &server->awaited, &server->channels,
                                      &server->patterns};
    for (size_t i = 0; i < COUNT_OF(rosters); i++)
        if (!roster_init(rosters[i], &server->buffers))
            return false;
    struct keyspace *ks = server_new_keyspace(server);
    if (ks)
        server_use_keyspace(server, ks);
    return ks && cursors_init(&server->cursors, &server->work, random_next(&server->random));
}

struct server *server_new(const struct settings *settings)
{
    struct server *server = calloc(1, sizeof *server);
    if (!server)
        return NULL;
    server->settings = *settings;
    heap_use_arena(&server->data);
    heap_use_arena(&server->buffers);
    heap_use_arena(&server->work);
    server->data.collect = server_collect;
    server->data.collector = server;
    clock_align(&server->clock);
    server->started_at = server->clock.now;
    if (getrandom(&server->random, sizeof server->random, 0) < 0)
        server->random.state = (uint64_t)clock_wall(&server->clock);
    server_make_id(server, server->run_id);
    server->listeners.spare = -1;
    TAILQ_INIT(&server->clients.all);
    TAILQ_INIT(&server->clients.runnable);
    TAILQ_INIT(&server->clients.unflushed);
    TAILQ_INIT(&server->slowlog.entries);
    command_table_init(&server->commands);
    journal_init(&server->journal, &server->work);
    replication_init(server);
    if (!allocate(server)) {
        server_free(server);
        return NULL;
    }
    server_review(server);
    return server;
}

static bool watch_time_and_signals(struct server *server)
{
    const int numbers[] = {SIGINT, SIGTERM};
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        if (!(server->signals[i] = evsignal_new(server->events, numbers[i], on_signal, server)) ||
            event_add(server->signals[i], NULL) != 0)
            return false;
    server->ticker = event_new(server->events, -1, EV_PERSIST, on_tick, server);
    return server->ticker &&
           event_add(server->ticker, &(struct timeval){0, SECOND / TICKS_A_SECOND}) == 0;
}

bool server_open(struct server *server, struct fault *fault)
{
    struct settings *s = &server->settings;
    const int64_t room = listeners_make_room(s->maxclients);
    if (!watch_time_and_signals(server))
        return fault_set(fault, "cannot set up the event loop");
    if (!listeners_open(server, fault) || (s->dir[0] && !(server->log = log_open(server, fault))))
        return false;

    say("Ordis " PACKAGE_VERSION ", with the %s tree", s->tree->name);
    if (!server->log)
        say("memory only: the data is lost when the server stops; --dir PATH keeps it");
    if (room < s->maxclients) {
        say("the limit on open files leaves room for %" PRId64 " clients; raise it with ulimit -n",
            room);
        s->maxclients = room;
    }
    const bool started = replication_start(server, fault);
    server_review(server);
    return started;
}

void server_free(struct server *server)
{
    if (!server)
        return;
    struct client *client;
    TAILQ_FOREACH (client, &server->clients.all, in_all)
        client_drop(client);
    clients_bury(server);
    listeners_close(server);
    replication_fini(server);
    log_free(server->log);
    journal_fini(&server->journal);
    keyspace_free(server->ks);
    keyspace_free(server->discarded);

    roster_fini(&server->watched);
    roster_fini(&server->awaited);
    roster_fini(&server->channels);
    roster_fini(&server->patterns);
    cursors_fini(&server->cursors);
    slowlog_trim(&server->slowlog, 0);
    if (server->batch)
        resp_args_fini(&server->batch->args);
    free(server->batch);
    free(server->clients.scratch);

    struct event *const events[] = {server->ticker, server->signals[0], server->signals[1]};
    for (size_t i = 0; i < COUNT_OF(events); i++)
        if (events[i])
            event_free(events[i]);
    if (server->events)
        event_base_free(server->events);
    heap_fini(&server->data);
    heap_fini(&server->buffers);
    heap_fini(&server->work);
    free(server);
}
