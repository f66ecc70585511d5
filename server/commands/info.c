/* INFO, with Redis's names for everything that Redis also has. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "server/instance/server.h"
#include "server/log/log.h"
#include "server/replication/primary_link.h"
#include "server/system/files.h"

/* A path may hold a line break, and must not start a field. */
static void text(struct buffer *out, const char *name, const char *value)
{
    buffer_printf(out, "%s:%.*s\r\n", name, (int)strcspn(value, "\r\n"), value);
}

static void number(struct buffer *out, const char *name, int64_t value)
{
    buffer_printf(out, "%s:%" PRId64 "\r\n", name, value);
}

static void count(struct buffer *out, const char *name, uint64_t value)
{
    number(out, name, (int64_t)value);
}

static void bytes(struct buffer *out, const char *name, size_t value)
{
    const char *unit = "BKMGTPE";
    double scaled = (double)value;
    for (; scaled >= 1024; unit++)
        scaled /= 1024;
    count(out, name, value);
    buffer_printf(out, "%s_human:%.*f%c\r\n", name, *unit == 'B' ? 0 : 2, scaled, *unit);
}

static void about_server(const struct server *server, struct buffer *out)
{
    const int64_t uptime = (server->env.clock.now - server->started_at) / SECOND;
    text(out, "redis_version", REDIS_VERSION);
    text(out, "ordis_version", PACKAGE_VERSION);
    text(out, "redis_mode", "standalone");
    text(out, "tree", server->env.settings.tree->name);
    text(out, "os", "Linux");
    count(out, "arch_bits", 8 * sizeof(void *));
    number(out, "process_id", getpid());
    text(out, "run_id", server->env.run_id);
    count(out, "tcp_port", listeners_port(&server->listeners, false));
    number(out, "tls_port", server->env.settings.tls_port);
    number(out, "server_time_usec", clock_wall(&server->env.clock));
    number(out, "uptime_in_seconds", uptime);
    number(out, "uptime_in_days", uptime / (24 * 3600));
    text(out, "config_file", server->env.settings.file);
}

static void about_clients(const struct server *server, struct buffer *out)
{
    size_t connected = 0;
    for (const struct client *client = client_first(&server->executor); client;
         client = client_next(client))
        connected += client->connection.state < CONNECTION_LINGERING && !client->replica;
    count(out, "connected_clients", connected);
    number(out, "maxclients", server->env.settings.maxclients);
    count(out, "blocked_clients", server->executor.blocked_count + server->executor.paused_count);
}

static size_t resident_bytes(struct heap *heap)
{
    struct buffer statm = {.heap = heap};
    size_t pages = 0;
    const bool read = file_read("/proc/self/statm", &statm, 4096);
    buffer_append(&statm, (struct slice){"", 1});
    if (read && !statm.failed)
        pages = strtoul(statm.data + strcspn(statm.data, " "), NULL, 10);
    buffer_fini(&statm);
    return pages * (size_t)sysconf(_SC_PAGESIZE);
}

static void about_memory(const struct server *server, struct buffer *out)
{
    const size_t used = server_memory(server), resident = resident_bytes(out->heap);
    char policy[SETTING_TEXT_MAX];
    setting_format(setting_named(SLICE("maxmemory-policy")), &server->env.settings, policy);
    bytes(out, "used_memory", used);
    bytes(out, "used_memory_rss", resident);
    bytes(out, "used_memory_peak", max_size(used, server->stats.peak_memory));
    count(out, "used_memory_dataset", server->store.heap.used);
    count(out, "mem_clients_normal", server->connections.heap.used);
    bytes(out, "used_memory_lua", scripts_memory(&server->scripts));
    count(out, "used_memory_scripts", server->scripts.cache.bytes);
    count(out, "number_of_cached_scripts", server->scripts.cache.count);
    bytes(out, "maxmemory", (size_t)server->env.settings.maxmemory);
    text(out, "maxmemory_policy", policy);
    buffer_printf(out, "mem_fragmentation_ratio:%.2f\r\n", (double)resident / (double)used);
    count(out, "lazyfree_pending_objects", server->freeing);
}

static void about_persistence(const struct server *server, struct buffer *out)
{
    const struct log_report r = server->log ? log_report(server->log) : (struct log_report){0};
    const bool compacting = r.compacting || r.compaction_wanted;
    const char *failure = server->log ? log_failure(server->log) : NULL;
    const char *status = r.compaction_failure ? "err" : "ok";
    count(out, "loading", server->env.status.loading);
    count(out, "aof_enabled", server->log != NULL);
    count(out, "rdb_bgsave_in_progress", compacting);
    count(out, "aof_rewrite_in_progress", compacting);
    count(out, "aof_rewrite_scheduled", r.compacting && r.compaction_wanted);
    text(out, "rdb_last_bgsave_status", status);
    text(out, "aof_last_bgrewrite_status", status);
    text(out, "aof_last_write_status", failure ? "err" : "ok");
    if (!server->log)
        return;
    if (failure)
        text(out, "aof_last_write_error", failure);
    count(out, "rdb_changes_since_last_save", r.changes_since);
    number(out, "rdb_last_save_time", r.saved_at);
    count(out, "aof_rewrites", r.compactions_done);
    number(out, "aof_last_rewrite_time_sec",
           r.compaction_time < 0 ? -1 : r.compaction_time / SECOND);
    count(out, "aof_current_size", r.size);
    count(out, "aof_base_size", r.base);
    if (!log_is_loading(server->log))
        return;
    count(out, "loading_total_bytes", r.size);
    count(out, "loading_loaded_bytes", r.loaded);
    buffer_printf(out, "loading_loaded_perc:%.2f\r\n", 100.0 * (double)r.loaded / (double)r.size);
}

static void about_stats(const struct server *server, struct buffer *out)
{
    const struct connection_stats *net = &server->connections.stats;
    const struct replication_stats *sync = &server->replication.stats;
    const struct script_stats *scripts = &server->scripts.stats;
    const struct executor *x = &server->executor;
    count(out, "total_connections_received", net->accepted);
    count(out, "total_commands_processed", executor_commands_run(&server->executor));
    count(out, "instantaneous_ops_per_sec", server->stats.commands_a_second);
    count(out, "total_net_input_bytes", net->bytes_in);
    count(out, "total_net_output_bytes", net->bytes_out);
    count(out, "rejected_connections", net->rejected);
    count(out, "sync_full", sync->full_copies);
    count(out, "sync_partial_ok", sync->resumptions);
    count(out, "sync_partial_err", sync->refused_resumptions);
    count(out, "expired_keys", server->store.dataset->counts.expired);
    count(out, "evicted_keys", server->store.dataset->counts.evicted);
    count(out, "evicted_clients", net->evicted);
    count(out, "evicted_scripts", scripts->evicted);
    count(out, "rejected_scripts", scripts->rejected);
    count(out, "busy_scripts", scripts->busy);
    count(out, "script_memory_errors", scripts->out_of_memory);
    count(out, "script_recursion_errors", scripts->recursed_too_far);
    count(out, "script_reply_depth_errors", scripts->replied_too_deep);
    count(out, "keyspace_hits", x->stats.hits);
    count(out, "keyspace_misses", x->stats.misses);
    count(out, "pubsub_channels", x->channels[CHANNEL_PLAIN].count);
    count(out, "pubsub_patterns", x->channels[CHANNEL_PATTERN].count);
    count(out, "pubsubshard_channels", x->channels[CHANNEL_SHARDED].count);
    count(out, "tls_handshakes_failed", server->connections.stats.handshakes_failed);
    count(out, "tls_handshakes_timed_out", server->connections.stats.handshakes_timed_out);
    count(out, "total_error_replies", x->stats.error_replies);
    count(out, "client_query_buffer_limit_disconnections", net->input_limit_reached);
    count(out, "client_output_buffer_limit_disconnections", net->output_limit_reached);
}

static void about_link(const struct server *server, struct buffer *out)
{
    const struct primary_link *link = server->replication.link;
    const int64_t now = server->env.clock.now;
    const bool up = link->state == LINK_UP;
    text(out, "master_host", server->env.settings.replicaof.host);
    count(out, "master_port", server->env.settings.replicaof.port);
    text(out, "master_link_status", up ? "up" : "down");
    number(out, "master_last_io_seconds_ago",
           up ? (server->env.clock.awake - link->heard_at) / SECOND : -1);
    count(out, "master_sync_in_progress", link->state == LINK_COPYING);
    count(out, "slave_repl_offset", server->replication.backlog.end);
    if (!up)
        number(out, "master_link_down_since_seconds",
               link->down_since ? (now - link->down_since) / SECOND : -1);
    if (link->error.text[0])
        text(out, "master_link_last_error", link->error.text);
    /* Sentinel never promotes a replica whose priority is 0. */
    const bool fit = link->promotable && !server->env.status.failure.text[0];
    number(out, "slave_priority", fit ? server->env.settings.replica_priority : 0);
    count(out, "slave_read_only", 1);
    count(out, "replica_announced", 1);
}

static void about_replication(const struct server *server, struct buffer *out)
{
    static const char *const failover_states[] = {
        [FAILOVER_NONE] = "no-failover",
        [FAILOVER_WAITING] = "waiting-for-sync",
        [FAILOVER_HANDING_OVER] = "failover-in-progress",
    };
    const struct replication *r = &server->replication;
    text(out, "role", env_is_replica(&server->env) ? "slave" : "master");
    if (env_is_replica(&server->env))
        about_link(server, out);
    count(out, "connected_slaves", r->replica_count);
    if (server->env.settings.min_replicas > 0)
        count(out, "min_slaves_good_slaves", replicas_in_touch(&server->replication));
    size_t n = 0;
    const struct replica *replica;
    TAILQ_FOREACH (replica, &r->replicas, link)
        buffer_printf(out, "slave%zu:ip=%s,port=%u,state=%s,offset=%" PRIu64 ",lag=%" PRId64 "\r\n",
                      n++, replica->address.host, replica->address.port,
                      replica->online ? "online" : "send_bulk", replica->acknowledged,
                      replica_lag(replica));
    const struct ancestor *parent = r->history.ancestor_count > 0 ? r->history.ancestors : NULL;
    text(out, "master_failover_state", failover_states[r->failover.state]);
    text(out, "master_replid", r->history.id.text);
    text(out, "master_replid2", parent ? parent->id.text : NO_HISTORY.text);
    count(out, "master_repl_offset", r->backlog.end);
    number(out, "second_repl_offset", parent ? (int64_t)parent->end + 1 : -1);
    count(out, "repl_backlog_active", r->backlog.active);
    number(out, "repl_backlog_size", server->env.settings.backlog_size);
    count(out, "repl_backlog_first_byte_offset", r->backlog.start + r->backlog.active);
    count(out, "repl_backlog_histlen", r->backlog.end - r->backlog.start);
}

static void about_cpu(const struct server *server, struct buffer *out)
{
    (void)server;
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    buffer_printf(out, "used_cpu_sys:%ld.%06ld\r\nused_cpu_user:%ld.%06ld\r\n",
                  usage.ru_stime.tv_sec, usage.ru_stime.tv_usec, usage.ru_utime.tv_sec,
                  usage.ru_utime.tv_usec);
}

static void about_commands(const struct server *server, struct buffer *out)
{
    const struct command_table *table = &server->executor.commands;
    for (const struct command_entry *l = table->entries; l < table->entries + table->count; l++)
        if (l->calls + l->rejected > 0)
            buffer_printf(
                out,
                "cmdstat_%s:calls=%" PRIu64 ",usec=%" PRIu64
                ",usec_per_call=%.2f,rejected_calls=%" PRIu64 ",failed_calls=%" PRIu64 "\r\n",
                l->command->name, l->calls, l->microseconds,
                l->calls ? (double)l->microseconds / (double)l->calls : 0, l->rejected, l->failed);
}

static void about_cluster(const struct server *server, struct buffer *out)
{
    (void)server;
    count(out, "cluster_enabled", 0);
}

static void about_keyspace(const struct server *server, struct buffer *out)
{
    const struct dataset *dataset = server->store.dataset;
    for (size_t i = 0; i < dataset->count; i++) {
        const struct keyspace_census census = keyspace_census(dataset_database(dataset, i));
        if (census.keys > 0)
            buffer_printf(out, "db%zu:keys=%zu,expires=%zu,avg_ttl=%" PRId64 "\r\n", i, census.keys,
                          census.with_deadline, census.mean_ttl);
    }
}

static const struct section {
    const char *title;
    void (*write)(const struct server *server, struct buffer *out);
    bool by_default;
} sections[] = {
    {"Server", about_server, true},   {"Clients", about_clients, true},
    {"Memory", about_memory, true},   {"Persistence", about_persistence, true},
    {"Stats", about_stats, true},     {"Replication", about_replication, true},
    {"CPU", about_cpu, true},         {"Commandstats", about_commands, false},
    {"Cluster", about_cluster, true}, {"Keyspace", about_keyspace, true},
};

static bool is_asked_for(const struct call *c, const struct section *section)
{
    for (const struct slice *arg = c->argv + 1; arg < c->argv + c->argc; arg++)
        if (slice_is(*arg, section->title) || slice_is(*arg, "all") ||
            slice_is(*arg, "everything") || (section->by_default && slice_is(*arg, "default")))
            return true;
    return c->argc == 1 && section->by_default;
}

static void run_info(struct call *c)
{
    struct buffer out = {.heap = &c->env->work};
    for (const struct section *s = sections; s < sections + COUNT_OF(sections); s++) {
        if (!is_asked_for(c, s))
            continue;
        buffer_printf(&out, "%s# %s\r\n", buffer_length(&out) > 0 ? "\r\n" : "", s->title);
        s->write(c->server, &out);
    }
    call_reply_page(c, &out);
}

static const struct command commands[] = {
    {.name = "info",
     .arity = -1,
     .run = run_info,
     .usage = "[section...]",
     .summary = "Report the server's state and counters.",
     .also_in = CAT_DANGEROUS},
    {0},
};

const struct command_group info_group = {"server", commands};
