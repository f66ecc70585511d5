/* The server: its parts, and the loop that gives each a turn. */
#ifndef ORDIS_SERVER_SERVER_H
#define ORDIS_SERVER_SERVER_H

#include "base/random.h"
#include "server/clock.h"
#include "server/commands/cursors.h"
#include "server/config/settings.h"
#include "server/exec/observers.h"
#include "server/exec/waits.h"
#include "server/net/client.h"
#include "server/net/listeners.h"
#include "server/replication/replication.h"
#include "server/stream/journal.h"

/* The release of Redis whose commands ours follow. Clients choose their features by it. */
#define REDIS_VERSION "7.0.15"

/* CONFIG RESETSTAT zeroes these. */
struct stats {
    uint64_t connections, rejected_connections, evicted_clients;
    uint64_t input_limit_reached, output_limit_reached;
    uint64_t bytes_in, bytes_out, error_replies;
    uint64_t lookups[2]; /* misses, hits */
    uint64_t full_copies, resumptions, refused_resumptions;
    uint64_t commands_a_second, commands_by_last_second;
    size_t peak_memory;
};

struct server {
    struct keyspace *ks;
    struct clock clock;
    struct stats stats;
    struct clients clients;
    struct batch *batch;
    struct journal journal;
    struct log *log; /* NULL without --dir */
    struct replication replication;

    /* Kept by server_review. */
    bool loading;               /* the data is not fit to be seen */
    struct fault write_refusal; /* if it has a text, the error that writes get */

    struct heap data;    /* what maxmemory limits */
    struct heap buffers; /* what maxmemory-clients limits */
    struct heap work;    /* everything else */

    struct roster watched, awaited, channels, patterns;
    LIST_HEAD(, wait) polled;
    LIST_HEAD(, client) monitors;
    struct slowlog slowlog;
    struct cursors cursors;
    struct random random;

    /* What upkeep.c is doing. */
    struct keyspace *discarded; /* being swept */
    size_t reap_allowance;      /* for the rest of this turn */
    size_t reaps_earned;        /* by this turn's writes */
    uint64_t swept_bytes;
    bool sweeping;

    struct event_base *events;
    struct event *ticker, *signals[2];
    int64_t started_at, turn_began_at;
    int64_t stop_by; /* 0 until it is asked to stop */
    uint64_t ticks;
    unsigned complaints; /* in this second */
    char run_id[ID_LENGTH + 1];

    struct listeners listeners;
    struct settings settings;
    struct command_table commands;
};

/* A server that has neither sockets nor files yet. NULL without memory. */
struct server *server_new(const struct settings *settings);
/* Opens its folder and listens. */
bool server_open(struct server *server, struct fault *fault);
/* Serves until it is asked to stop. False if it cannot go on, or could not save all it has. */
bool server_run(struct server *server, struct fault *fault);
void server_free(struct server *server);

/* What follows the events of a turn. True if there is work left, so the next must not wait. */
bool server_end_turn(struct server *server);
/* If `patient`, replicas get a moment to catch up first. */
void server_stop(struct server *server, bool patient);

/* Works out what may be read and written, after a change of role, of settings or of health. */
void server_review(struct server *server);
/* say, for what clients can cause at will: only a few lines a second get through. */
__attribute__((format(printf, 2, 3))) void server_complain(struct server *server,
                                                           const char *format, ...);
void server_make_id(struct server *server, char id[ID_LENGTH + 1]);
uint64_t server_commands_run(const struct server *server);

/* An empty keyspace like the server's own, or NULL. */
struct keyspace *server_new_keyspace(struct server *server);
/* Takes ks in place of its own. Not from inside a command. */
void server_use_keyspace(struct server *server, struct keyspace *ks);

/* ---- upkeep.c ---- */

/* Removes expired keys, as far as this turn allows. True once none is left. */
bool server_reap(struct server *server);
/* Whether the data is above maxmemory, even after what was deleted has been freed. */
bool server_is_full(struct server *server);
/* The data heap's `collect`: frees that many bytes of what was deleted, if there are any. */
void server_collect(void *server, size_t bytes);
/* Frees a keyspace, a slice a turn. */
void server_discard_keyspace(struct server *server, struct keyspace *ks);
/* Reaps and frees until about that time. True if there is more to do. */
bool server_tidy(struct server *server, int64_t until);
/* Memory that stays free from one call to the next is then returned by server_tidy. */
void server_age_heaps(struct server *server);

static inline size_t server_memory(const struct server *server)
{
    return server->data.used + server->buffers.used + server->work.used;
}

static inline int64_t server_read_clock(struct server *server)
{
    const int64_t now = clock_read(&server->clock);
    server->ks->now = clock_wall(&server->clock) / MILLISECOND;
    if (!server->turn_began_at)
        server->turn_began_at = now;
    return now;
}

/* ---- Clients, as the settings see them ---- */

static inline bool client_needs_auth(const struct client *client)
{
    return !client->authenticated && client->server->settings.requirepass[0];
}

/* Whether its unsent replies have reached their limit. */
static inline bool client_is_full(const struct client *client)
{
    return buffer_length(&client->reply.out) >= (client_needs_auth(client)
                                                     ? STRANGER_OUTPUT
                                                     : (size_t)client->server->settings.max_output);
}

static inline bool client_can_run(const struct client *client)
{
    return client->state == CLIENT_OPEN && !client->wait && !client->reply.out.failed &&
           !client_is_full(client);
}

#endif
