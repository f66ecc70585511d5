/* The life of a node: made by a put, handed to the rule, freed by a delete or a sweep. */
#include "trees/binary/binary.h"

static void set_value(struct node *n, struct tree_value value)
{
    n->value_len = (uint32_t)value.bytes.len;
    n->tag = value.tag;
    copy_bytes(n->bytes + n->key_len, value.bytes.ptr, value.bytes.len);
}

static struct node *node_new(struct tree *t, struct slice key, struct tree_value value)
{
    const size_t bytes = offsetof(struct node, bytes) + key.len + value.bytes.len;
    struct node *n = tree_alloc(t, max_size(bytes, sizeof *n));
    if (!n)
        return NULL;
    n->key_len = (uint32_t)key.len;
    n->balance = 0;
    copy_bytes(n->bytes, key.ptr, key.len);
    set_value(n, value);
    return n;
}

static void node_free(struct tree *t, struct node *n)
{
    if (t->witness)
        t->witness->see(t->witness->context, key_of(n));
    tree_release(t, value_of(n));
    tree_dealloc(t, n);
}

/* A value of another length gets a new node. A shorter one can do without. */
static enum tree_status replace(struct binary *b, struct node *old, struct tree_value value)
{
    const size_t len = value.bytes.len;
    struct node *n = len == old->value_len ? NULL : node_new(&b->tree, key_of(old), value);
    if (n) {
        n->size = old->size;
        n->balance = old->balance;
        adopt(n, LEFT, old->child[LEFT]);
        adopt(n, RIGHT, old->child[RIGHT]);
        hang(b, link_of(old), n);
        node_free(&b->tree, old);
    } else if (len <= old->value_len) {
        tree_release(&b->tree, value_of(old));
        set_value(old, value);
    } else {
        return TREE_NOMEM;
    }
    return TREE_REPLACED;
}

static enum tree_status add(struct binary *b, struct link at, struct slice key,
                            struct tree_value value)
{
    struct node *leaf = b->tree.size < UINT32_MAX ? node_new(&b->tree, key, value) : NULL;
    if (!leaf)
        return TREE_NOMEM;
    rule_of(b)->insert(b, leaf, at);
    return TREE_ADDED;
}

enum tree_status binary_put(struct tree *t, struct slice key, struct tree_value value)
{
    struct binary *b = (struct binary *)t;
    const struct link at = binary_search(b, key);
    struct node *old = node_at(b, at);
    const int64_t was = old ? tree_deadline(t, value_of(old)) : 0, is = tree_deadline(t, value);
    const bool gains_deadline = was == 0 && is != 0;
    if (gains_deadline && !binary_retime(t, key, 0, is))
        return TREE_NOMEM;
    const enum tree_status status = old ? replace(b, old, value) : add(b, at, key, value);
    if (status == TREE_NOMEM && gains_deadline)
        binary_retime(t, key, is, 0);
    else if (status != TREE_NOMEM && !gains_deadline)
        binary_retime(t, key, was, is);
    return status;
}

void binary_delete(struct binary *b, struct node *n)
{
    rule_of(b)->remove(b, n);
    node_free(&b->tree, n);
}

bool binary_remove(struct tree *t, struct slice key)
{
    struct binary *b = (struct binary *)t;
    struct node *n = node_at(b, binary_search(b, key));
    if (!n)
        return false;
    binary_retime(t, key, tree_deadline(t, value_of(n)), 0);
    binary_delete(b, n);
    return true;
}

static void bury(struct binary *b, struct node *subtree)
{
    if (subtree) {
        subtree->parent = b->unswept;
        b->unswept = subtree;
    }
}

void binary_remove_range(struct tree *t, size_t from, size_t to)
{
    struct binary *b = (struct binary *)t;
    binary_forget_deadlines(t, (struct span){from, to});
    if (to - from == t->size) {
        bury(b, b->root);
        b->root = NULL;
        b->memo = 0;
        return;
    }
    struct tree_probe first = tree_probe_rank(from);
    binary_locate(t, &first, 1);
    /* Rebalancing relinks nodes but never moves one in memory, so `next` outlives it. */
    for (struct node *n = first.place.node, *next; from < to; from++, n = next) {
        next = neighbour(n, RIGHT);
        binary_delete(b, n);
    }
}

bool binary_sweep(struct tree *t, size_t budget)
{
    struct binary *b = (struct binary *)t;
    for (; b->unswept && budget > 0; budget--) {
        struct node *n = b->unswept;
        b->unswept = n->parent;
        bury(b, n->child[RIGHT]);
        bury(b, n->child[LEFT]);
        node_free(t, n);
    }
    return b->unswept != NULL;
}
