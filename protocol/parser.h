/*
 * Requests, parsed in place as their bytes arrive: RESP arrays of bulk strings, and inline lines.
 * A request that is still incomplete costs two numbers of state, whatever lengths it declares.
 */
#ifndef ORDIS_PROTOCOL_PARSER_H
#define ORDIS_PROTOCOL_PARSER_H

#include "base/heap.h"
#include "base/slice.h"

enum { RESP_INLINE_MAX = 64 * 1024 };

struct resp_limits {
    size_t args;
    size_t bulk;
    size_t line;       /* RESP_INLINE_MAX at most */
    const char *label; /* what an error calls a length above them, such as "invalid" */
};

/* Progress through an incomplete request. Starts zeroed. */
struct resp_parser {
    size_t scanned;
    size_t args_left;
};

/* The arguments of several requests, one after another. Starts as {.heap = h}. */
struct resp_args {
    struct heap *heap;
    struct slice *items;
    size_t count, capacity;
    char error[96];
    size_t text_used;
    char text[2 * RESP_INLINE_MAX]; /* the words of inline requests */
};

enum resp_status { RESP_REQUEST, RESP_INCOMPLETE, RESP_ERROR };

/*
 * Parses the request at the start of input.
 *   RESP_REQUEST     It took *length bytes. Its arguments, if it has any, were added to args and
 *                    may point into input.
 *   RESP_INCOMPLETE  Call again with the same bytes and more.
 *   RESP_ERROR       args->error says why. The stream cannot be followed any further.
 */
enum resp_status resp_parse(struct resp_parser *p, struct slice input,
                            const struct resp_limits *limits, struct resp_args *args,
                            size_t *length);

/* Whether args must be cleared before it is used for another request. */
static inline bool resp_args_full(const struct resp_args *args)
{
    return args->text_used > RESP_INLINE_MAX;
}

void resp_args_clear(struct resp_args *args);
void resp_args_fini(struct resp_args *args);

#endif
