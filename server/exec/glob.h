/* Redis's patterns: * ? [a-z] [^a] and \ to escape. */
#ifndef ORDIS_SERVER_EXEC_GLOB_H
#define ORDIS_SERVER_EXEC_GLOB_H

#include "base/buffer.h"

/*
 * A match takes at most as many steps as the two lengths multiplied. Even that can be too many, so
 * the matches of one command share an allowance, which each text adds to.
 */
struct glob {
    int64_t allowance;
    bool any_case;
};

#define GLOB_INIT ((struct glob){.allowance = 20 * 1000 * 1000})

/* False too once the allowance is spent. */
bool glob_match(struct glob *g, struct slice pattern, struct slice text);

static inline bool glob_gave_up(const struct glob *g)
{
    return g->allowance < 0;
}

#define GLOB_ERROR "ERR the pattern takes too long to match; make it shorter or simpler"

/* Appends what every match starts with, and returns the rest of the pattern. */
struct slice glob_prefix(struct slice pattern, struct buffer *prefix);
/* Whether it is literal text and a star, and so matches all that start with this prefix. */
bool glob_covers(struct slice pattern, struct slice prefix);

#endif
