#include "client/cli/pairs.h"

#include "client/program.h"
#include "client/text.h"

enum { WIDEST = 60 }; /* a longer cell sticks out, rather than widen every row */

static const struct kind {
    const char *name, *second; /* of the command; no name stands for any that starts with Z */
    const char *heads[2];
    const char *with, *without;
    bool of_keys;
} kinds[] = {
    {"RANGE", .heads = {"field", "value"}, .with = "IN", .without = "KEYSONLY"},
    {"SELECT", .heads = {"field", "value"}, .with = "IN"},
    {"NTH", .heads = {"field", "value"}, .with = "IN"},
    {"RANGE", .heads = {"key", "value"}, .without = "KEYSONLY", .of_keys = true},
    {"SELECT", .heads = {"key", "value"}, .of_keys = true},
    {"NTH", .heads = {"key", "value"}, .of_keys = true},
    {"POPRANGE", .heads = {"field", "value"}, .with = "IN", .without = "KEYSONLY"},
    {"POPRANGE", .heads = {"key", "value"}, .without = "KEYSONLY"},
    {"CHILDREN", .heads = {"name", "keys"}},
    {"AGGREGATE", .heads = {"figure", "value"}},
    {"ZAGGREGATE", .heads = {"figure", "value"}},
    {"ZPOPBYSCORE", .heads = {"member", "score"}},
    {"BZPOPDUE", .heads = {"member", "score"}},
    {"HGETALL", .heads = {"field", "value"}},
    {"HRANDFIELD", .heads = {"field", "value"}, .with = "WITHVALUES"},
    {"ZPOPMIN", .heads = {"member", "score"}},
    {"ZPOPMAX", .heads = {"member", "score"}},
    {"CONFIG", "GET", .heads = {"setting", "value"}},
    {"TREE", "STATS", .heads = {"name", "value"}},
    {.heads = {"member", "score"}, .with = "WITHSCORES"},
};

/* Options follow one rank, or else at least two arguments. */
static bool has_option(struct command_line c, const char *option)
{
    const bool ranked = command_is(c, "SELECT", NULL) || command_is(c, "NTH", NULL);
    return command_option(c, ranked ? 2 : 3, option) > 0;
}

static const struct kind *kind_of(struct command_line c)
{
    for (const struct kind *k = kinds; k < kinds + COUNT_OF(kinds); k++)
        if (k->name ? command_is(c, k->name, k->second) : slice_is(slice_take(c.words[0], 1), "Z"))
            if ((!k->with || has_option(c, k->with)) && (!k->without || !has_option(c, k->without)))
                return k;
    return NULL;
}

bool pairs_are_keys(struct command_line command)
{
    const struct kind *kind = kind_of(command);
    return kind && kind->of_keys;
}

/* The key may have gone, or become a string, before its type was asked. */
static struct slice collection_label(struct slice type)
{
    static const char *const labels[][2] = {
        {"zset", "(sorted set)"}, {"hash", "(hash)"}, {"set", "(set)"}, {"list", "(list)"}};

    for (size_t i = 0; i < COUNT_OF(labels); i++)
        if (slice_is(type, labels[i][0]))
            return slice_of(labels[i][1]);
    return SLICE("(collection)");
}

/* Returns the columns taken. */
static size_t render_cell(struct buffer *to, const redisReply *cell, const struct kind *kind)
{
    const size_t start = buffer_length(to);
    if (cell->type != REDIS_REPLY_STRING) {
        if (cell->type == REDIS_REPLY_INTEGER)
            buffer_printf(to, "%lld", cell->integer);
        else if (kind->of_keys)
            buffer_append(to, collection_label(reply_text(cell)));
        else if (cell->type == REDIS_REPLY_NIL)
            buffer_append(to, SLICE("(nil)"));
        else
            return text_escape(to, reply_text(cell));
        return buffer_length(to) - start;
    }
    return text_cell(to, reply_text(cell));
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
