/*
 * Key number i of a shape. Keys are computed, not looked up, so that the load generator does not
 * wait for memory as the server does. Different numbers give different keys, in every run.
 */
#ifndef ORDIS_CLIENT_BENCH_KEYS_H
#define ORDIS_CLIENT_BENCH_KEYS_H

#include "base/buffer.h"

enum { KEY_TEXT_MAX = 160 };

enum shape { SHAPE_IDS, SHAPE_HEX, SHAPE_DIGESTS, SHAPE_URLS, SHAPE_WORDS };
extern const char *const shape_names[];

struct keys {
    enum shape shape;
    struct buffer words; /* end to end */
    uint32_t *starts;    /* word i is words[starts[i]..starts[i + 1]) */
    uint32_t word_count;
};

/* Prepares keys 0 to count - 1. Only SHAPE_WORDS reads word_file. */
void keys_init(struct keys *k, enum shape shape, const char *word_file, uint64_t count);
void keys_fini(struct keys *k);

/* Hints that these keys are about to be spelled. */
void keys_prefetch(const struct keys *k, const uint32_t numbers[], size_t count);
/* Writes into `to` and returns what it wrote. */
struct slice keys_spell(const struct keys *k, uint32_t number, char to[KEY_TEXT_MAX]);

#endif
