/* Numbers to and from text, by the rules that Redis clients expect. */
#ifndef ORDIS_BASE_NUMBER_H
#define ORDIS_BASE_NUMBER_H

#include "base/slice.h"

enum {
    NUMBER_TEXT_MAX = 32,        /* room for any integer or double */
    LONG_DOUBLE_TEXT_MAX = 5120, /* a long double is written without an exponent */
};

/* Digits alone; leading zeros are allowed. */
bool number_parse_unsigned(struct slice text, uint64_t *n);
/* Only the spelling that number_format gives: no plus sign, no leading zero, no "-0". */
bool number_parse(struct slice text, int64_t *n);
/* What strtod reads, less NaN, leading space and anything that overflows or underflows to 0. */
bool number_parse_double(struct slice text, double *d);
bool number_parse_long_double(struct slice text, long double *d);

/* Each writes into `to` and returns what it wrote. */
struct slice number_format(char to[NUMBER_TEXT_MAX], int64_t n);
/* The fewest digits that read back as d, but a whole number below 10^17 in full; "inf", "-0". */
struct slice number_format_double(char to[NUMBER_TEXT_MAX], double d);
/* A finite d to 17 decimals, without trailing zeros. */
struct slice number_format_long_double(char to[LONG_DOUBLE_TEXT_MAX], long double d);

#endif
