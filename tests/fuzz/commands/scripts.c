/* Commands that go through a script: the model is the same, but for what Lua does to a reply. */
#include "tests/fuzz/commands/model.h"

static const char ONE_COMMAND[] = "return redis.pcall(unpack(ARGV))";
static const char COMMANDS[] =
    "local replies, first = {}, 1\n"
    "for i, word in ipairs(ARGV) do\n"
    "    if word == 'DONE' then\n"
    "        table.insert(replies, redis.pcall(unpack(ARGV, first, i - 1)))\n"
    "        first = i + 1\n"
    "    end\n"
    "end\n"
    "return replies";

/* Lua has one nil, and its numbers are doubles. */
static void pass_through_lua(struct story *s, size_t start)
{
    const struct slice direct = slice_skip(buffer_slice(&s->expected.out), start);
    struct slice rest = {memcpy(story_alloc(s, direct.len), direct.ptr, direct.len), direct.len};
    buffer_truncate(&s->expected.out, start);
    while (rest.len > 0) {
        const char type = rest.ptr[0], *const end = memchr(rest.ptr, '\r', rest.len);
        const struct slice line = slice_take(rest, (size_t)(end - rest.ptr));
        int64_t n = 0;
        require(type == '+' || type == '-' || number_parse(slice_skip(line, 1), &n));
        const size_t len = line.len + 2 + (type == '$' && n >= 0 ? (size_t)n + 2 : 0);
        if (type == '*' && n < 0)
            reply_null(&s->expected);
        else if (type == ':')
            reply_integer(&s->expected, (double)n < 0x1p63 ? (int64_t)(double)n : INT64_MIN);
        else
            buffer_append(&s->expected.out, slice_take(rest, len));
        rest = slice_skip(rest, len);
    }
}

static void put_script(struct story *s, const char *source)
{
    put(s, "EVAL");
    put_bytes(s, slice_of(source));
    put(s, "0");
}

void ask_through_script(struct story *s, void (*ask)(struct story *))
{
    const size_t start = buffer_length(&s->expected.out);
    const unsigned database = s->model.database;
    put_script(s, ONE_COMMAND);
    ask(s);
    pass_through_lua(s, start);
    s->model.database = database;
}

void ask_several_through_script(struct story *s, void (*ask)(struct story *))
{
    const size_t start = buffer_length(&s->expected.out);
    const unsigned database = s->model.database, count = pick(s, 6);
    put_script(s, COMMANDS);
    reply_array(&s->expected, count);
    for (unsigned i = 0; i < count; i++) {
        ask(s);
        put(s, "DONE");
    }
    pass_through_lua(s, start);
    s->model.database = database;
}
