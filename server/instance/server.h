/* One server: its parts, made and joined. Only the loop and administrative commands see it. */
#ifndef ORDIS_SERVER_INSTANCE_SERVER_H
#define ORDIS_SERVER_INSTANCE_SERVER_H

#include "server/exec/client.h"
#include "server/replication/replication.h"
#include "server/scripting/scripts.h"

/* Those that belong to no one part. */
struct server_stats {
    uint64_t commands_a_second, commands_by_last_second;
    size_t peak_memory;
};

struct server {
    /* Each part may use those before it. */
    struct env env;
    struct store store;
    struct connections connections;
    struct listeners listeners;
    struct log *log; /* NULL without --dir */
    struct journal journal;
    struct replication replication;
    struct executor executor;
    struct scripts scripts;

    struct server_stats stats;
    bool freeing; /* what was deleted, or memory that the system is to get back */
    int64_t started_at;
    int64_t stop_by; /* 0 until it is asked to stop */
    bool is_replica; /* as of the last update of the status */
};

/* A server that has neither sockets nor files yet. `groups` ends with NULL. NULL without memory. */
struct server *server_new(const struct settings *settings,
                          const struct command_group *const *groups);
/* Listens, and opens its folder. */
bool server_open(struct server *server, struct fault *fault);
void server_free(struct server *server);

/* Loads the log until about that time. */
bool server_load(struct server *server, int64_t until, struct fault *fault);

/* If `patient`, replicas get a moment to catch up first. */
void server_stop(struct server *server, bool patient);
/* Stops in the middle of a script. Nothing of this turn is committed, or replied to. */
void server_abort(struct server *server);
/* Has the settings take effect, after a change. */
void server_apply_settings(struct server *server);
/* For CONFIG RESETSTAT. */
void server_reset_stats(struct server *server);

static inline size_t server_memory(const struct server *server)
{
    return server->store.heap.used + server->connections.heap.used + server->env.work.used +
           server->scripts.heap.used;
}

#endif
