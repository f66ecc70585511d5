/* What runs commands: their table, and what clients share while they wait, watch or listen. */
#ifndef ORDIS_SERVER_EXEC_EXECUTOR_H
#define ORDIS_SERVER_EXEC_EXECUTOR_H

#include "server/exec/acl_log.h"
#include "server/exec/blocking.h"
#include "server/exec/cursors.h"
#include "server/exec/pause.h"
#include "server/exec/script_run.h"
#include "server/exec/slowlog.h"
#include "server/exec/span_watches.h"
#include "server/exec/subscriptions.h"
#include "server/exec/users.h"
#include "server/journal/journal.h"

/* The channels of SSUBSCRIBE are apart from those of SUBSCRIBE, and no pattern matches them. */
enum channel_kind { CHANNEL_PLAIN, CHANNEL_PATTERN, CHANNEL_SHARDED, CHANNEL_KINDS };

struct executor_stats {
    uint64_t error_replies, hits, misses;
};

struct executor {
    struct env *env;
    struct store *store;
    struct connections *connections;
    struct journal *journal;
    struct executor_stats stats;
    struct batch *batch;
    /* NULL unless one is running. A client that is served meanwhile is told that it is busy. */
    struct script_run *script;

    /* The owner may set these two. The server is only passed on, to them and to commands. */
    struct server *server;
    void (*on_client_free)(struct server *server, struct client *client);

    struct subscriptions watched, awaited, channels[CHANNEL_KINDS];
    struct buffer events;        /* see notify.h */
    LIST_HEAD(, blocked) polled; /* those that wait for no key */
    size_t blocked_count, paused_count;
    bool warned_of_databases;
    struct pause_request pause;
    LIST_HEAD(, client) monitors;
    struct users users;
    struct acl_log acl_log;
    struct slowlog slowlog;
    struct cursors cursors;
    struct command_table commands;
    struct span_watches watched_spans;
};

/*
 * It works on the journal's store and connections. `groups` ends with NULL. False without memory;
 * call executor_fini even then, after its clients have been freed.
 */
bool executor_init(struct executor *x, struct journal *journal,
                   const struct command_group *const *groups);
void executor_fini(struct executor *x);

/* For each effect in the store's databases. */
void executor_observe(struct executor *x, const struct keyspace *ks, const struct effect *effect);
uint64_t executor_commands_run(const struct executor *x);

#endif
