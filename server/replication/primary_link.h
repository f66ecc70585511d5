/* A replica's connection to its primary. It keeps trying for as long as the server is a replica. */
#ifndef ORDIS_SERVER_REPLICATION_PRIMARY_LINK_H
#define ORDIS_SERVER_REPLICATION_PRIMARY_LINK_H

#include <event2/event_struct.h>

#include "server/net/lookup.h"
#include "server/replication/replication.h"

#define ITSELF_ERROR "a server cannot be a replica of itself"
#define REFUSAL_TO_TAKE_OVER "ERR FAILOVER is refused: "

enum link_state {
    LINK_RESTING,
    LINK_RESOLVING,
    LINK_CONNECTING,
    LINK_AUTHENTICATING, /* AUTH's reply is due, and then the greeting's */
    LINK_GREETING,
    LINK_COPYING,
    LINK_UP,
};

struct primary_link {
    struct replication *replication;
    struct env *env;
    enum link_state state;
    int fd;          /* of the look-up, and then of the connection */
    struct tls *tls; /* NULL for plain text */
    struct event event;
    bool paused; /* the event is off */
    struct buffer in, out;
    int64_t retry_at, spoke_at;
    int64_t heard_at, fed_at; /* by clock.awake: the last bytes of any kind, and the last frames */
    int64_t down_since;       /* 0 if it has never been up */
    uint64_t acknowledged;
    struct fault error; /* the last, until the link is up */

    /* The host's addresses are tried in turn, from the one that last worked. */
    struct addresses addresses;
    size_t tried;
    union address worked;

    /* What the greeting said. If that should change, the link is made anew. */
    enum format_version version, effects_version;
    struct host_port announced;
    unsigned unanswered; /* greetings that may have made the other end take over */

    bool was_primary;  /* until this REPLICAOF, which has led to no other server so far */
    bool found_itself; /* at the other end */
    bool found_unrelated;
    bool consents; /* to a copy of whatever the next primary to answer has */
    struct history_id consented_origin;
    enum folder folder; /* for its own replicas to judge by */

    uint64_t goal;   /* the primary's offset when it answered */
    bool promotable; /* it has reached a goal, and has had to give up no change since */
    bool torn;       /* memory ran out in the middle of a frame */

    /* A full copy grows beside the data, and replaces it only when it is complete. */
    struct {
        struct dataset *dataset;
        struct history history;
        uint64_t offset;
    } copy;
};

/* NULL without memory. */
struct primary_link *link_new(struct replication *r);
void link_free(struct primary_link *link);

/* Drops the connection, to go by the settings as they are now. */
void link_restart(struct primary_link *link);
/* If the primary was last found to be unrelated, consents to its copy and returns true. */
bool link_overrule(struct primary_link *link);
/* Drops the connection, to try again shortly. Returns false. */
__attribute__((format(printf, 2, 3))) bool link_fail(struct primary_link *link, const char *format,
                                                     ...);
/* The same, after SOCKET_FAILED. */
void link_lose(struct primary_link *link);
/* As link_fail, where this end is at fault, and so is not to be promoted until it has caught up. */
bool link_fall_behind(struct primary_link *link, const char *why);
void link_tick(struct primary_link *link);

/* For how long the primary has fed it nothing, not even a sign of life. */
static inline int64_t link_staleness(const struct primary_link *link)
{
    return link->env->clock.awake - link->fed_at;
}

/* ---- send.c ---- */

/* Where this server says that it listens. With no host, the primary goes by the connection. */
struct host_port link_announced_address(const struct replication *r);
/* Sends AUTH if there is a password, and then the greeting. */
void link_open_conversation(struct primary_link *link);
/* Sends REPLSTREAM. */
void link_greet(struct primary_link *link, enum format_version version);
bool link_greeting_is_outdated(const struct primary_link *link);
/* Sends what it can of link->out. */
void link_send(struct primary_link *link);
/* Tells the primary how far the committed changes have come. */
void link_acknowledge(struct primary_link *link);

/* ---- receive.c ---- */

/* Acts on all that is whole in link->in, but leaves frames there during a pause. */
void link_receive(struct primary_link *link);
void link_drop_copy(struct primary_link *link);

#endif
