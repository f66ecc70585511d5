#include "server/exec/subscriptions.h"

bool subscriptions_init(struct subscriptions *table, size_t spaces, struct heap *heap)
{
    *table = (struct subscriptions){.heap = heap};
    TAILQ_INIT(&table->marked);
    if (!(table->topics = heap_zalloc(heap, spaces * sizeof *table->topics)))
        return false;
    table->spaces = spaces;
    return (table->pairs = tree_new_default(heap)) != NULL;
}

void subscriptions_fini(struct subscriptions *table)
{
    for (size_t i = 0; i < table->spaces; i++)
        tree_free(table->topics[i]);
    if (table->topics)
        heap_free(table->heap, table->topics);
    tree_free(table->pairs);
}

static bool has_topics(const struct subscriptions *table, size_t space)
{
    return space < table->spaces && table->topics[space] && tree_size(table->topics[space]) > 0;
}

struct topic *topic_named(const struct subscriptions *table, size_t space, struct slice name)
{
    struct tree_value value;
    const bool found = has_topics(table, space) && tree_get(table->topics[space], name, &value);
    return found ? tree_value_pointer(value) : NULL;
}

bool topics_seek(const struct subscriptions *table, size_t space, struct slice name,
                 struct tree_cursor *c)
{
    return has_topics(table, space) && tree_seek(table->topics[space], name, c);
}

struct topic *topic_at(const struct tree_cursor *c)
{
    return tree_value_pointer(c->value);
}

/* A key of table->pairs. */
struct pair {
    char addresses[16];
};

static struct pair pair_of(const struct topic *topic, const struct client *c)
{
    struct pair pair;
    store_be64(pair.addresses, (uintptr_t)topic);
    store_be64(pair.addresses + 8, (uintptr_t)c);
    return pair;
}

static struct slice pair_key(const struct pair *pair)
{
    return (struct slice){pair->addresses, sizeof pair->addresses};
}

struct subscription *subscription_to(const struct subscriptions *table, const struct topic *topic,
                                     const struct client *c)
{
    const struct pair pair = pair_of(topic, c);
    struct tree_value value;
    return topic && tree_get(table->pairs, pair_key(&pair), &value) ? tree_value_pointer(value)
                                                                    : NULL;
}

static struct topic *topic_new(struct subscriptions *table, size_t space, struct slice name)
{
    struct tree **topics = &table->topics[space];
    if (!*topics && !(*topics = tree_new_default(table->heap)))
        return NULL;
    struct topic *topic = heap_alloc(table->heap, sizeof *topic + name.len);
    if (!topic)
        return NULL;
    *topic = (struct topic){space, .name = {memcpy(topic + 1, name.ptr, name.len), name.len}};
    TAILQ_INIT(&topic->subscriptions);
    if (tree_put(*topics, name, tree_value_pointing(&topic, 0)) == TREE_NOMEM) {
        heap_free(table->heap, topic);
        return NULL;
    }
    table->count++;
    return topic;
}

static void drop_if_unwanted(struct subscriptions *table, struct topic *topic)
{
    if (topic->count > 0)
        return;
    topic_mark(table, topic, false);
    tree_delete(table->topics[topic->space], topic->name);
    table->count--;
    heap_free(table->heap, topic);
}

/* As if the client had the topic to itself. */
static size_t cost(const struct topic *topic)
{
    return sizeof(struct subscription) + 2 * sizeof(struct pair) + sizeof *topic +
           2 * topic->name.len;
}

bool subscribe(struct subscriptions *table, size_t space, struct slice name, struct client *c,
               struct subscription_list *own)
{
    struct topic *topic = topic_named(table, space, name);
    if (own->count > 0 && subscription_to(table, topic, c))
        return true;
    struct subscription *subscription = heap_alloc(table->heap, sizeof *subscription);
    if (!subscription || !(topic || (topic = topic_new(table, space, name)))) {
        heap_free(table->heap, subscription);
        return false;
    }
    const struct pair pair = pair_of(topic, c);
    if (tree_put(table->pairs, pair_key(&pair), tree_value_pointing(&subscription, 0)) ==
        TREE_NOMEM) {
        heap_free(table->heap, subscription);
        drop_if_unwanted(table, topic);
        return false;
    }
    *subscription = (struct subscription){.client = c, .topic = topic, .version = topic->version};
    TAILQ_INSERT_TAIL(&topic->subscriptions, subscription, in_topic);
    topic->count++;
    LIST_INSERT_HEAD(&own->list, subscription, in_client);
    own->count++;
    own->bytes += cost(topic);
    return true;
}

void unsubscribe(struct subscriptions *table, struct subscription *subscription,
                 struct subscription_list *own)
{
    struct topic *topic = subscription->topic;
    LIST_REMOVE(subscription, in_client);
    own->count--;
    own->bytes -= cost(topic);
    TAILQ_REMOVE(&topic->subscriptions, subscription, in_topic);
    const struct pair pair = pair_of(topic, subscription->client);
    tree_delete(table->pairs, pair_key(&pair));
    heap_free(table->heap, subscription);
    topic->count--;
    drop_if_unwanted(table, topic);
}

void unsubscribe_all(struct subscriptions *table, struct subscription_list *own)
{
    while (own->count > 0)
        unsubscribe(table, LIST_FIRST(&own->list), own);
}

void topic_mark(struct subscriptions *table, struct topic *topic, bool marked)
{
    if (marked && !topic->marked)
        TAILQ_INSERT_TAIL(&table->marked, topic, in_marked);
    else if (!marked && topic->marked)
        TAILQ_REMOVE(&table->marked, topic, in_marked);
    topic->marked = marked;
}
