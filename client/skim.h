/* Counts RESP2 replies as they stream past, and builds none of them. */
#ifndef ORDIS_CLIENT_SKIM_H
#define ORDIS_CLIENT_SKIM_H

#include "base/slice.h"

enum { SKIM_LINE_MAX = 512 };

/* Start zeroed. */
struct skimmer {
    uint64_t owed; /* elements that the current reply still lacks */
    uint64_t skip; /* bytes that the current string still lacks */
    size_t held;   /* the start of a line that has not ended, or an error's text */
    char line[SKIM_LINE_MAX];
};

struct tally {
    uint64_t replies;
    uint64_t nils, empty_arrays; /* at any depth */
};

enum skim_status { SKIM_OK, SKIM_ERROR_REPLY, SKIM_MALFORMED };

/* Adds what ends within bytes to *tally. After a failure, s->line has the line at fault. */
enum skim_status skim(struct skimmer *s, struct slice bytes, struct tally *tally);

#endif
