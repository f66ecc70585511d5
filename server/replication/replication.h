/*
 * The server's role, and its place in a history, from which a replica that names its own can be
 * sent the rest. docs/replication.md has the protocol.
 */
#ifndef ORDIS_SERVER_REPLICATION_REPLICATION_H
#define ORDIS_SERVER_REPLICATION_REPLICATION_H

#include <sys/queue.h>

#include "server/codec/history.h"
#include "server/journal/journal.h"
#include "server/net/listeners.h"
#include "server/replication/backlog.h"

/* Each end of a link that has nothing to say shows this often that it is alive. */
enum { HEARTBEAT = SECOND / 2 };

/* A connection that follows this server. */
struct replica {
    struct replication *replication;
    struct connection *connection;
    struct history_id run;               /* empty in version 1 */
    struct host_port address;            /* that it listens on */
    enum format_version version;         /* that it speaks */
    enum format_version effects_version; /* that it, and any replica of its own, can read */
    bool copying;                        /* the walk is not over */
    bool online;                         /* it has acknowledged an offset */
    uint64_t sent, acknowledged;
    uint64_t seen; /* where the backlog ended on the last turn */
    int64_t sent_at;
    struct walk walk;
    /* Those up to `due` go once it has been sent the changes up to `after`. */
    struct {
        uint64_t sent, due, after;
    } messages;
    TAILQ_ENTRY(replica) link;
};

struct replication_stats {
    uint64_t full_copies, resumptions, refused_resumptions;
};

/* A planned change of primary. Writes are paused from its start to its end. */
struct failover {
    enum { FAILOVER_NONE, FAILOVER_WAITING, FAILOVER_HANDING_OVER } state;
    struct host_port target; /* or with no host, whichever replica is level first */
    int64_t deadline;        /* of the waiting, or 0 */
    bool force;              /* hand over at the deadline, rather than give up */
};

/* What is known of the folder at the head of a chain. */
enum folder { FOLDER_NONE, FOLDER_OLD, FOLDER_NEW, FOLDER_KINDS };
extern const char *const folder_names[FOLDER_KINDS];

struct replication {
    struct env *env;
    struct store *store;
    struct journal *journal; /* which has the log, if there is one */
    const struct listeners *listeners;
    struct replication_stats stats;

    /* The owner may set these, to be given the messages that a primary sends. */
    void (*on_message)(void *owner, const struct message *message);
    void *owner;

    struct history history;
    struct history_id abandoned_origin; /* by REPLICAOF, which goes for its replicas too */
    struct backlog backlog;             /* its end is the server's offset */
    uint64_t fresh_bytes;    /* at its end, which are kept until followers have had their turn */
    struct backlog messages; /* frames, until every replica has been sent them */
    TAILQ_HEAD(, replica) replicas;
    size_t replica_count;
    int64_t version_1_until; /* by clock.awake: effects keep to that, for a replica's sake */
    bool copied_by_version_1;
    int64_t unrelated_notice_at; /* the next, of a replica that keeps its data */

    struct primary_link *link; /* once it has been a replica */
    struct fault role_failure; /* has a text while the folder remembers another role */
    int64_t role_retry_at;
    struct failover failover;
};

/* It works on the journal's store and log. */
void replication_init(struct replication *r, struct journal *journal,
                      const struct listeners *listeners);
void replication_fini(struct replication *r);
/* Before the log is loaded, if there is one. */
bool replication_start(struct replication *r, struct fault *fault);
/* And straight afterwards. */
void replication_recall_history(struct replication *r);

/* Drops the link to the primary, which then reconnects. False if it was not connected. */
bool replication_break_link(struct replication *r);

/* Whether it is a replica with nothing fit to serve. */
bool replication_is_loading(const struct replication *r);
bool replication_has_enough_replicas(const struct replication *r);
/* That new effects are to keep to. */
enum format_version replication_effects_version(const struct replication *r);
enum folder replication_folder(const struct replication *r);

/* What the journal hands on. */
void replication_commit(struct replication *r, const struct buffer *effects);
void replication_lose_changes(struct replication *r);
void replication_publish(struct replication *r, struct slice frame);

/* From now on, changes are counted and kept, and the log has the history as it is now. */
void replication_keep_history(struct replication *r);
/* From that offset on the history has this id; its replicas must reconnect to learn it. */
void replication_continue_history(struct replication *r, const struct history_id *id,
                                  uint64_t offset);
/* The same under a new id, for a server that has become a primary. */
void replication_branch_history(struct replication *r);
/* The data is now that of another history. */
void replication_replace_history(struct replication *r, const struct history *h, uint64_t offset);
/* The data is that of no history: only a full copy can join it to another server's. */
void replication_forget_history(struct replication *r);

void replication_tick(struct replication *r);
/* Feeds replicas until about that time, and answers the primary. True if it would go on. */
bool replication_work(struct replication *r, int64_t until);

/* ---- role.c ---- */

/* Takes the role that the folder remembers, or else the one in the settings. */
bool role_recall(struct replication *r, struct fault *fault);
/* An empty host makes it a primary. On failure the role is as it was. */
bool replication_follow(struct replication *r, const struct host_port *primary,
                        struct fault *fault);
/* Takes back a demotion that came to nothing. */
void role_restore(struct replication *r);
void role_tick(struct replication *r);

/* ---- failover.c ---- */

void failover_begin(struct replication *r, const struct failover *plan);
void failover_abort(struct replication *r, const char *why);
/* The target has answered as a primary. */
void failover_complete(struct replication *r);
/* It follows the turn's commit. */
void failover_work(struct replication *r);

/* ---- replicas.c ---- */

/* What a replica asks for with REPLSTREAM. */
struct stream_request {
    enum format_version version, effects_version;
    /* Its history, and those which that continues but has added nothing to. */
    struct history_id ids[1 + ANCESTORS_MAX];
    size_t id_count;
    uint64_t offset;
    uint64_t databases; /* that it has */
    struct history_id run;
    struct host_port address;
    bool keeps; /* its data is not to be replaced by a stranger's */
    struct history_id origin;
};

/* Whether answering the request would do just that. */
bool replicas_would_lose_data(const struct replication *r, const struct stream_request *request);
/* Replies with how it starts. Free it before its connection. NULL without memory. */
struct replica *replica_new(struct replication *r, struct connection *c,
                            const struct stream_request *request);
void replica_free(struct replica *replica);
int64_t replica_lag(const struct replica *replica); /* in seconds */
/* NULL if none is connected that listens there. */
const struct replica *replica_at(const struct replication *r, const struct host_port *address);

bool replicas_feed(struct replication *r, int64_t until);
void replicas_tick(struct replication *r);
void replicas_drop(struct replication *r);
/* Drops those that cannot read these effects. They come back for a full copy. */
void replicas_drop_older_than(struct replication *r, struct slice effects);
/* Trims the backlog and the messages, and cuts off those who are too far behind for that. */
void replicas_bound_backlog(struct replication *r);
size_t replicas_at(const struct replication *r, uint64_t offset);
/* Those that min-replicas-to-write counts. */
size_t replicas_in_touch(const struct replication *r);
/* Whether all that are online have everything. */
bool replicas_are_level(const struct replication *r);

#endif
