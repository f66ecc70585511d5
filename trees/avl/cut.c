/* Cut rebalancing: any change of shape near the top of a subtree, in one step. */
#include <assert.h>

#include "trees/avl/avl.h"

void cut_open(struct cut *c, size_t i)
{
    struct node *n = c->subtrees[i];
    assert(n && c->count < CUT_NODES);
    for (size_t j = c->count++; j > i; j--) {
        c->nodes[j] = c->nodes[j - 1];
        c->subtrees[j + 1] = c->subtrees[j];
    }
    c->subtrees[i] = n->child[c->from];
    c->nodes[i] = n;
    c->subtrees[i + 1] = n->child[!c->from];
}

void cut_init(struct cut *c, struct node *x, int min_rank, enum side from)
{
    *c = (struct cut){.at = link_of(x), .from = from, .subtrees = {x}};
    for (size_t i = 0; i <= c->count; i++)
        while (rank_of(c->subtrees[i]) >= min_rank)
            cut_open(c, i);
}

struct builder {
    struct binary *tree;
    const struct cut *cut;
    const char *shape; /* what is left of it */
    size_t used;       /* nodes placed so far */
};

static struct node *build(struct builder *w)
{
    if (*w->shape++ != '[')
        return w->cut->subtrees[w->used];
    struct node *first = build(w);
    struct node *n = w->cut->nodes[w->used++];
    assert(n); /* or the shape has more nodes than the cut */
    w->shape += strlen(" x ");
    struct node *second = build(w);
    w->shape += strlen("]");

    const enum side from = w->cut->from;
    const bool relinked = n->child[from] != first || n->child[!from] != second;
    adopt(n, from, first);
    adopt(n, !from, second);
    w->tree->tree.balance_updates += relinked || rank_of(n) != due_rank(n);
    n->balance = (uint8_t)due_rank(n);
    recount(n);
    return n;
}

/* The paper calls this a generalised rotation, and so it counts as one. */
struct node *cut_rebalance(struct binary *b, const struct cut *c, const char *shape)
{
    struct builder w = {.tree = b, .cut = c, .shape = shape};
    struct node *top = build(&w);
    assert(w.used == c->count);
    b->tree.rotations++;
    b->size_updates += c->count;
    b->tree.balance_updates += node_at(b, c->at) != top;
    hang(b, c->at, top);
    return top;
}

/* From [[A b [C d E]] f [G h I]], where d is even. */
struct node *avl_promote(struct binary *b, struct node *x)
{
    struct cut c;
    cut_init(&c, x, rank_of(x) - 1, is_even(x->child[LEFT]->child[RIGHT]) ? LEFT : RIGHT);
    cut_open(&c, 1);
    return cut_rebalance(b, &c, "[[A b C] d [[E f G] h I]]");
}

struct node *avl_demote(struct binary *b, struct node *x, int rank)
{
    struct cut c;
    cut_init(&c, x, rank - 3, LEFT);
    return cut_rebalance(b, &c, "[[[A b C] d [E f G]] h [[I j K] l [M n O]]]");
}
