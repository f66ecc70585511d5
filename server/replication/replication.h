/*
 * The server's role, and its history: the stream of effects that made its data. A history has an
 * id. Two servers at the same offset of the same history hold the same data, so a replica that
 * names both can be sent the rest. docs/replication.md has the protocol.
 */
#ifndef ORDIS_SERVER_REPLICATION_REPLICATION_H
#define ORDIS_SERVER_REPLICATION_REPLICATION_H

#include <sys/queue.h>

#include "server/journal/journal.h"
#include "server/keyspace/snapshot.h"
#include "server/net/listeners.h"
#include "server/replication/backlog.h"

enum { STREAM_VERSION = 1 };

/* A connection that follows this server. */
struct replica {
    struct replication *replication;
    struct connection *connection;
    uint16_t port; /* that it listens on */
    bool copying;  /* the walk is not over */
    bool online;   /* it has acknowledged an offset */
    uint64_t sent, acknowledged;
    uint64_t seen; /* where the backlog ended on the last turn */
    int64_t sent_at;
    struct walk walk;
    TAILQ_ENTRY(replica) link;
};

struct replication_stats {
    uint64_t full_copies, resumptions, refused_resumptions;
};

struct replication {
    struct env *env;
    struct store *store;
    struct journal *journal; /* which has the log, if there is one */
    const struct listeners *listeners;
    struct replication_stats stats;

    char id[ID_LENGTH + 1];
    /* A promoted replica starts a history of its own, which continues this one. */
    bool has_previous;
    char previous_id[ID_LENGTH + 1];
    uint64_t previous_end;
    struct backlog backlog; /* its end is the server's offset */
    TAILQ_HEAD(, replica) replicas;
    size_t replica_count;
    struct primary_link *link; /* once it has been a replica */
};

/* It works on the journal's store and log. */
void replication_init(struct replication *r, struct journal *journal,
                      const struct listeners *listeners);
void replication_fini(struct replication *r);
/* Takes the role that the folder remembers, or else the one in the settings. */
bool replication_start(struct replication *r, struct fault *fault);
/* An empty host makes it a primary. On failure the role is as it was. */
bool replication_follow(struct replication *r, const struct host_port *primary,
                        struct fault *fault);

/* Drops the link to the primary, which then reconnects. False if it was not connected. */
bool replication_break_link(struct replication *r);

/* Whether it is a replica with nothing fit to serve. */
bool replication_is_loading(const struct replication *r);
bool replication_has_enough_replicas(const struct replication *r);

/* The journal's two outcomes. */
void replication_commit(struct replication *r, const struct buffer *effects);
void replication_lose_changes(struct replication *r);
/* The history goes on under this id; its replicas must reconnect to learn it. */
void replication_rename_history(struct replication *r, const char *id);
/* The data is now that of another history. */
void replication_replace_history(struct replication *r, const char *id, uint64_t offset);
/* The data is that of no history: only a full copy can join it to another server's. */
void replication_forget_history(struct replication *r);

void replication_tick(struct replication *r);
/* Feeds replicas until about that time, and answers the primary. True if it would go on. */
bool replication_work(struct replication *r, int64_t until);

/* ---- replicas.c ---- */

/* Replies with how it starts. Free it before its connection. NULL without memory. */
struct replica *replica_new(struct replication *r, struct connection *c, struct slice id,
                            uint64_t offset, uint16_t port);
void replica_free(struct replica *replica);
int64_t replica_lag(const struct replica *replica); /* in seconds */

bool replicas_feed(struct replication *r, int64_t until);
void replicas_tick(struct replication *r);
void replicas_drop(struct replication *r);
/* Trims the backlog, and cuts off those who are too far behind for it. */
void replicas_bound_backlog(struct replication *r);
size_t replicas_at(const struct replication *r, uint64_t offset);
/* Those that min-replicas-to-write counts. */
size_t replicas_in_touch(const struct replication *r);
/* Whether all that are online have everything. */
bool replicas_are_level(const struct replication *r);

#endif
