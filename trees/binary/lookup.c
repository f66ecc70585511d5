/* Search, rank, select and iteration. */
#include "base/prefetch.h"
#include "trees/binary/binary.h"

/* A probe on its way down. */
struct descent {
    struct tree_probe *probe;
    struct node *at; /* on its way into the cache */
    size_t below;    /* keys left of at's subtree; after a right turn, that subtree's too */
    enum side turn;
};

/* Links and the head of a key span 48 bytes, which may lie on two cache lines. */
static void prefetch_node(const struct node *n)
{
    prefetch((const void *)((uintptr_t)n + offsetof(struct node, child)));
    prefetch((const void *)((uintptr_t)n + offsetof(struct node, bytes) + 15));
}

struct link binary_search(const struct binary *b, struct slice key)
{
    struct link at = {NULL, LEFT};
    for (struct node *n = b->root; n; n = n->child[at.side]) {
        /* Either child may be next, and rebalancing will ask about the other. */
        prefetch_node(n->child[LEFT]);
        prefetch_node(n->child[RIGHT]);
        const int order = compare_to(key, n);
        if (order == 0)
            break;
        at = (struct link){n, order > 0};
    }
    return at;
}

/*
 * One level of a search; false at its end. A right turn passes size(n) - size(right) keys, so
 * counting them touches no node off the path.
 */
static bool advance_by_key(struct descent *d)
{
    struct node *n = d->at;
    struct tree_probe *probe = d->probe;
    const int order = compare_to(probe->key, n);
    d->below -= d->turn == RIGHT ? n->size : 0;
    d->turn = order > 0;
    d->below += d->turn == RIGHT ? n->size : 0;
    probe->place.node = d->turn == RIGHT ? probe->place.node : n;
    d->at = n->child[d->turn];
    prefetch_node(d->at);
    if (order != 0 && d->at)
        return true;
    probe->found = order == 0;
    probe->rank = d->below;
    return false;
}

/* One level of a select. It needs the left child's size, so it fetches a level further ahead. */
static bool advance_by_rank(struct descent *d)
{
    struct node *n = d->at;
    const size_t here = d->below + size_of(n->child[LEFT]);
    if (d->probe->rank == here) {
        d->probe->found = true;
        d->probe->place.node = n;
        return false;
    }
    const enum side side = d->probe->rank > here;
    d->below = side == RIGHT ? here + 1 : d->below;
    d->at = n->child[side];
    prefetch_node(d->at->child[LEFT]);
    prefetch_node(d->at->child[RIGHT]);
    return true;
}

static void finish(struct tree_probe *probe)
{
    const struct node *n = probe->place.node;
    if (!probe->by_rank)
        probe->rank += size_of(n->child[LEFT]);
    probe->value = value_of(n);
    prefetch(probe->value.bytes.ptr);
    prefetch(probe->value.bytes.ptr + min_size(n->value_len, 64));
}

/* All probes go down one level before any goes down two, so their cache misses overlap. */
void binary_locate(const struct tree *t, struct tree_probe *probes, size_t n)
{
    struct node *root = ((const struct binary *)t)->root;
    struct descent descents[TREE_BATCH];
    size_t active = 0;
    for (struct tree_probe *probe = probes; probe < probes + n; probe++) {
        probe->found = false;
        probe->place = (struct tree_place){0};
        if (!probe->by_rank)
            probe->rank = 0;
        if (probe->rank < size_of(root))
            descents[active++] = (struct descent){.probe = probe, .at = root};
    }
    while (active > 0) {
        for (struct descent *d = descents; d < descents + active;) {
            if (d->probe->by_rank ? advance_by_rank(d) : advance_by_key(d))
                d++;
            else
                *d = descents[--active];
        }
    }
    for (size_t i = 0; i < n; i++)
        if (probes[i].found)
            finish(&probes[i]);
}

void binary_read(struct tree_cursor *c)
{
    c->key = key_of(c->place.node);
    c->value = value_of(c->place.node);
}

/* As outermost, but fetches the other child of each node on the way: a scan wants those next. */
static struct node *enter(struct node *n, enum side side)
{
    for (;; n = n->child[side]) {
        prefetch_node(n->child[!side]);
        if (!n->child[side])
            return n;
    }
}

bool binary_step(struct tree_cursor *c, enum tree_direction direction)
{
    const enum side ahead = direction == TREE_FORWARD ? RIGHT : LEFT;
    const struct node *n = c->place.node;
    c->place.node = n->child[ahead] ? enter(n->child[ahead], !ahead) : neighbour(n, ahead);
    if (c->place.node)
        binary_read(c);
    return c->place.node != NULL;
}
