/*
 * A command with placeholders, compiled so that little is left to do for each request.
 *
 *     RANGE [{key} + LIMIT 0 9
 *
 * has one argument that varies. What comes before it is framed once, as its `lead`, and what
 * comes after it as the pattern's `tail`.
 */
#ifndef ORDIS_CLIENT_BENCH_PATTERN_H
#define ORDIS_CLIENT_BENCH_PATTERN_H

#include "client/bench/keys.h"

enum { MOST_PIECES = 8 };

struct piece {
    enum {
        PIECE_TEXT,
        PIECE_KEY,
        PIECE_LATER,
        PIECE_INDEX,
        PIECE_RANK,
        PIECE_SCORE,
        PIECE_VALUE
    } kind;
    struct slice text; /* PIECE_TEXT */
    bool draws;        /* PIECE_KEY: not the command's first */
    char operation;    /* the numbers: '+', '/' or '%' */
    uint64_t operand;
};

struct argument {
    struct buffer lead; /* ends with this argument's '$' */
    struct piece pieces[MOST_PIECES];
    size_t piece_count;
};

struct pattern {
    uint32_t weight;
    struct argument *arguments;
    size_t argument_count;
    struct buffer tail;
    char **words; /* what the pieces' text points into */
    int word_count;
};

/* Ends the program if source is not "[WEIGHT:]COMMAND [ARGUMENT]...". */
void pattern_init(struct pattern *p, const char *source);
void pattern_fini(struct pattern *p);

#endif
