/* Section 4.3: which nodes stop a deletion's climb, and how to make one that does. */
#include "trees/avl/avl.h"

static bool is_surely_safe(const struct node *x)
{
    return is_even(x) || is_even(x->child[taller_side(x)]);
}

/* ---- Cut saving (Lemma 7) ---- */

/* The subtrees of the cut whose nodes are b, d, f and h. Each has rank r - 3, or is short. */
enum { A, C, E, G, I };

static const char T1[] = "[[A b C] d [E f [G h I]]]";
static const char T2[] = "[[[A b C] c [C d E]] e [[E f G] h I]]";
static const char T3[] = "[[[A b C] d E] f [G h I]]";
static const char T4[] = "[[A b [C d E]] e [[E f G] h I]]";
static const char T5[] = "[[A b [C d E]] f [G h I]]";
static const char T6[] = "[[A a [A b C]] c [[[C d E] f G] h I]]";

/* A subtree that a shape names twice is split in two, its root joining the nodes. */
static const struct saving {
    const char *shape;
    bool split[I + 1];
    bool drops; /* the left child is then demoted, and the root with it */
} savings[] = {
    [1] = {.shape = T1},
    [2] = {.shape = T1},
    [3] = {.shape = T2, .split = {[C] = true, [E] = true}},
    [4] = {.shape = T1},
    [5] = {.shape = T4, .split = {[E] = true}},
    [6] = {.shape = T5},
    [7] = {.shape = T5},
    [8] = {.shape = T6, .split = {[A] = true, [C] = true}},
    [9] = {.shape = T3, .drops = true},
    [10] = {.shape = T5, .drops = true},
};

/* The short subtree is the middle one, E. */
static int case_of_short_middle(struct node *const *subtree, int path)
{
    if (path > E)
        return 6;
    if (is_even(subtree[C]))
        return 7;
    if (is_even(subtree[A]))
        return 8;
    return 10;
}

/* y is the one short subtree, A, C or E, and the key lies in `path`. */
static int numbered_case(struct node *const *subtree, int y, int path)
{
    if (y == E)
        return case_of_short_middle(subtree, path);
    if (path >= E)
        return 1;
    const struct node *sibling = subtree[y == A ? C : A];
    if (is_even(sibling))
        return y == A ? 2 : 4;
    if (is_even(subtree[E]))
        return y == A ? 3 : 5;
    return 9;
}

/*
 * The lemma draws one of each two mirror images: that with the short subtree on the left. If that
 * is in the middle, the key is on the right; if the key is too, the right has no more even subtrees
 * than the left.
 */
static bool is_as_drawn(struct node *const *subtree, int y, int path)
{
    if (y != E)
        return y < E;
    if (path != E)
        return path > E;
    const int even_on_left = is_even(subtree[A]) + is_even(subtree[C]);
    const int even_on_right = is_even(subtree[G]) + is_even(subtree[I]);
    return even_on_right <= even_on_left;
}

/* For a numbered case, also takes the cut, from the side that the lemma assumes. */
static int plan(struct cut *c, struct node *x, struct slice key)
{
    if (is_surely_safe(x))
        return SAVE_NOTHING;
    cut_init(c, x, rank_of(x) - 2, LEFT);
    int shorts = 0, y = A, path = A;
    for (int i = A; i <= I; i++) {
        if (rank_of(c->subtrees[i]) == rank_of(x) - 4) {
            shorts++;
            y = i;
        }
        if (i < I && side_towards(c->nodes[i], key) == RIGHT)
            path++;
    }
    if (shorts != 1)
        return shorts == 0 ? SAVE_NOTHING : SAVE_BY_DEMOTING;
    if (is_as_drawn(c->subtrees, y, path))
        return numbered_case(c->subtrees, y, path);
    cut_init(c, x, rank_of(x) - 2, RIGHT);
    return numbered_case(c->subtrees, I - y, I - path);
}

int avl_saving_case(struct node *x, struct slice key)
{
    struct cut c;
    return plan(&c, x, key);
}

struct node *avl_save(struct binary *b, struct node *x, struct slice key)
{
    struct cut c;
    const int rank = rank_of(x), which = plan(&c, x, key);
    if (which == SAVE_NOTHING)
        return x;
    if (which == SAVE_BY_DEMOTING)
        return avl_demote(b, x, rank);
    const struct saving *saving = &savings[which];
    for (int i = I; i >= A; i--)
        if (saving->split[i])
            cut_open(&c, (size_t)i);
    x = cut_rebalance(b, &c, saving->shape);
    if (saving->drops) {
        avl_demote(b, x->child[c.from], rank - 1);
        shift_rank(b, x, -1);
    }
    return x;
}

/*
 * ---- Simple safety (Lemma 8) ----
 *
 * The lemma lists profiles, but a profile does not fix a shape, and some that it lists match
 * unsafe nodes. We work out instead what the textbook step would build, and whether avl_rescue
 * would then find a full node. A subtree whose rank fell is always even.
 */

/* Whether n keeps its rank in the textbook step when its child on `path` falls. */
static bool absorbs_fall(const struct node *n, enum side path)
{
    return is_even(n) || (taller_side(n) != path && is_even(n->child[!path]));
}

/* n does not. Whether the node that replaces it has an even child on `side`. */
static bool falls_strong(const struct node *n, enum side path, enum side side)
{
    const struct node *sibling = n->child[!path];
    if (taller_side(n) == path) /* case 8: n is demoted */
        return side == path || is_even(sibling);
    if (taller_side(sibling) != path) /* case 6: a rotation */
        return side == path || is_even(sibling->child[!path]);
    return difference(sibling->child[path], side) == 1; /* case 7: a double rotation */
}

/* make_full, for n and a fallen subtree of its rank on its `path` side. */
static bool makes_full_with_fallen(const struct node *n, enum side path, bool strong)
{
    return is_even(n) && (strong || is_even(n->child[path]));
}

/* make_full, for `far` and the `near` subtree on its `path` side. */
static bool make_full_towards(const struct node *far, const struct node *near, enum side path)
{
    return path == RIGHT ? make_full(far, near) : make_full(near, far);
}

/* For an x that is not surely safe. The shapes are drawn for a path that goes right, to t. */
static bool is_simply_safe(const struct node *x, struct slice key)
{
    const enum side path = side_towards(x, key);
    const struct node *t = x->child[path], *sibling = x->child[!path];
    if (absorbs_fall(t, side_towards(t, key)))
        return true;
    const bool strong = falls_strong(t, side_towards(t, key), !path);
    if (taller_side(x) == path) /* case 8: [sibling x t] */
        return makes_full_with_fallen(sibling, path, strong);

    const struct node *outer = sibling->child[!path], *inner = sibling->child[path];
    if (taller_side(sibling) != path) /* case 6: [outer sibling [inner x t]] */
        return makes_full_with_fallen(outer, path, is_even(inner)) ||
               makes_full_with_fallen(inner, path, strong);

    /* Case 7: [[outer sibling far] inner [near x t]] */
    const struct node *far = inner->child[!path], *near = inner->child[path];
    return (is_even(inner) && (is_even(far) || is_even(near))) ||
           make_full_towards(outer, far, path) ||
           (difference(inner, path) == 1 && makes_full_with_fallen(near, path, strong));
}

enum safety avl_deletion_safety(struct node *x, struct slice key)
{
    if (is_surely_safe(x))
        return SURELY_SAFE;
    if (is_simply_safe(x, key))
        return SIMPLY_SAFE;
    const int which = avl_saving_case(x, key);
    return which == SAVE_BY_DEMOTING || savings[which].drops ? UNSAFE : BARELY_SAFE;
}
