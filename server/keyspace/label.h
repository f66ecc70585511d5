/*
 * Where an element lies in its list. A label stays as it is when neighbours come and go, so an
 * effect that names one is safe to repeat. A push takes the next whole number, and an insertion a
 * fraction.
 *
 * As bytes, labels sort as they do as numbers. The first tells the whole number's sign and how many
 * bytes it takes, and a fraction of 0 is left out:
 *
 *     -257   7d fe ff        0   80             1.5   81 01 20 00 00 00 00 00 00 00
 *     -1     7f              1   81 01          256   82 01 00
 */
#ifndef ORDIS_SERVER_KEYSPACE_LABEL_H
#define ORDIS_SERVER_KEYSPACE_LABEL_H

#include "base/slice.h"

enum { LABEL_FRACTION_BITS = 62, LABEL_BYTES_MAX = 1 + 8 + 8 };

struct label {
    int64_t whole;
    uint64_t fraction; /* in units of 2^-LABEL_FRACTION_BITS */
};

/* Returns the bytes, written at `to`. */
struct slice label_encode(char to[LABEL_BYTES_MAX], struct label label);
/* Whether label_encode writes these bytes, for a label with room for any number of pushes. */
bool label_is_legal(struct slice bytes);
struct label label_decode(struct slice bytes);

#endif
