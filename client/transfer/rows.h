/* The rows of a CSV or TSV file, each with its line number. libcsv reads the quotes. */
#ifndef ORDIS_CLIENT_TRANSFER_ROWS_H
#define ORDIS_CLIENT_TRANSFER_ROWS_H

#include <csv.h>
#include <stdnoreturn.h>

#include "client/transfer/input.h"

enum { LONGEST_ROW = 32 << 20 };

struct dialect {
    uint64_t skip; /* lines before the table */
    char delimiter;
    enum { QUOTES_UNKNOWN, QUOTES_YES, QUOTES_NO } quotes;
    enum { COMMENTS_UNKNOWN, COMMENTS_YES, COMMENTS_NO } comments;
    bool keep_spaces;
};

/* How a line starts. Data may start with # too, as a colour or a hashtag does, but rarely "# ". */
enum row_mark { MARK_NONE, MARK_HASH, MARK_HASH_AND_SPACE };

enum row_mark row_mark_of(struct slice line);

struct row {
    struct buffer bytes, ends; /* the fields end to end, and a size_t for where each ends */
    size_t count;
    uint64_t line;  /* where it starts */
    bool after_gap; /* empty rows came just before it */
    enum row_mark mark;
    bool swallows_rows; /* it is of lines that would each be a row but for two lone quotes */
};

struct rows {
    struct input *in;
    struct dialect dialect;
    struct csv_parser parser;
    struct slice ending;   /* that of the first line */
    uint64_t trimmed_line; /* the first that lost spaces around a field */
    const char *fault;     /* if set, why the quoting of the last row made no sense */
};

void row_init(struct row *row);
void row_fini(struct row *row);
void row_clear(struct row *row);
void row_add(struct row *row, struct slice field);
/* Empty past the row's end. */
struct slice row_field(const struct row *row, size_t i);
/* How many fields there are, less the empty ones at the end. */
size_t row_width(const struct row *row);

/* Rewinds the input. */
void rows_init(struct rows *r, struct input *in, struct dialect dialect);
void rows_fini(struct rows *r);
/* The next row that is not empty. False at the end, or on a fault at row->line. */
bool rows_next(struct rows *r, struct row *row);
/* Ends the program with advice on such a fault. */
noreturn void rows_die(const struct input *in, uint64_t line, const char *fault);

#endif
