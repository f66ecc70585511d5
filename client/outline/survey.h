/* The names one level under a prefix, in a few requests however many there are. */
#ifndef ORDIS_CLIENT_OUTLINE_SURVEY_H
#define ORDIS_CLIENT_OUTLINE_SURVEY_H

#include "client/transfer/pipeline.h"

enum { SURVEY_NAMES = 200 };

struct branch {
    struct buffer name; /* with the prefix */
    uint64_t keys;
    bool is_folder;
};

/*
 * All the names if there are no more than SURVEY_NAMES. Otherwise a sample, which has every folder
 * with one in SURVEY_NAMES of the keys.
 */
struct survey {
    struct branch branches[SURVEY_NAMES]; /* the largest first */
    size_t count;
    bool is_complete;
};

/* `keys` is how many have that prefix. With an empty separator it picks one that they use. */
void survey_init(struct survey *s, struct pipeline *p, struct slice prefix, uint64_t keys,
                 struct slice separator);
void survey_fini(struct survey *s);

#endif
