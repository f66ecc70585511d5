/*
 * The red-black tree with subtree sizes: the order-statistic tree of the textbooks. Rank is
 * counted on the way down, not on a climb from the node.
 *
 *   R1  The root is black.
 *   R2  A red node has no red child.
 *   R3  All paths from a node down to a missing child pass equally many black nodes.
 *
 * Balance updates are counted as in Sen, Tarjan and Kim's Table I: one for each colour written.
 * In the pictures, black nodes are capitals.
 */
#include <assert.h>
#include <stdio.h>

#include "trees/binary/binary.h"

enum colour { RED, BLACK };

static bool is_red(const struct node *n)
{
    return n && n->balance == RED;
}

static void paint(struct binary *b, struct node *n, enum colour colour)
{
    n->balance = colour;
    b->tree.balance_updates++;
}

/*
 *       G            g              G            G           X
 *      / \          / \            / \          / \         / \
 *     p   u   =>   P   U          p   U   =>   x   U  =>   p   g
 *     |            |               \          /                 \
 *     x            x                x        p                   U
 *
 *   A red uncle: go on at g.      A black uncle: rotate twice, or once if x is an outer child.
 */
static void insert(struct binary *b, struct node *x, struct link at)
{
    binary_link(b, x, at);
    paint(b, x, RED);
    /*
     * Invariant: x is red, and R3 holds. R2 can fail only between x and its parent, and R1 only if
     * x is the root. So a red parent has a black parent of its own.
     */
    while (is_red(x->parent)) {
        struct node *parent = x->parent, *grandparent = parent->parent;
        struct node *uncle = grandparent->child[!side_of(parent)];
        paint(b, grandparent, RED);
        if (!is_red(uncle)) {
            struct node *top = side_of(x) == side_of(parent) ? parent : x;
            if (top == x)
                binary_rotate(b, x);
            binary_rotate(b, top);
            paint(b, top, BLACK);
            return;
        }
        paint(b, parent, BLACK);
        paint(b, uncle, BLACK);
        x = grandparent;
    }
    if (!x->parent)
        paint(b, x, BLACK);
}

/* Lifts n above its parent, whose colour it takes, and gives the parent another. */
static void take_over(struct binary *b, struct node *n, enum colour parent_becomes)
{
    paint(b, n, n->parent->balance);
    paint(b, n->parent, parent_becomes);
    binary_rotate(b, n);
}

/*
 * The paths through `at` lack one black node. Returns whether those through its parent now do.
 *
 *      p             s       With a red far nephew f, the black sibling S takes over from p,
 *     / \           / \      of either colour, and X gains a black ancestor. A red sibling
 *    X   S    =>   P   F     or a red near nephew is first rotated out of the way.
 *       / \       / \
 *      n   f     X   n
 */
static bool borrow_black(struct binary *b, struct link at)
{
    struct node *const *sibling = &at.parent->child[!at.side];
    if (is_red(*sibling))
        take_over(b, *sibling, RED);
    assert(*sibling); /* by R3, as its side has the black node that ours lacks */
    struct node *near = (*sibling)->child[at.side], *far = (*sibling)->child[!at.side];
    if (!is_red(near) && !is_red(far)) {
        paint(b, *sibling, RED);
        return true;
    }
    if (!is_red(far))
        take_over(b, near, RED);
    paint(b, (*sibling)->child[!at.side], BLACK);
    take_over(b, *sibling, BLACK);
    return false;
}

static void remove_node(struct binary *b, struct node *n)
{
    struct link at = binary_unlink(b, n);
    if (is_red(n))
        return;
    if (node_at(b, at)) {
        node_at(b, at)->balance = BLACK; /* an only child is red; Table I leaves this write out */
        return;
    }
    /*
     * Invariant: the subtree at `at` is black or missing, and its paths have one black node too
     * few. Otherwise R1 to R3 hold.
     */
    for (; at.parent && borrow_black(b, at); at = link_of(at.parent)) {
        if (is_red(at.parent)) {
            paint(b, at.parent, BLACK);
            return;
        }
    }
}

static size_t black_height(const struct node *n)
{
    size_t height = 0;
    for (; n; n = n->child[LEFT])
        height += !is_red(n);
    return height;
}

static const char *check(const struct binary *b, const struct node *n)
{
    if (n == b->root && is_red(n))
        return "R1: the root is red";
    if (is_red(n) && is_red(n->parent))
        return "R2: a red node has a red child";
    if (black_height(n->child[LEFT]) != black_height(n->child[RIGHT]))
        return "R3: two paths differ in their number of black nodes";
    return NULL;
}

static void describe(const struct binary *b, const struct node *n, struct tree_sketch *sketch)
{
    (void)b;
    snprintf(sketch->note, sizeof sketch->note, "%s", is_red(n) ? "red" : "black");
}

static const struct rule rule = {
    .ops = BINARY_OPS,
    .insert = insert,
    .remove = remove_node,
    .check = check,
    .describe = describe,
};

const struct tree_kind red_black_kind = {
    .name = "red-black",
    .summary = "the classic order-statistic tree: at most three rotations an update",
    .ops = &rule.ops,
};
