/* Which clients care about which names: keys that they watch or wait for, channels, patterns. */
#ifndef ORDIS_SERVER_EXEC_ROSTER_H
#define ORDIS_SERVER_EXEC_ROSTER_H

#include <sys/queue.h>

#include "trees/tree.h"

struct client;

/* One client's interest in one topic. */
struct interest {
    struct client *client;
    struct topic *topic;
    uint64_t version; /* the topic's, when the interest began */
    TAILQ_ENTRY(interest) in_topic;
    LIST_ENTRY(interest) in_client;
};

/* A name. It lasts while it has an interest. */
struct topic {
    struct slice name;
    TAILQ_HEAD(interest_queue, interest) interests; /* oldest first */
    size_t count;
    uint64_t version; /* the owner's to change */
    bool marked;
    TAILQ_ENTRY(topic) in_marked;
};

/* A client's interests in one roster. Starts zeroed. */
struct interests {
    LIST_HEAD(, interest) list;
    size_t count, bytes;
};

struct roster {
    struct heap *heap;
    struct tree *topics;    /* name -> struct topic * */
    struct tree *interests; /* a topic's address and a client's -> struct interest * */
    size_t count;
    TAILQ_HEAD(, topic) marked; /* those that the owner has yet to attend to */
};

bool roster_init(struct roster *r, struct heap *heap);
/* Everyone must have left. */
void roster_fini(struct roster *r);

/* NULL if nobody cares. */
struct topic *roster_find(const struct roster *r, struct slice name);
/* The topic that a cursor on r->topics is at. */
struct topic *roster_topic_at(const struct tree_cursor *c);
struct interest *roster_interest(const struct roster *r, struct slice name, const struct client *c);

/* Joining twice is joining once. False without memory. */
bool roster_join(struct roster *r, struct slice name, struct client *c, struct interests *own);
void roster_leave(struct roster *r, struct interest *interest, struct interests *own);
void roster_leave_all(struct roster *r, struct interests *own);

void roster_mark(struct roster *r, struct topic *topic, bool marked);

#endif
