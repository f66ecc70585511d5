/*
 * Finds the keys that a file gives more than once, without holding the keys.
 *
 * Each key leaves a 64-bit hash and its line in one of 256 bins, which overflow into a scratch
 * file. Equal keys share a bin, so the bins can be searched one at a time. A false match, about
 * one in 400,000 files of 10M rows, would only add a warning.
 */
#ifndef ORDIS_CLIENT_TRANSFER_REPEATS_H
#define ORDIS_CLIENT_TRANSFER_REPEATS_H

#include "base/buffer.h"

enum { REPEAT_BINS = 256, REPEATS_NAMED = 5 };

struct repeats {
    struct bin {
        struct buffer held;
        struct buffer spilled; /* the offset of each block in the scratch file */
    } bins[REPEAT_BINS];
    int scratch; /* -1 until it is needed */
    uint64_t scratch_size;

    /* Set by repeats_find. */
    uint64_t count;
    struct repeat {
        uint64_t line, earlier_line;
    } first[REPEATS_NAMED]; /* in the file's order */
};

void repeats_init(struct repeats *r);
void repeats_fini(struct repeats *r);
/* Lines must ascend. Keys of different databases are different keys. */
void repeats_add(struct repeats *r, int database, struct slice key, uint64_t line);
void repeats_find(struct repeats *r);

#endif
