/*
 * The request parser. However the input is cut up, it yields the same requests and the same error;
 * none breaks a limit; and each, written out again in either form, parses back to itself.
 */
#include "protocol/parser.h"
#include "protocol/reply.h"
#include "tests/fuzz/fuzz.h"

static const struct resp_limits WIDE = {1 << 20, 1 << 29, RESP_INLINE_MAX, "invalid"};
static const struct resp_limits NARROW = {4, 12, 40, "narrow"};

static struct heap heap;
static struct resp_args args = {.heap = &heap};

static void write_request(struct reply *to)
{
    reply_array(to, args.count);
    for (size_t i = 0; i < args.count; i++)
        reply_bulk(to, args.items[i]);
}

static void require_within(const struct resp_limits *limits, bool is_array, size_t length)
{
    require(is_array ? args.count <= limits->args : length <= limits->line + 1);
    for (size_t i = 0; is_array && i < args.count; i++)
        require(args.items[i].len <= limits->bulk);
}

/* Parses input as it arrives, `step` bytes at a time, and returns its requests and its error. */
static struct buffer transcribe(struct slice input, const struct resp_limits *limits, size_t step)
{
    struct reply transcript = {.out.heap = &heap};
    struct resp_parser parser = {0};
    enum resp_status status = RESP_REQUEST;
    for (size_t arrived = 0; status == RESP_REQUEST || arrived < input.len;) {
        if (status == RESP_INCOMPLETE)
            arrived += min_size(step, input.len - arrived);
        /* In a new place each time, and one where reading past the end is caught. */
        char *copy = malloc(max_size(arrived, 1));
        size_t length = 0;
        require(copy != NULL);
        memcpy(copy, input.ptr, arrived);
        resp_args_clear(&args);
        status = resp_parse(&parser, (struct slice){copy, arrived}, limits, &args, &length);
        if (status == RESP_REQUEST) {
            require(length > 0 && length <= arrived && input.ptr[length - 1] == '\n');
            require_within(limits, input.ptr[0] == '*', length);
            write_request(&transcript);
            input = slice_skip(input, length);
            arrived -= length;
        }
        free(copy);
        require(status == RESP_REQUEST || args.count == 0);
        if (status == RESP_ERROR) {
            reply_error(&transcript, "%s", args.error);
            break;
        }
    }
    return transcript.out;
}

static void require_transcript(struct slice input, const struct resp_limits *limits, size_t step,
                               const struct buffer *expected)
{
    struct buffer got = transcribe(input, limits, step);
    require(slice_equal(buffer_slice(&got), buffer_slice(expected)));
    buffer_fini(&got);
}

static void require_round_trips(struct slice input)
{
    struct reply array = {.out.heap = &heap};
    struct buffer line = {.heap = &heap};
    size_t length;
    resp_args_clear(&args);
    if (resp_parse(&(struct resp_parser){0}, input, &WIDE, &args, &length) != RESP_REQUEST)
        return;
    write_request(&array);
    for (size_t i = 0; i < args.count; i++) {
        buffer_quote(&line, args.items[i]);
        buffer_append(&line, SLICE(" "));
    }
    buffer_append(&line, SLICE("\r\n"));
    require_transcript(buffer_slice(&array.out), &WIDE, SIZE_MAX, &array.out);
    if (buffer_length(&line) <= RESP_INLINE_MAX)
        require_transcript(buffer_slice(&line), &WIDE, SIZE_MAX, &array.out);
    buffer_fini(&array.out);
    buffer_fini(&line);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct slice input = fuzz_input(data, size);
    const struct resp_limits *const limits[] = {&WIDE, &NARROW};
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        struct buffer whole = transcribe(input, limits[i], SIZE_MAX);
        require_transcript(input, limits[i], 1 + size / 256, &whole);
        require_transcript(input, limits[i], 2 + size % 29, &whole);
        buffer_fini(&whole);
    }
    require_round_trips(input);
    resp_args_fini(&args);
    require(heap.used == 0);
    return 0;
}
