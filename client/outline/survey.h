/* The names one level under a prefix, in a few rounds of requests however many there are. */
#ifndef ORDIS_CLIENT_OUTLINE_SURVEY_H
#define ORDIS_CLIENT_OUTLINE_SURVEY_H

#include "client/transfer/pipeline.h"

enum { SURVEY_NAMES = 200 };

/* A folder of two keys or more, or one key. */
struct branch {
    struct buffer name;   /* with the prefix */
    uint64_t first, keys; /* `first` keys of the prefix lie before it */
};

/*
 * All the names if there are no more than SURVEY_NAMES. Otherwise a sample, which has every folder
 * with one in SURVEY_NAMES of the keys.
 */
struct survey {
    struct branch branches[2 * SURVEY_NAMES]; /* the largest first */
    size_t count;
    bool is_complete;
};

/* `keys` is how many have that prefix. With an empty separator, any usual one ends a name. */
void survey_init(struct survey *s, struct pipeline *p, struct slice prefix, uint64_t keys,
                 struct slice separator);
void survey_fini(struct survey *s);

#endif
