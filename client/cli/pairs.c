#include "client/cli/pairs.h"

#include "client/program.h"
#include "client/text.h"

enum { WIDEST = 60 }; /* a longer cell sticks out, rather than widen every row */

static const struct kind {
    const char *name, *second; /* of the command; no name stands for any that starts with Z */
    const char *heads[2];
    const char *nil; /* what a nil in the second column means */
    const char *with, *without;
} kinds[] = {
    {"RANGE", .heads = {"key", "value"}, "(sorted set)", .without = "KEYSONLY"},
    {"SELECT", .heads = {"key", "value"}, "(sorted set)"},
    {"NTH", .heads = {"key", "value"}, "(sorted set)"},
    {"ZPOPMIN", .heads = {"member", "score"}},
    {"ZPOPMAX", .heads = {"member", "score"}},
    {"CONFIG", "GET", .heads = {"setting", "value"}},
    {"TREE", "STATS", .heads = {"name", "value"}},
    {.heads = {"member", "score"}, .with = "WITHSCORES"},
};

/* Options follow at least two arguments, and the word after PREFIX is not one. */
static bool has_option(struct command_line c, const char *option)
{
    for (size_t i = 3; i < c.count; i += 1 + slice_is(c.words[i], "PREFIX"))
        if (slice_is(c.words[i], option))
            return true;
    return false;
}

static const struct kind *kind_of(struct command_line c)
{
    for (const struct kind *k = kinds; k < kinds + COUNT_OF(kinds); k++)
        if (k->name ? command_is(c, k->name, k->second) : slice_is(slice_take(c.words[0], 1), "Z"))
            if ((!k->with || has_option(c, k->with)) && (!k->without || !has_option(c, k->without)))
                return k;
    return NULL;
}

/* Quotes only what could be misread without them. Returns the columns taken. */
static size_t render_cell(struct buffer *to, const redisReply *cell, const struct kind *kind)
{
    const size_t start = buffer_length(to);
    if (cell->type != REDIS_REPLY_STRING) {
        if (cell->type == REDIS_REPLY_INTEGER)
            buffer_printf(to, "%lld", cell->integer);
        else if (cell->type == REDIS_REPLY_NIL)
            buffer_append(to, slice_of(kind->nil ? kind->nil : "(nil)"));
        else
            return text_escape(to, reply_text(cell));
        return buffer_length(to) - start;
    }
    const struct slice text = reply_text(cell);
    const size_t columns = text_quote(to, text);
    if (text.len == 0 || buffer_length(to) - start != text.len + 2 || text.ptr[0] == ' ' ||
        text.ptr[0] == '(' || text.ptr[text.len - 1] == ' ' || memmem(text.ptr, text.len, "  ", 2))
        return columns;
    buffer_truncate(to, start);
    buffer_append(to, text);
    return columns - 2;
}

static void pad(struct buffer *to, char filler, size_t count)
{
    memset(must(buffer_room(to, count)), filler, count);
    to->end += count;
}

bool pairs_render(struct buffer *to, const redisReply *reply, struct command_line command)
{
    const struct kind *kind = kind_of(command);
    if (!kind || reply->type != REDIS_REPLY_ARRAY || reply->elements == 0 || reply->elements % 2)
        return false;
    size_t widths[2] = {strlen(kind->heads[0]), strlen(kind->heads[1])};
    const size_t start = buffer_length(to);
    for (size_t i = 0; i < reply->elements; i++) {
        if (reply->element[i]->type == REDIS_REPLY_ARRAY)
            return false;
        const size_t columns = render_cell(to, reply->element[i], kind);
        buffer_truncate(to, start);
        if (columns <= WIDEST)
            widths[i % 2] = max_size(widths[i % 2], columns);
    }

    buffer_printf(to, "%-*s  %s\n", (int)widths[0], kind->heads[0], kind->heads[1]);
    pad(to, '-', widths[0]);
    pad(to, ' ', 2);
    pad(to, '-', widths[1]);
    for (size_t i = 0; i < reply->elements; i += 2) {
        pad(to, '\n', 1);
        const size_t columns = render_cell(to, reply->element[i], kind);
        pad(to, ' ', max_size(widths[0], columns) - columns + 2);
        render_cell(to, reply->element[i + 1], kind);
    }
    pad(to, '\n', 1);
    if (reply->elements > 2)
        buffer_printf(to, "(%s)\n", counted(reply->elements / 2, "row").text);
    return true;
}
