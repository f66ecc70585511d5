/*
 * The server's role, and its history: the stream of effects that made its data. A history has an
 * id. Two servers at the same offset of the same history hold the same data, so a replica that
 * names both can be sent the rest. docs/replication.md has the protocol.
 */
#ifndef ORDIS_SERVER_REPLICATION_REPLICATION_H
#define ORDIS_SERVER_REPLICATION_REPLICATION_H

#include <sys/queue.h>

#include "server/config/settings.h"
#include "server/keyspace/replay.h"
#include "server/replication/backlog.h"

enum { ID_LENGTH = 40, STREAM_VERSION = 1 };

struct server;
struct client;

/* A client that follows this server. */
struct replica {
    struct client *client;
    uint16_t port; /* that it listens on */
    bool copying;  /* the walk is not over */
    bool online;   /* it has acknowledged an offset */
    uint64_t sent, acknowledged;
    uint64_t seen; /* where the backlog ended on the last turn */
    int64_t sent_at;
    struct walk walk;
    TAILQ_ENTRY(replica) link;
};

struct replication {
    char id[ID_LENGTH + 1];
    /* A promoted replica starts a history of its own, which continues this one. */
    bool has_previous;
    char previous_id[ID_LENGTH + 1];
    uint64_t previous_end;
    struct backlog backlog; /* its end is the server's offset */
    TAILQ_HEAD(, replica) replicas;
    size_t replica_count;
    struct link *link; /* once it has been a replica */
};

void replication_init(struct server *server);
void replication_fini(struct server *server);
/* Takes the role that the folder remembers, or else the one in the settings. */
bool replication_start(struct server *server, struct fault *fault);
/* An empty host makes it a primary. On failure the role is as it was. */
bool replication_follow(struct server *server, const struct host_port *primary,
                        struct fault *fault);

/* Drops the link to the primary, which then reconnects. False if it was not connected. */
bool replication_break_link(struct server *server);

bool replication_is_replica(const struct server *server);
/* Whether it is a replica with nothing fit to serve. */
bool replication_is_loading(const struct server *server);
bool replication_has_enough_replicas(const struct server *server);

/* The journal's two outcomes. */
void replication_commit(struct server *server, const struct buffer *effects);
void replication_lose_changes(struct server *server);
/* The history goes on under this id; its replicas must reconnect to learn it. */
void replication_rename_history(struct server *server, const char *id);
/* The data is now that of another history. */
void replication_replace_history(struct server *server, const char *id, uint64_t offset);
/* The data is that of no history: only a full copy can join it to another server's. */
void replication_forget_history(struct server *server);

void replication_tick(struct server *server);
/* Feeds replicas until about that time, and answers the primary. True if it would go on. */
bool replication_work(struct server *server, int64_t until);

/* ---- replicas.c ---- */

/* Makes a replica of a client, and writes the reply that tells it how it starts. */
bool replica_new(struct client *client, struct slice id, uint64_t offset, uint16_t port);
void replica_free(struct replica *replica);
int64_t replica_lag(const struct replica *replica); /* in seconds */

bool replicas_feed(struct server *server, int64_t until);
void replicas_tick(struct server *server);
void replicas_drop(struct server *server);
/* Trims the backlog, and cuts off those who are too far behind for it. */
void replicas_bound_backlog(struct server *server);
size_t replicas_at(const struct server *server, uint64_t offset);
/* Those that min-replicas-to-write counts. */
size_t replicas_in_touch(const struct server *server);
/* Whether all that are online have everything. */
bool replicas_are_level(const struct server *server);

#endif
