/* Which clients subscribe to which names: channels, patterns, and keys watched or awaited. */
#ifndef ORDIS_SERVER_EXEC_SUBSCRIPTIONS_H
#define ORDIS_SERVER_EXEC_SUBSCRIPTIONS_H

#include <sys/queue.h>

#include "trees/tree.h"

struct client;

/* One client's subscription to one topic. */
struct subscription {
    struct client *client;
    struct topic *topic;
    uint64_t version; /* the topic's, when the subscription began */
    TAILQ_ENTRY(subscription) in_topic;
    LIST_ENTRY(subscription) in_client;
};

/* A name. It lasts while it has a subscription. */
struct topic {
    struct slice name;
    TAILQ_HEAD(subscription_queue, subscription) subscriptions; /* oldest first */
    size_t count;
    uint64_t version; /* the owner's to change */
    bool marked;
    TAILQ_ENTRY(topic) in_marked;
};

/* A client's subscriptions in one table. Starts zeroed. */
struct subscription_list {
    LIST_HEAD(, subscription) list;
    size_t count, bytes;
};

struct subscriptions {
    struct heap *heap;
    struct tree *topics; /* name -> struct topic * */
    struct tree *pairs;  /* a topic's address and a client's -> struct subscription * */
    size_t count;
    TAILQ_HEAD(, topic) marked; /* those that the owner has yet to attend to */
};

bool subscriptions_init(struct subscriptions *table, struct heap *heap);
/* Everyone must have left. */
void subscriptions_fini(struct subscriptions *table);

/* NULL if nobody cares. */
struct topic *topic_named(const struct subscriptions *table, struct slice name);
/* The topic that a cursor on table->topics is at. */
struct topic *topic_at(const struct tree_cursor *c);
struct subscription *subscription_to(const struct subscriptions *table, struct slice name,
                                     const struct client *c);

/* Subscribing twice is subscribing once. False without memory. */
bool subscribe(struct subscriptions *table, struct slice name, struct client *c,
               struct subscription_list *own);
void unsubscribe(struct subscriptions *table, struct subscription *subscription,
                 struct subscription_list *own);
void unsubscribe_all(struct subscriptions *table, struct subscription_list *own);

void topic_mark(struct subscriptions *table, struct topic *topic, bool marked);

#endif
