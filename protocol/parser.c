#include "protocol/parser.h"

#include <assert.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/number.h"
#include "protocol/words.h"

enum { ARGS_KEPT = 4096 };

void resp_args_fini(struct resp_args *args)
{
    heap_free(args->heap, args->items);
    args->items = NULL;
    args->capacity = 0;
}

void resp_args_clear(struct resp_args *args)
{
    if (args->capacity > ARGS_KEPT)
        resp_args_fini(args);
    args->count = args->text_used = 0;
}

__attribute__((cold, format(printf, 2, 3))) static enum resp_status fail(struct resp_args *args,
                                                                         const char *format, ...)
{
    va_list list;
    va_start(list, format);
    vsnprintf(args->error, sizeof args->error, format, list);
    va_end(list);
    return RESP_ERROR;
}

__attribute__((cold)) static bool grow(struct resp_args *args)
{
    const size_t capacity = max_size(128, 2 * args->capacity);
    struct slice *items = heap_realloc(args->heap, args->items, capacity * sizeof *items);
    if (!items) {
        fail(args, "no memory for the request's arguments");
        return false;
    }
    args->items = items;
    args->capacity = capacity;
    return true;
}

static inline bool add(struct resp_args *args, struct slice arg)
{
    if (args->count == args->capacity && !grow(args))
        return false;
    args->items[args->count++] = arg;
    return true;
}

static enum resp_status parse_inline(struct resp_parser *p, struct slice input,
                                     const struct resp_limits *limits, struct resp_args *args,
                                     size_t *length)
{
    const struct slice window = slice_take(input, limits->line + 1);
    const struct slice unseen = slice_skip(window, p->scanned);
    const char *newline = memchr(unseen.ptr, '\n', unseen.len);
    if (!newline) {
        p->scanned = window.len;
        return window.len > limits->line ? fail(args, "too big inline request") : RESP_INCOMPLETE;
    }

    assert(!resp_args_full(args));
    struct slice line = {input.ptr, (size_t)(newline - input.ptr)}, word;
    *length = line.len + 1;
    enum word_status status;
    while ((status = word_next(&line, args->text + args->text_used, &word)) == WORD_FOUND) {
        args->text_used += word.len;
        if (!add(args, word))
            return RESP_ERROR;
    }
    return status == WORD_END ? RESP_REQUEST : fail(args, "unbalanced quotes in request");
}

/* What read_length found. `size` is that of the line, or one of these. */
enum { LINE_INCOMPLETE = 0, LINE_INVALID = 1 };

struct length_line {
    int64_t value;
    size_t size;
};

static struct length_line read_long_length(struct slice text)
{
    enum { LONGEST = sizeof "$-9223372036854775808\r" - 1 };
    struct length_line line = {.size = LINE_INVALID};
    const char *cr = memchr(text.ptr, '\r', min_size(text.len, LONGEST));
    if (cr ? cr + 1 == text.ptr + text.len : text.len < LONGEST)
        line.size = LINE_INCOMPLETE;
    else if (cr && cr[1] == '\n' &&
             number_parse((struct slice){text.ptr + 1, (size_t)(cr - text.ptr) - 1}, &line.value))
        line.size = (size_t)(cr - text.ptr) + 2;
    return line;
}

/* Reads a line such as "$5\r\n". Nearly all have one digit or two. */
static inline struct length_line read_length(struct slice text)
{
    if (text.len >= 5) {
        const unsigned first = (unsigned)(text.ptr[1] - '0');
        const unsigned second = (unsigned)(text.ptr[2] - '0');
        if (first <= 9 && memcmp(text.ptr + 2, "\r\n", 2) == 0)
            return (struct length_line){first, 4};
        if (first - 1 <= 8 && second <= 9 && memcmp(text.ptr + 3, "\r\n", 2) == 0)
            return (struct length_line){10 * first + second, 5};
    }
    return read_long_length(text);
}

/* Goes on through the bulk strings of an array, and adds them to args if `keep`. */
static inline enum resp_status scan_bulks(struct resp_parser *p, struct slice input,
                                          const struct resp_limits *limits, struct resp_args *args,
                                          bool keep)
{
    const char *const end = input.ptr + input.len, *at = input.ptr + p->scanned;
    size_t left = p->args_left;
    for (; left > 0 && at < end; left--) {
        if (*at != '$')
            return fail(args, "expected '$', got '%c'", *at ? *at : ' ');
        const struct length_line line = read_length((struct slice){at, (size_t)(end - at)});
        if (line.size == LINE_INCOMPLETE)
            break;
        if (line.size == LINE_INVALID || line.value < 0)
            return fail(args, "invalid bulk length");
        const struct slice bulk = {at + line.size, (size_t)line.value};
        if (bulk.len > limits->bulk)
            return fail(args, "%s bulk length (the limit is %zu bytes)", limits->label,
                        limits->bulk);
        if (bulk.len + 2 > (size_t)(end - bulk.ptr))
            break;
        if (memcmp(bulk.ptr + bulk.len, "\r\n", 2) != 0)
            return fail(args, "a bulk string does not end where its length says");
        if (keep && !add(args, bulk))
            return RESP_ERROR;
        at = bulk.ptr + bulk.len + 2;
    }
    *p = (struct resp_parser){(size_t)(at - input.ptr), left};
    return left > 0 ? RESP_INCOMPLETE : RESP_REQUEST;
}

static inline enum resp_status parse_array(struct resp_parser *p, struct slice input,
                                           const struct resp_limits *limits, struct resp_args *args,
                                           size_t *length)
{
    /* Arguments are not kept between calls, so read on, and start over once all are there. */
    if (p->args_left > 0) {
        const enum resp_status status = scan_bulks(p, input, limits, args, false);
        if (status != RESP_REQUEST)
            return status;
    }
    const struct length_line line = read_length(input);
    if (line.size == LINE_INCOMPLETE)
        return RESP_INCOMPLETE;
    if (line.size == LINE_INVALID || line.value > INT32_MAX)
        return fail(args, "invalid multibulk length");
    if (line.value > (int64_t)limits->args)
        return fail(args, "%s multibulk length (the limit is %zu arguments)", limits->label,
                    limits->args);

    *p = (struct resp_parser){line.size, line.value > 0 ? (size_t)line.value : 0};
    const enum resp_status status = scan_bulks(p, input, limits, args, true);
    *length = p->scanned;
    return status;
}

enum resp_status resp_parse(struct resp_parser *p, struct slice input,
                            const struct resp_limits *limits, struct resp_args *args,
                            size_t *length)
{
    if (input.len == 0)
        return RESP_INCOMPLETE;
    const size_t count = args->count;
    const enum resp_status status = input.ptr[0] == '*'
                                        ? parse_array(p, input, limits, args, length)
                                        : parse_inline(p, input, limits, args, length);
    if (status != RESP_REQUEST)
        args->count = count;
    if (status != RESP_INCOMPLETE)
        *p = (struct resp_parser){0};
    return status;
}
