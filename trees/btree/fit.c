/*
 * Leaves that are less than a page. A tree of a few pages, each half full, is mostly air, and there
 * may be millions of such trees. So the leaves of a small tree are moved to blocks that just fit.
 * One is widened to a page before it is packed anew, split or merged into, which keeps all that
 * code to pages.
 */
#include "trees/btree/btree.h"

enum { FITTED_LEAVES_MAX = 8 };

void btree_free_leaf(struct btree *t, struct leaf *l)
{
    if (leaf_is_page(l))
        tree_dealloc_page(&t->base, l);
    else
        tree_dealloc(&t->base, l);
}

static bool move(struct btree *t, void **holder, size_t body)
{
    struct leaf *old = *holder;
    struct leaf *l = body == LEAF_BODY ? tree_alloc_page(&t->base)
                                       : tree_alloc(&t->base, offsetof(struct leaf, bytes) + body);
    if (!l)
        return false;
    leaf_init(l, body, leaf_prefix(old));
    for (size_t i = 0; i < old->count; i++)
        leaf_append(l, old, leaf_slots(old)[i]);
    leaf_hint(l, 0);
    leaf_link(old->link[TREE_BACKWARD], l);
    leaf_link(l, old->link[TREE_FORWARD]);
    *holder = l;
    btree_free_leaf(t, old);
    return true;
}

bool btree_widen(struct btree *t, void **holder)
{
    return leaf_is_page(*holder) || move(t, holder, LEAF_BODY);
}

/* A leaf gets this much to grow into, and is not narrowed until it has twice that. */
static size_t room_for(size_t used)
{
    return used / 8 + 32;
}

bool btree_grow(struct btree *t, void **holder, size_t bytes)
{
    const size_t used = leaf_used(*holder) + bytes, body = used + room_for(used);
    return !leaf_is_page(*holder) && body < LEAF_BODY && move(t, holder, body);
}

static void narrow(struct btree *t, void **holder)
{
    const struct leaf *l = *holder;
    const size_t used = leaf_used(l), room = room_for(used);
    if (used + 2 * room < l->body)
        move(t, holder, used + room);
}

void btree_fit(struct btree *t)
{
    if (!t->base.options.fitted || !t->root || t->height > 1)
        return;
    if (t->height == 0) {
        narrow(t, &t->root);
        return;
    }
    struct inner *root = t->root;
    for (size_t i = 0; root->count <= FITTED_LEAVES_MAX && i < root->count; i++)
        narrow(t, &root->child[i]);
}
