#include "server/exec/roster.h"

#include "server/keyspace/value.h"

bool roster_init(struct roster *r, struct heap *heap)
{
    *r = (struct roster){.heap = heap};
    TAILQ_INIT(&r->marked);
    const struct tree_options options = {.kind = tree_kinds[0], .heap = heap};
    return (r->topics = tree_new(&options)) && (r->interests = tree_new(&options));
}

void roster_fini(struct roster *r)
{
    tree_free(r->topics);
    tree_free(r->interests);
}

struct topic *roster_find(const struct roster *r, struct slice name)
{
    struct tree_value value;
    return r->count > 0 && tree_get(r->topics, name, &value) ? value_pointer(value) : NULL;
}

struct topic *roster_topic_at(const struct tree_cursor *c)
{
    return value_pointer(c->value);
}

/* A key of r->interests. */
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

static struct interest *interest_of(const struct roster *r, const struct topic *topic,
                                    const struct client *c)
{
    const struct pair pair = pair_of(topic, c);
    struct tree_value value;
    return topic && tree_get(r->interests, pair_key(&pair), &value) ? value_pointer(value) : NULL;
}

struct interest *roster_interest(const struct roster *r, struct slice name, const struct client *c)
{
    return interest_of(r, roster_find(r, name), c);
}

static struct topic *topic_new(struct roster *r, struct slice name)
{
    struct topic *topic = heap_alloc(r->heap, sizeof *topic + name.len);
    if (!topic)
        return NULL;
    *topic = (struct topic){.name = {memcpy(topic + 1, name.ptr, name.len), name.len}};
    TAILQ_INIT(&topic->interests);
    if (tree_put(r->topics, name, value_pointing(&topic, 0)) == TREE_NOMEM) {
        heap_free(r->heap, topic);
        return NULL;
    }
    r->count++;
    return topic;
}

static void drop_if_unwanted(struct roster *r, struct topic *topic)
{
    if (topic->count > 0)
        return;
    roster_mark(r, topic, false);
    tree_delete(r->topics, topic->name);
    r->count--;
    heap_free(r->heap, topic);
}

/* As if the client had the topic to itself. */
static size_t cost(const struct topic *topic)
{
    return sizeof(struct interest) + 2 * sizeof(struct pair) + sizeof *topic + 2 * topic->name.len;
}

bool roster_join(struct roster *r, struct slice name, struct client *c, struct interests *own)
{
    struct topic *topic = roster_find(r, name);
    if (own->count > 0 && interest_of(r, topic, c))
        return true;
    struct interest *interest = heap_alloc(r->heap, sizeof *interest);
    if (!interest || !(topic || (topic = topic_new(r, name)))) {
        heap_free(r->heap, interest);
        return false;
    }
    const struct pair pair = pair_of(topic, c);
    if (tree_put(r->interests, pair_key(&pair), value_pointing(&interest, 0)) == TREE_NOMEM) {
        heap_free(r->heap, interest);
        drop_if_unwanted(r, topic);
        return false;
    }
    *interest = (struct interest){.client = c, .topic = topic, .version = topic->version};
    TAILQ_INSERT_TAIL(&topic->interests, interest, in_topic);
    topic->count++;
    LIST_INSERT_HEAD(&own->list, interest, in_client);
    own->count++;
    own->bytes += cost(topic);
    return true;
}

void roster_leave(struct roster *r, struct interest *interest, struct interests *own)
{
    struct topic *topic = interest->topic;
    LIST_REMOVE(interest, in_client);
    own->count--;
    own->bytes -= cost(topic);
    TAILQ_REMOVE(&topic->interests, interest, in_topic);
    const struct pair pair = pair_of(topic, interest->client);
    tree_delete(r->interests, pair_key(&pair));
    heap_free(r->heap, interest);
    topic->count--;
    drop_if_unwanted(r, topic);
}

void roster_leave_all(struct roster *r, struct interests *own)
{
    while (own->count > 0)
        roster_leave(r, LIST_FIRST(&own->list), own);
}

void roster_mark(struct roster *r, struct topic *topic, bool marked)
{
    if (marked && !topic->marked)
        TAILQ_INSERT_TAIL(&r->marked, topic, in_marked);
    else if (!marked && topic->marked)
        TAILQ_REMOVE(&r->marked, topic, in_marked);
    topic->marked = marked;
}
