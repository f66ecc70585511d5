#include "server/instance/server.h"

#include <inttypes.h>
#include <stdlib.h>

#include "server/exec/acl.h"
#include "server/exec/notify.h"
#include "server/exec/publish.h"
#include "server/instance/greeting.h"
#include "server/system/pidfile.h"

/* ---- What one part tells another ---- */

static void observe(void *context, struct keyspace *ks, const struct effect *effect)
{
    struct server *server = context;
    executor_observe(&server->executor, ks, effect);
    if (server->journal.recording)
        journal_record(&server->journal, ks, effect);
}

static void on_key_event(void *context, const struct keyspace *ks, enum key_event event,
                         struct slice key)
{
    static const struct {
        enum notify_flag class;
        const char *name;
    } events[] = {[KEY_NEW] = {NOTIFY_NEW, "new"},
                  [KEY_EXPIRED] = {NOTIFY_EXPIRED, "expired"},
                  [KEY_EVICTED] = {NOTIFY_EVICTED, "evicted"}};
    struct server *server = context;
    notify(&server->executor, ks, events[event].class, events[event].name, key);
}

/* One state of health, which writes, PING and Sentinel's choice of a replica all go by. */
static void update_health(struct server *server)
{
    struct fault *failure = &server->env.status.failure;
    const char *const of_log = server->log ? log_failure(server->log) : NULL;
    const char *const of_role = server->replication.role_failure.text;
    failure->text[0] = '\0';
    if (of_log)
        fault_set(failure, "MISCONF Writes are refused until the log works again: %s", of_log);
    else if (of_role[0])
        fault_set(failure, "MISCONF Writes are refused until the role is saved: %s", of_role);
}

static void update_refusal(struct server *server)
{
    const struct fault *failure = &server->env.status.failure;
    struct fault *refusal = &server->env.status.write_refusal;
    const bool handing_over = server->replication.failover.state == FAILOVER_HANDING_OVER;
    refusal->text[0] = '\0';
    if (handing_over)
        return; /* writes wait, to see how that ends */
    if (server->is_replica)
        fault_set(refusal, "READONLY You can't write against a read only replica.");
    else if (failure->text[0])
        *refusal = *failure;
    else if (server->stop_by)
        fault_set(refusal, "ERR the server is shutting down");
    else if (!replication_has_enough_replicas(&server->replication))
        fault_set(refusal, "NOREPLICAS Not enough good replicas to write.");
}

static void update_pause(struct server *server)
{
    enum pause pause = pause_in_force(&server->executor.pause, server->env.clock.now);
    if (pause == PAUSE_NONE && server->replication.failover.state != FAILOVER_NONE)
        pause = PAUSE_WRITES;
    if (pause < server->env.status.pause)
        pause_release(&server->executor);
    server->env.status.pause = pause;
}

static void update_role(struct server *server)
{
    const bool demoted = env_is_replica(&server->env) && !server->is_replica;
    server->is_replica = env_is_replica(&server->env);
    if (demoted)
        blocking_fail_all(&server->executor, "UNBLOCKED force unblock from blocking operation, "
                                             "instance state changed (master -> replica?)");
}

static void update_hiding(struct server *server)
{
    const struct status *status = &server->env.status;
    const bool hides = server->is_replica || status->failure.text[0] ||
                       status->pause != PAUSE_NONE ||
                       (server->log && log_is_short_of_room(server->log));
    struct dataset *dataset = server->store.dataset;
    if (dataset->hiding &&
        !hides) /* what was hidden is about to be deleted by the clock, for good */
        clock_align(&server->env.clock);
    dataset->hiding = hides;
}

static void update_password(struct server *server)
{
    const struct user *u = server->executor.users.default_user;
    const bool needed = server->env.status.needs_password;
    server->env.status.needs_password = !u->is_enabled || !u->takes_any_password;
    if (needed && !server->env.status.needs_password) {
        listeners_enforce_protected_mode(&server->listeners);
        connections_wake_paused(&server->connections);
    }
}

/* Works out what may be read and written. */
static void update_status(void *context)
{
    struct server *server = context;
    struct status *status = &server->env.status;
    const struct replication *r = &server->replication;
    update_password(server);
    update_role(server);
    update_health(server);
    update_refusal(server);
    update_pause(server);

    const bool reading_log = server->log && log_is_loading(server->log);
    status->loading = reading_log || replication_is_loading(r);
    server->journal.recording =
        !server->is_replica && !reading_log && (server->log || r->backlog.active);
    server->journal.relaying = r->replica_count > 0;
    server->journal.version = replication_effects_version(r);
    update_hiding(server);
}

static void on_committed(void *context, const struct buffer *effects)
{
    struct server *server = context;
    replication_commit(&server->replication, effects);
}

static void on_undone(void *context, const char *error, size_t replies)
{
    struct server *server = context;
    server->executor.stats.error_replies += replies;
    blocking_undo(&server->executor, error);
    replication_lose_changes(&server->replication);
    update_status(server);
}

static void on_published(void *context, struct slice frame)
{
    struct server *server = context;
    replication_publish(&server->replication, frame);
}

static void on_message(void *context, const struct message *message)
{
    struct server *server = context;
    publish(&server->executor, message, false);
}

static void on_client_free(struct server *server, struct client *client)
{
    (void)server;
    replica_free(client->replica);
}

/* ---- What commands ask of the whole ---- */

void server_stop(struct server *server, bool patient)
{
    enum { PATIENCE = 2 * SECOND };
    const bool waits = patient && !server->stop_by;
    server->stop_by = clock_read(&server->env.clock) + (waits ? PATIENCE : 0);
    update_status(server);
}

void server_abort(struct server *server)
{
    server->executor.script->is_killed = true;
    server->journal.abandoned = true;
    connections_drop_all(&server->connections);
    server_stop(server, false);
}

static void configure_store(struct server *server)
{
    store_configure(&server->store, &server->env.settings, random_next(&server->env.random));
    server->store.dataset->listener = server->env.settings.notify ? on_key_event : NULL;
}

void server_apply_settings(struct server *server)
{
    configure_store(server);
    notice_set_level((enum notice_level)server->env.settings.loglevel);
    slowlog_trim(&server->executor.slowlog, (size_t)server->env.settings.slowlog_length);
    acl_log_trim(&server->executor.acl_log, (size_t)server->env.settings.acl_log_length);
    server->executor.users.context.starts_with_all_channels =
        server->env.settings.users_have_all_channels;
    update_status(server);
    listeners_enforce_protected_mode(&server->listeners);
    connections_wake_paused(&server->connections);
}

void server_reset_stats(struct server *server)
{
    struct command_table *table = &server->executor.commands;
    for (struct command_entry *e = table->entries; e < table->entries + table->count; e++)
        *e = (struct command_entry){.command = e->command, .group = e->group};
    server->stats = (struct server_stats){0};
    server->connections.stats = (struct connection_stats){0};
    server->executor.stats = (struct executor_stats){0};
    server->scripts.stats = (struct script_stats){0};
    server->replication.stats = (struct replication_stats){0};
    server->store.dataset->counts.expired = 0;
    server->store.dataset->counts.evicted = 0;
}

/* ---- Beginning and end ---- */

/* Every part is begun even after one has failed, so that all can be ended. */
static bool make_parts(struct server *server, const struct settings *settings,
                       const struct command_group *const *groups)
{
    static const struct journal_handler journal_handler = {on_committed, on_undone, on_published};
    const struct tree_options tree = {
        .kind = settings->tree,
        .alpha = settings->alpha,
        .lookahead = (unsigned)settings->lookahead,
        .rebuild = (enum tree_rebuild)settings->rebuild,
    };
    struct env *env = &server->env;
    bool made = env_init(env, settings);
    made &= store_init(&server->store, (size_t)settings->databases, &tree, &env->clock, &env->work);
    made &= connections_init(&server->connections, env, &client_handler, &server->executor);
    listeners_init(&server->listeners, &server->connections);
    journal_init(&server->journal, &server->store, &server->connections, &journal_handler, server);
    replication_init(&server->replication, &server->journal, &server->listeners);
    made &= executor_init(&server->executor, &server->journal, groups);
    scripts_init(&server->scripts, &server->executor, &server->listeners);
    return made;
}

struct server *server_new(const struct settings *settings,
                          const struct command_group *const *groups)
{
    struct server *server = calloc(1, sizeof *server);
    if (!server || !make_parts(server, settings, groups)) {
        server_free(server);
        return NULL;
    }
    server->env.update_status = update_status;
    server->env.owner = server;
    server->executor.server = server;
    server->executor.on_client_free = on_client_free;
    server->replication.on_message = on_message;
    server->replication.owner = server;
    dataset_observe(server->store.dataset, observe, server);
    configure_store(server);

    server->started_at = server->env.clock.now;
    update_status(server);
    return server;
}

bool server_open(struct server *server, struct fault *fault)
{
    struct settings *s = &server->env.settings;
    const int64_t room = listeners_make_room(s->maxclients);
    struct certificates *certificates = &server->connections.certificates;
    if (!acl_load(&server->executor, fault) || !certificates_load(certificates, s, fault) ||
        !listeners_open(&server->listeners, fault))
        return false;
    if (s->dir[0] && !(server->log = log_open(&server->env, &server->store, fault)))
        return false;
    server->journal.log = server->log;
    pidfile_write(s->pidfile);

    greet(s);
    if (!certificates_are_current(certificates, fault))
        warning("%s, so others will refuse it", fault->text);
    if (room < s->maxclients) {
        warning("the limit on open files leaves room for %" PRId64
                " clients; raise it with ulimit -n",
                room);
        s->maxclients = room;
    }
    const bool started = replication_start(&server->replication, fault);
    update_status(server);
    return started;
}

bool server_load(struct server *server, int64_t until, struct fault *fault)
{
    if (!log_load(server->log, until, fault))
        return false;
    if (!log_is_loading(server->log)) {
        replication_recall_history(&server->replication);
        if (dataset_size(server->store.dataset) == 0)
            warn_of_redis_files(server->env.settings.dir);
    }
    update_status(server);
    return true;
}

void server_free(struct server *server)
{
    if (!server)
        return;
    server->env.update_status = NULL; /* the parts are about to go */
    connections_drop_all(&server->connections);
    connections_free_dead(&server->connections);
    scripts_fini(&server->scripts);
    executor_fini(&server->executor);
    replication_fini(&server->replication);
    journal_fini(&server->journal);
    listeners_close(&server->listeners); /* first, for whoever waits for the folder's lock */
    log_free(server->log);
    connections_fini(&server->connections);
    store_fini(&server->store);
    env_fini(&server->env);
    free(server);
}
