/* A tree and a sorted array, changed together. Any disagreement fails the running test. */
#ifndef ORDIS_TESTS_TREES_MODEL_H
#define ORDIS_TESTS_TREES_MODEL_H

#include "base/random.h"
#include "trees/tree.h"

enum { MODEL_VALUE_MAX = 1 << 20 };

/* A value, from which its bytes follow. */
struct model_value {
    uint32_t serial, len;
    uint8_t tag;
};

/* Keys are known by their index in `keys`, the sorted list of all that a test may use. */
struct model {
    struct heap heap;
    struct tree *tree;
    struct random random;

    struct slice *keys;
    struct model_value *values; /* by key, for those present */
    size_t key_count;
    uint32_t *present; /* the sorted array */
    size_t size;

    uint8_t *fates; /* by serial: whether a tagged value is held, due for release or released */
    uint32_t serials;
    size_t due;

    size_t refuse_at; /* the allocation that fails, counting from 1; 0 for none */
    bool keep_refusing;
    size_t allocations;
};

/* Writes key number i of a family, and returns its length. Repeats are dropped. */
typedef size_t key_maker(char *to, size_t i, struct random *r);

void model_init(struct model *m, struct tree_options options, uint64_t seed, key_maker *make,
                size_t count);
/* Compares everything, frees the tree, and expects all values released and no memory held. */
void model_fini(struct model *m);

/* How many present keys are below `key`. */
size_t model_rank(const struct model *m, size_t key);
bool model_has(const struct model *m, size_t key);

/* Puts a new value, by tree_put_at if there is a probe. False if memory was refused. */
bool model_put(struct model *m, size_t key, size_t len, uint8_t tag, struct tree_probe *probe);
void model_delete(struct model *m, size_t key);
void model_delete_range(struct model *m, size_t from, size_t to);
/* Sweeps until nothing is left, and returns how many calls that took. */
size_t model_sweep(struct model *m, size_t budget);

/* Fails the nth allocation from now, and with `persistently` all later ones. */
void model_refuse(struct model *m, size_t nth, bool persistently);
/* Ends that, and returns whether an allocation failed. */
bool model_relent(struct model *m);

void model_expect_key(const struct model *m, size_t key);
/* The probe was made for `key`, or by rank. */
void model_expect_probe(const struct model *m, struct tree_probe *probe, size_t key);
/* The cursor was just opened on `rank`, with result `on`. Takes some steps in one direction. */
void model_expect_scan(const struct model *m, struct tree_cursor *c, bool on, size_t rank,
                       enum tree_direction direction, size_t steps);
void model_expect_sound(const struct model *m);
void model_expect_all(const struct model *m);

#endif
