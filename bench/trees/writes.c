/*
 * Counts writes on the sequence of Amani, Lai and Tarjan, "Amortized Rotation Cost in AVL Trees".
 * Textbook AVL's grow with the tree, while those of Jugé's two algorithms stay flat.
 *
 *   F(k) = [F(k-1) . F(k-2)]              the sparsest AVL tree of rank k; F(-1) is empty
 *   X(k) = [[X(k-2) . F(k-3)] . X(k-2)]   for even k; F(0) and X(0) are leaves
 *
 * Deleting a chosen leaf of X(k) rotates at every level, and putting it back promotes at every
 * level and leaves another such tree. A queue of as many keys shows an ordinary load beside it.
 */
#include <stdio.h>
#include <unistd.h>

#include "bench/trees/numbered.h"
#include "trees/binary/binary.h"

enum { MIN_RANK = 8, MAX_RANK = 28, RANK_STEP = 4, PAIRS = 100000 };

/* At its default look-ahead, the top-down tree seldom needs a batch. At 4 it often does. */
static const struct variant {
    const char *name, *kind;
    unsigned lookahead;
} variants[] = {
    {"avl", "avl", 0},
    {"avl-amortized", "avl-amortized", 0},
    {"avl-top-down", "avl-top-down", 0},
    {"avl-top-down/4", "avl-top-down", 4},
};

/* One less than a Fibonacci number. */
static uint64_t f_size(int k)
{
    uint64_t size = 0, previous = 0;
    for (; k >= 0; k--) {
        const uint64_t next = size + previous + 1;
        previous = size;
        size = next;
    }
    return size;
}

static uint64_t x_size(int k)
{
    return k == 0 ? 1 : 2 * x_size(k - 2) + f_size(k - 3) + 2;
}

/* Each inserts the nodes at one depth of a shape, whose keys count up from `first`. */
static void insert_f_level(struct tree *t, int k, uint64_t first, int depth)
{
    if (k < depth || depth < 0)
        return;
    const uint64_t root = first + f_size(k - 1);
    if (depth == 0)
        numbered_insert(t, root);
    insert_f_level(t, k - 1, first, depth - 1);
    insert_f_level(t, k - 2, root + 1, depth - 1);
}

static void insert_x_level(struct tree *t, int k, uint64_t first, int depth)
{
    if (k == 0 || depth < 0) {
        insert_f_level(t, 0, first, depth);
        return;
    }
    const uint64_t child = first + x_size(k - 2), root = child + 1 + f_size(k - 3);
    if (depth <= 1)
        numbered_insert(t, depth == 0 ? root : child);
    insert_x_level(t, k - 2, first, depth - 2);
    insert_f_level(t, k - 3, child + 1, depth - 2);
    insert_x_level(t, k - 2, root + 1, depth - 1);
}

/* Each X block is entered on its right and its left by turns: the bits of `turn`, lowest first. */
static uint64_t pick(int k, uint64_t turn)
{
    uint64_t key = 0;
    for (; k > 0; k -= 2, turn /= 2)
        key += turn % 2 == 0 ? x_size(k) - x_size(k - 2) : 0;
    return key;
}

enum load { ADVERSARY, QUEUE };

struct cost {
    double rebalancing, sizes; /* writes for each update */
};

static struct cost run(const struct variant *v, enum load load, int k)
{
    struct heap heap = {0};
    struct tree *t =
        numbered_new(v->kind, (struct tree_options){.heap = &heap, .lookahead = v->lookahead});
    const uint64_t keys = x_size(k);
    for (int depth = 0; load == ADVERSARY && depth <= k; depth++)
        insert_x_level(t, k, 0, depth);
    for (uint64_t key = 0; load == QUEUE && key < keys; key++)
        numbered_insert(t, key);

    const struct binary *b = (const struct binary *)t, before = *b;
    for (uint64_t turn = 0; turn < PAIRS; turn++) {
        const uint64_t key = load == QUEUE ? turn : pick(k, turn);
        numbered_delete(t, key);
        numbered_insert(t, load == QUEUE ? key + keys : key);
    }
    const struct cost cost = {
        (double)(t->balance_updates - before.tree.balance_updates) / (2 * PAIRS),
        (double)(b->size_updates - before.size_updates) / (2 * PAIRS),
    };
    numbered_free(t);
    heap_fini(&heap);
    return cost;
}

/* Prints a row for each size. */
static void report(const struct variant *v, int max_rank)
{
    for (int k = MIN_RANK; k <= max_rank; k += RANK_STEP) {
        const struct cost cost = run(v, ADVERSARY, k);
        printf("%-15s%9zu %12.2f %6.2f %11.2f\n", v->name, (size_t)x_size(k), cost.rebalancing,
               cost.sizes, run(v, QUEUE, k).rebalancing);
    }
}

int main(int argc, char **argv)
{
    int max_rank = MAX_RANK, letter;
    while ((letter = getopt(argc, argv, "k:")) == 'k')
        max_rank = (int)option_between(letter, optarg, MIN_RANK + RANK_STEP, MAX_RANK);
    if (letter != -1 || optind < argc)
        errx(EXIT_TROUBLE, "usage: writes [-k GREATEST_RANK]");

    printf("%-15s%9s %12s %6s %11s\n", "# tree", "keys", "rebalancing", "sizes", "in a queue");
    for (size_t i = 0; i < COUNT_OF(variants); i++)
        report(&variants[i], max_rank);
    return 0;
}
