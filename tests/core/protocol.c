/* The parser, however its input is split, and the two forms of each reply. */
#include <stdlib.h>

#include "protocol/parser.h"
#include "protocol/reply.h"
#include "tests/trees/unit.h"

static const struct resp_limits LIMITS = {.args = 8, .bulk = 200, .line = 60, .label = "invalid"};

/*
 * Parses input that arrives `first` bytes at first and then `step` at a time. Each look is at a
 * copy of exactly that size, so that ASan sees a read beyond it. Writes each request as [its
 * words].
 */
static void parse(struct slice input, size_t first, size_t step, struct buffer *out)
{
    static struct resp_args args;
    struct resp_parser parser = {0};
    args.heap = out->heap;
    enum resp_status status = RESP_INCOMPLETE;
    for (size_t taken = 0, arrived = first; status != RESP_ERROR;) {
        const struct slice seen = slice_skip(slice_take(input, arrived), taken);
        char *copy = memcpy(malloc(max_size(seen.len, 1)), seen.ptr, seen.len);
        size_t length = 0;
        resp_args_clear(&args);
        status = resp_parse(&parser, (struct slice){copy, seen.len}, &LIMITS, &args, &length);
        if (status == RESP_REQUEST) {
            buffer_append(out, SLICE("["));
            for (size_t i = 0; i < args.count; i++)
                buffer_quote(out, args.items[i]);
            buffer_append(out, SLICE("]"));
            taken += length;
        }
        free(copy);
        if (status == RESP_INCOMPLETE && arrived >= input.len)
            break;
        arrived += status == RESP_INCOMPLETE ? step : 0;
    }
    if (status == RESP_ERROR)
        buffer_append(out, slice_of(args.error));
    resp_args_fini(&args);
}

static void assert_holds(struct buffer *b, const char *text)
{
    buffer_append(b, (struct slice){"", 1});
    assert_string_equal(b->data, text);
    buffer_fini(b);
}

static void assert_parses(struct slice input, const char *expected)
{
    struct buffer out = {.heap = &(struct heap){0}};
    for (size_t first = 0; first <= input.len; first++) {
        parse(input, first, input.len, &out);
        assert_holds(&out, expected);
        parse(input, first, 1, &out);
        assert_holds(&out, expected);
    }
}

#define TEN "0123456789"
#define HUNDRED TEN TEN TEN TEN TEN TEN TEN TEN TEN TEN

static void arrays_hold_any_bytes(void **state)
{
    (void)state;
    assert_parses(SLICE("*3\r\n$3\r\nPUT\r\n$0\r\n\r\n$6\r\n\r\n\0\xff$1\r\n*1\r\n$4\r\nPING\r\n"),
                  "[\"PUT\"\"\"\"\\r\\n\\x00\\xff$1\"][\"PING\"]");
    assert_parses(SLICE("*2\r\n$10\r\n" TEN "\r\n$100\r\n" HUNDRED "\r\n"),
                  "[\"" TEN "\"\"" HUNDRED "\"]");
    assert_parses(SLICE("*0\r\n*-1\r\n*1\r\n$1\r\na\r\n*2\r\n$1\r\nb\r\n"), "[][][\"a\"]");
}

static void inline_lines_are_quoted_as_in_redis(void **state)
{
    (void)state;
    assert_parses(SLICE("GET  a\r\n\r\n\tPING\n*1\r\n$1\r\nb\r\n"),
                  "[\"GET\"\"a\"][][\"PING\"][\"b\"]");
    assert_parses(SLICE("\"a b\\n\\x41\\xZ\\\"\" '\\n\\'' \"\" x\"y z\"\r\n"),
                  "[\"a b\\nAxZ\\\"\"\"\\\\n'\"\"\"\"xy z\"]");
}

static void broken_framing_is_named(void **state)
{
    (void)state;
    assert_parses(SLICE("PING\r\n*x\r\n"), "[\"PING\"]invalid multibulk length");
    assert_parses(SLICE("*99999999999999999999999999\r\n"), "invalid multibulk length");
    assert_parses(SLICE("*1\r\nfoo\r\n"), "expected '$', got 'f'");
    assert_parses(SLICE("*1\r\n$-1\r\n"), "invalid bulk length");
    assert_parses(SLICE("*1\r\n$01\r\na\r\n"), "invalid bulk length");
    assert_parses(SLICE("*1\r\n$1\rxa\r\n"), "invalid bulk length");
    assert_parses(SLICE("*1\r\n$1\r\nabc\r\n"), "a bulk string does not end where its length says");
    assert_parses(SLICE("GET \"a\r\n"), "unbalanced quotes in request");
    assert_parses(SLICE("GET \"a\"b\r\n"), "unbalanced quotes in request");
}

static void limits_hold_before_the_bytes_arrive(void **state)
{
    (void)state;
    assert_parses(SLICE("*8\r\n$200\r\n"), "");
    assert_parses(SLICE("*9\r\n"), "invalid multibulk length (the limit is 8 arguments)");
    assert_parses(SLICE("*1\r\n$201\r\n"), "invalid bulk length (the limit is 200 bytes)");
    assert_parses(SLICE(HUNDRED), "too big inline request");
}

static void write_replies(struct reply *r)
{
    reply_map(r, 1);
    reply_set(r, 99);
    reply_push(r, 100);
    reply_null(r);
    reply_null_array(r);
    reply_double(r, -1.5);
    reply_verbatim(r, SLICE("hi"));
}

static void replies_take_the_form_of_the_version(void **state)
{
    (void)state;
    struct reply r = {.out.heap = &(struct heap){0}};
    write_replies(&r);
    assert_holds(&r.out, "*2\r\n*99\r\n*100\r\n$-1\r\n*-1\r\n$4\r\n-1.5\r\n$2\r\nhi\r\n");
    r.resp3 = true;
    write_replies(&r);
    assert_holds(&r.out, "%1\r\n~99\r\n>100\r\n_\r\n_\r\n,-1.5\r\n=6\r\ntxt:hi\r\n");
}

static void an_error_is_one_line_whatever_it_quotes(void **state)
{
    (void)state;
    struct reply r = {.out.heap = &(struct heap){0}};
    reply_integer(&r, INT64_MIN);
    reply_error(&r, "ERR '%.*s'", SHOWN(SLICE("a\r\n+OK\x1b")));
    assert_holds(&r.out, ":-9223372036854775808\r\n-ERR 'a  +OK '\r\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(arrays_hold_any_bytes),
        cmocka_unit_test(inline_lines_are_quoted_as_in_redis),
        cmocka_unit_test(broken_framing_is_named),
        cmocka_unit_test(limits_hold_before_the_bytes_arrive),
        cmocka_unit_test(replies_take_the_form_of_the_version),
        cmocka_unit_test(an_error_is_one_line_whatever_it_quotes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
