/* Trees whose keys are numbers, for experiments that count. Any surprise ends the program. */
#ifndef ORDIS_BENCH_TREES_NUMBERED_H
#define ORDIS_BENCH_TREES_NUMBERED_H

#include <err.h>

#include "base/number.h"
#include "trees/tree.h"

enum { EXIT_TROUBLE = 2 };

static inline struct tree *numbered_new(const char *name, struct tree_options options)
{
    options.kind = tree_kind_named(name);
    struct tree *t = options.kind ? tree_new(&options) : NULL;
    if (!t)
        errx(EXIT_TROUBLE, "cannot make a tree of kind %s", name);
    return t;
}

static inline void numbered_insert(struct tree *t, uint64_t number)
{
    char key[sizeof number];
    store_be64(key, number);
    if (tree_put(t, (struct slice){key, sizeof key}, (struct tree_value){SLICE(""), 0}) !=
        TREE_ADDED)
        errx(EXIT_TROUBLE, "a key was not added: is memory short?");
}

static inline void numbered_delete(struct tree *t, uint64_t number)
{
    char key[sizeof number];
    store_be64(key, number);
    if (!tree_delete(t, (struct slice){key, sizeof key}))
        errx(EXIT_TROUBLE, "a key went missing");
}

/* Checks the tree, then frees it. */
static inline void numbered_free(struct tree *t)
{
    const char *fault = tree_check(t);
    if (fault)
        errx(EXIT_TROUBLE, "%s", fault);
    tree_free(t);
}

/* The value of a numeric option. */
static inline uint64_t option_between(int letter, const char *text, unsigned min, unsigned max)
{
    uint64_t n;
    if (!number_parse_unsigned(slice_of(text), &n) || n < min || n > max)
        errx(EXIT_TROUBLE, "-%c takes a number from %u to %u", letter, min, max);
    return n;
}

#endif
