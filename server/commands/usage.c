/*
 * From a usage line to the tree of arguments that redis-cli draws its hints from.
 *
 *     sequence = item...           "EX seconds"
 *     item     = word or group, and perhaps "..."
 *     group    = sequences between [ ] or ( ), with | between them
 *
 * A word in capitals is a token, which introduces the rest of its sequence.
 */
#include "server/commands/docs.h"

enum { OPTIONAL = 1, MULTIPLE = 2 };

/* Takes off *text what precedes the first `separator` that is outside all brackets. */
static struct slice take(struct slice *text, char separator)
{
    size_t len = 0;
    for (int depth = 0; len < text->len && (depth > 0 || text->ptr[len] != separator); len++)
        depth += !!strchr("[(", text->ptr[len]) - !!strchr("])", text->ptr[len]);
    const struct slice part = slice_take(*text, len);
    *text = slice_skip(*text, len + 1);
    return part;
}

static size_t count_parts(struct slice text, char separator)
{
    size_t count = 0;
    for (; text.len > 0; count++)
        take(&text, separator);
    return count;
}

static const char *type_of(struct slice word)
{
    static const struct {
        const char *type, *words;
    } types[] = {
        {"key", " key newkey source destination "},
        {"integer", " rank count offset start end seconds milliseconds increment decrement numkeys "
                    "numreplicas cursor depth index port protover "},
        {"double", " score amount weight timeout "},
        {"unix-time", " unix-time-seconds unix-time-milliseconds "},
        {"pattern", " pattern "},
    };
    for (size_t i = 0; i < COUNT_OF(types); i++)
        for (struct slice words = slice_of(types[i].words); words.len > 0;)
            if (slice_equal(take(&words, ' '), word))
                return types[i].type;
    return "string";
}

/* With `parts`, their array is to follow. */
static void reply_argument(struct reply *r, struct slice name, const char *type, struct slice token,
                           unsigned flags, bool parts)
{
    reply_map(r, 2U + (token.len > 0) + (flags != 0) + parts);
    reply_text(r, "name");
    reply_bulk(r, name);
    reply_text_field(r, "type", type);
    if (token.len > 0) {
        reply_text(r, "token");
        reply_bulk(r, token);
    }
    if (flags) {
        reply_text(r, "flags");
        reply_set(r, (size_t)__builtin_popcount(flags));
    }
    if (flags & OPTIONAL)
        reply_status(r, "optional");
    if (flags & MULTIPLE)
        reply_status(r, "multiple");
    if (parts)
        reply_text(r, "arguments");
}

static void reply_sequence(struct reply *r, struct slice text, struct slice token, unsigned flags);

static void reply_parts(struct reply *r, struct slice text, char separator)
{
    reply_array(r, count_parts(text, separator));
    while (text.len > 0)
        reply_sequence(r, take(&text, separator), SLICE(""), 0);
}

static void reply_item(struct reply *r, struct slice item, struct slice token, unsigned flags)
{
    if (item.ptr[item.len - 1] == '.') {
        item.len -= sizeof "..." - 1;
        flags |= MULTIPLE;
    }
    if (!strchr("[(", item.ptr[0])) {
        reply_argument(r, item, type_of(item), token, flags, false);
        return;
    }
    const struct slice inside = {item.ptr + 1, item.len - 2};
    flags |= item.ptr[0] == '[' ? OPTIONAL : 0;
    if (count_parts(inside, '|') == 1) {
        reply_sequence(r, inside, token, flags);
        return;
    }
    reply_argument(r, SLICE("choice"), "oneof", token, flags, true);
    reply_parts(r, inside, '|');
}

static void reply_sequence(struct reply *r, struct slice text, struct slice token, unsigned flags)
{
    if (text.ptr[0] >= 'A' && text.ptr[0] <= 'Z')
        token = take(&text, ' ');
    const size_t items = count_parts(text, ' ');
    if (items == 0) {
        reply_argument(r, token, "pure-token", token, flags, false);
    } else if (items == 1) {
        reply_item(r, text, token, flags);
    } else {
        reply_argument(r, SLICE("group"), "block", token, flags, true);
        reply_parts(r, text, ' ');
    }
}

void reply_usage(struct reply *r, const char *usage)
{
    reply_parts(r, slice_of(usage), ' ');
}
