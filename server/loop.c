#include "server/loop.h"

#include <event2/event.h>
#include <signal.h>

#include "server/exec/notify.h"

enum { TICKS_A_SECOND = 10, TICK = SECOND / TICKS_A_SECOND };

/* ---- Time and signals ---- */

static void each_second(struct server *server)
{
    struct server_stats *stats = &server->stats;
    const uint64_t commands = executor_commands_run(&server->executor);
    stats->commands_a_second = commands - stats->commands_by_last_second;
    stats->commands_by_last_second = commands;
    notice_limit_renew(&server->env.notices);
}

static void age_heaps(struct server *server)
{
    heap_age(&server->store.heap);
    heap_age(&server->connections.heap);
    heap_age(&server->scripts.heap);
    heap_age(&server->env.work);
}

static void on_tick(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct server *server = context;
    struct clock *clock = &server->env.clock;
    clock_align(clock);
    clock->awake += TICK;
    server->stats.peak_memory = max_size(server->stats.peak_memory, server_memory(server));
    listeners_tick(&server->listeners);
    connections_tick(&server->connections);
    if (server->log)
        log_tick(server->log);
    replication_tick(&server->replication);
    env_update_status(&server->env);
    if (clock->awake % (SECOND / 2) == 0)
        age_heaps(server);
    if (clock->awake % SECOND == 0)
        each_second(server);
}

static void on_signal(evutil_socket_t number, short what, void *context)
{
    (void)what;
    notice("received %s", number == SIGINT ? "SIGINT" : "SIGTERM");
    server_stop(context, true);
}

/* Freeing the data takes a while, and one more signal is not to spoil a clean stop. */
static void block_signals(void)
{
    sigset_t stops;
    sigemptyset(&stops);
    sigaddset(&stops, SIGINT);
    sigaddset(&stops, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &stops, NULL);
}

/* ---- A turn ---- */

/* When a slice of background work that starts now should end: after a third of a turn. */
static int64_t slice_end(const struct clock *clock, int64_t turn)
{
    enum { SHORTEST = 500, LONGEST = 2 * MILLISECOND };
    return clock->now + (int64_t)min_size(max_size((size_t)turn / 3, SHORTEST), LONGEST);
}

static bool free_step(struct server *server)
{
    bool more = store_tidy(&server->store);
    more |= scripts_sweep(&server->scripts);
    more |= heap_trim(&server->scripts.heap);
    more |= heap_trim(&server->store.heap);
    more |= heap_trim(&server->connections.heap);
    more |= heap_trim(&server->env.work);
    return more;
}

static bool free_until(struct server *server, int64_t until)
{
    do
        server->freeing = free_step(server);
    while (server->freeing && clock_read(&server->env.clock) < until);
    return server->freeing;
}

bool loop_end_turn(struct server *server)
{
    struct clock *clock = &server->env.clock;
    connections_resume(&server->connections);
    if (server->journal.abandoned)
        return false;
    const int64_t turn = clock->turn_began_at ? clock->now - clock->turn_began_at : 0;
    bool busy = !store_end_turn(&server->store);
    busy |= free_until(server, slice_end(clock, turn));
    notify_flush(&server->executor);
    blocking_serve_keys(&server->executor);
    journal_commit(&server->journal);
    blocking_poll(&server->executor); /* before a FAILOVER ends the waiting */
    busy |= replication_work(&server->replication, slice_end(clock, turn));
    connections_flush(&server->connections);
    if (server->log)
        busy |= log_work(server->log, slice_end(clock, turn));
    blocking_poll(&server->executor);
    connections_free_dead(&server->connections);
    clock->turn_began_at = 0;
    return busy || connections_have_work(&server->connections);
}

/* ---- From start to stop ---- */

/* Loads in slices, so that clients hear LOADING and a signal is heeded. */
static bool load(struct server *server, struct fault *fault)
{
    enum { SLICE_TIME = 100 * MILLISECOND };
    struct env *env = &server->env;
    while (server->log && log_is_loading(server->log) && !server->stop_by) {
        if (!server_load(server, clock_read(&env->clock) + SLICE_TIME, fault))
            return false;
        if (env->status.loading) {
            event_base_loop(env->events, EVLOOP_ONCE | EVLOOP_NONBLOCK);
            connections_resume(&server->connections);
            connections_flush(&server->connections);
            connections_free_dead(&server->connections);
        }
    }
    return true;
}

static bool is_done(const struct server *server)
{
    return server->stop_by &&
           (server->env.clock.now >= server->stop_by || replicas_are_level(&server->replication));
}

static bool serve(struct server *server, struct fault *fault)
{
    if (!server_open(server, fault) || !load(server, fault))
        return false;
    if (server->log && log_is_loading(server->log))
        return true; /* stopped half-way, with the log untouched */
    listeners_announce(&server->listeners);
    for (;;) {
        const bool busy = loop_end_turn(server);
        if (server->journal.fatal.text[0])
            return fault_set(fault, "%s", server->journal.fatal.text);
        if (is_done(server))
            break;
        if (event_base_loop(server->env.events, EVLOOP_ONCE | (busy ? EVLOOP_NONBLOCK : 0)) < 0)
            return fault_set(fault, "the event loop failed");
    }
    return !server->log || log_finish(server->log, fault);
}

bool loop_run(struct server *server, struct fault *fault)
{
    struct event_base *base = server->env.events;
    struct event ticker, interrupt, terminate;
    event_assign(&ticker, base, -1, EV_PERSIST, on_tick, server);
    evsignal_assign(&interrupt, base, SIGINT, on_signal, server);
    evsignal_assign(&terminate, base, SIGTERM, on_signal, server);
    const bool ready = event_add(&interrupt, NULL) == 0 && event_add(&terminate, NULL) == 0 &&
                       event_add(&ticker, &(struct timeval){0, TICK}) == 0;
    const bool served =
        ready ? serve(server, fault) : fault_set(fault, "cannot set up the event loop");
    block_signals();
    event_del(&ticker);
    event_del(&interrupt);
    event_del(&terminate);
    return served;
}
