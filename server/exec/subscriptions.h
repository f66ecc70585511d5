/*
 * Which clients subscribe to which names: channels, patterns, and keys watched or awaited. A table
 * has numbered namespaces, such as one for each database.
 */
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
    size_t space;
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
    size_t spaces;
    struct tree **topics; /* for each space, NULL or name -> struct topic * */
    struct tree *pairs;   /* a topic's address and a client's -> struct subscription * */
    size_t count;
    TAILQ_HEAD(, topic) marked; /* those that the owner has yet to attend to */
};

bool subscriptions_init(struct subscriptions *table, size_t spaces, struct heap *heap);
/* Everyone must have left. */
void subscriptions_fini(struct subscriptions *table);

/* NULL if nobody cares, or the table has no such space. */
struct topic *topic_named(const struct subscriptions *table, size_t space, struct slice name);
/* As tree_seek, among the names of a space. */
bool topics_seek(const struct subscriptions *table, size_t space, struct slice name,
                 struct tree_cursor *c);
/* The topic that such a cursor is at. */
struct topic *topic_at(const struct tree_cursor *c);
/* NULL if the client has none, or the topic is NULL. */
struct subscription *subscription_to(const struct subscriptions *table, const struct topic *topic,
                                     const struct client *c);

/* Subscribing twice is subscribing once. False without memory. */
bool subscribe(struct subscriptions *table, size_t space, struct slice name, struct client *c,
               struct subscription_list *own);
void unsubscribe(struct subscriptions *table, struct subscription *subscription,
                 struct subscription_list *own);
void unsubscribe_all(struct subscriptions *table, struct subscription_list *own);

void topic_mark(struct subscriptions *table, struct topic *topic, bool marked);

#endif
