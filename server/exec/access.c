#include "server/exec/access.h"

#include <stdlib.h>

#include "server/exec/client.h"
#include "server/exec/glob.h"

/* ---- One selector ---- */

static bool has_right(const char *pattern, enum right needed)
{
    return ((unsigned)pattern[0] & needed) == needed;
}

static bool matches(const char *pattern, struct slice text)
{
    return glob_match(&GLOB_INIT, slice_of(pattern), text);
}

static bool reaches_key(const struct selector *s, struct slice key, enum right needed)
{
    FOR_EACH_WORD (pattern, &s->keys)
        if (has_right(pattern, needed) && matches(pattern + 1, key))
            return true;
    return s->has_all_keys;
}

static bool reaches_prefix(const struct selector *s, struct slice prefix, enum right needed)
{
    FOR_EACH_WORD (pattern, &s->keys)
        if (has_right(pattern, needed) && glob_covers(slice_of(pattern + 1), prefix))
            return true;
    return s->has_all_keys;
}

/* A pattern must be one of the user's own, to the letter. */
static bool reaches_channel(const struct selector *s, struct slice channel, bool is_pattern)
{
    FOR_EACH_WORD (pattern, &s->channels)
        if (is_pattern ? slice_equal(slice_of(pattern), channel) : matches(pattern, channel))
            return true;
    return s->has_all_channels;
}

static bool has_get_option(const struct call *c)
{
    for (size_t i = 3; i < c->argc; i++)
        if (slice_is(c->argv[i], "get"))
            return true;
    return false;
}

static enum right right_needed(const struct call *c, bool is_first_key)
{
    const unsigned flags = c->command->flags;
    switch (c->command->access) {
    case ACCESS_PEEK:
        return RIGHT_EITHER;
    case ACCESS_READ:
    case ACCESS_READ_ALL:
        return RIGHT_READ;
    case ACCESS_OVERWRITE:
    case ACCESS_WRITE_ALL:
        return RIGHT_WRITE;
    case ACCESS_SET:
        return has_get_option(c) ? RIGHT_BOTH : RIGHT_WRITE;
    case ACCESS_STORE:
        return is_first_key ? RIGHT_WRITE : RIGHT_READ;
    case ACCESS_COPY:
        return is_first_key ? RIGHT_READ : RIGHT_WRITE;
    case ACCESS_MOVE:
        return is_first_key ? RIGHT_BOTH : RIGHT_WRITE;
    default:
        return flags & CMD_READ || !(flags & (CMD_WRITE | CMD_SCRIPT)) ? RIGHT_READ : RIGHT_BOTH;
    }
}

/* So a command on data that declares nothing is held to the most. */
static bool reaches_unnamed_keys(const struct call *c)
{
    const struct command *command = c->command;
    if (command->access == ACCESS_READ_ALL || command->access == ACCESS_WRITE_ALL)
        return true;
    if (command->flags & CMD_SCRIPT || /* its own commands are judged */
        command->access == ACCESS_FILTERED || command->access == ACCESS_FIGURE ||
        (command->key_in_options && command->key_in_options(command, c->argv, c->argc)))
        return false;
    const unsigned flags = call_flags(c);
    const bool names_keys = command->keys.first || command->keys.count_at;
    return flags & CMD_ORDERED || (flags & (CMD_READ | CMD_WRITE) && !names_keys);
}

static struct verdict judge_keys(const struct selector *s, const struct call *c)
{
    const struct command *command = c->command;
    for (size_t i = 0, n = 0; (i = command_next_key(command, c->argv, c->argc, i)); n++)
        if (!reaches_key(s, c->argv[i], right_needed(c, n == 0)))
            return (struct verdict){DENIED_KEY, c->argv[i], i};
    if (reaches_unnamed_keys(c)) {
        const size_t at = command->prefix ? command->prefix(command, c->argv, c->argc) : 0;
        const struct slice prefix = at ? c->argv[at] : SLICE("");
        if (!reaches_prefix(s, prefix, right_needed(c, true)))
            return (struct verdict){command->prefix ? DENIED_PREFIX : DENIED_ALL_KEYS,
                                    at ? prefix : SLICE("*"), at};
    }
    return (struct verdict){.denial = ALLOWED};
}

static struct verdict judge_channels(const struct selector *s, const struct call *c)
{
    const enum command_access access = c->command->access;
    for (size_t i = 1; i < (access == ACCESS_CHANNEL ? 2 : c->argc); i++)
        if (!reaches_channel(s, c->argv[i], access == ACCESS_CHANNEL_PATTERNS))
            return (struct verdict){DENIED_CHANNEL, c->argv[i], i};
    return (struct verdict){.denial = ALLOWED};
}

static bool has_named(const struct selector *s, struct command_table *table, const char *name)
{
    const struct command_entry *entry = NULL;
    const struct command *command = command_named(table, slice_of(name), &entry);
    return command && selector_allows(s, table, entry, command, NULL);
}

/* SELECT comes with the right to connect, so where it gives a key it takes NTH's. */
static bool has_command(const struct selector *s, const struct call *c)
{
    struct command_table *table = &c->executor->commands;
    if (c->command->flags & CMD_SELECT && call_flags(c) & CMD_READ && !has_named(s, table, "nth"))
        return false;
    return selector_allows(s, table, c->entry, c->command, c->argc > 1 ? &c->argv[1] : NULL);
}

static struct verdict judge(const struct selector *s, const struct call *c)
{
    if (!has_command(s, c))
        return (struct verdict){DENIED_COMMAND, slice_of(c->command->name), 0};
    return c->command->access >= ACCESS_CHANNEL ? judge_channels(s, c) : judge_keys(s, c);
}

/* ---- A user ---- */

struct verdict access_judge(const struct user *u, const struct call *c)
{
    struct verdict nearest = {DENIED_COMMAND, slice_of(c->command->name), 0};
    if (c->command->flags & CMD_NO_AUTH)
        nearest.denial = ALLOWED;
    size_t count;
    const struct selector *all = user_selectors(u, &count);
    for (size_t i = 0; i < count && nearest.denial != ALLOWED; i++) {
        const struct verdict v = judge(&all[i], c);
        if (v.denial > nearest.denial || (v.denial == nearest.denial && v.place > nearest.place))
            nearest = v;
    }
    return nearest;
}

bool access_allows_stream(const struct user *u, struct executor *x, const char *name)
{
    size_t count;
    const struct selector *all = user_selectors(u, &count);
    for (size_t i = 0; i < count; i++)
        if (has_named(&all[i], &x->commands, name) &&
            reaches_prefix(&all[i], SLICE(""), RIGHT_READ))
            return true;
    return false;
}

bool access_allows_channel(const struct user *u, struct slice channel, bool is_pattern)
{
    size_t count;
    const struct selector *all = user_selectors(u, &count);
    for (size_t i = 0; i < count; i++)
        if (reaches_channel(&all[i], channel, is_pattern))
            return true;
    return false;
}

/* ---- Notifications ---- */

static bool may_read(const struct user *u, struct slice key)
{
    size_t count;
    const struct selector *all = user_selectors(u, &count);
    for (size_t i = 0; i < count; i++)
        if (reaches_key(&all[i], key, RIGHT_READ))
            return true;
    return false;
}

/* "6 page:a page:z" */
static bool may_read_both_ends(const struct user *u, struct slice text)
{
    const char *const space = memchr(text.ptr, ' ', text.len);
    const struct slice digits = slice_take(text, space ? (size_t)(space - text.ptr) : 0);
    const struct slice ends = slice_skip(text, digits.len + 1);
    uint64_t len;
    return number_parse_unsigned(digits, &len) && len < ends.len &&
           may_read(u, slice_take(ends, len)) && may_read(u, slice_skip(ends, len + 1));
}

/* By the message alone, which is all that a replica has of it. */
bool access_allows_message(const struct user *u, const struct message *message)
{
    const struct slice channel = message->channel;
    const bool names_key = slice_starts_with(channel, SLICE("__keyspace@"));
    const bool names_event = slice_starts_with(channel, SLICE("__keyevent@"));
    const char *const end =
        names_key || names_event ? memmem(channel.ptr, channel.len, "__:", 3) : NULL;
    if (!end || message->sharded)
        return true;
    const struct slice named = slice_skip(channel, (size_t)(end - channel.ptr) + 3);
    if (names_key)
        return may_read(u, named);
    return slice_equal(named, SLICE("delrange")) ? may_read_both_ends(u, message->text)
                                                 : may_read(u, message->text);
}

/* ---- Commands that filter ---- */

bool call_may_show(const struct call *c, struct slice key)
{
    const struct user *u = call_sender(c)->user;
    size_t count;
    const struct selector *all = user_selectors(u, &count);
    for (size_t i = 0; i < count && !u->is_unrestricted; i++)
        if (has_command(&all[i], c) && reaches_key(&all[i], key, RIGHT_READ))
            return true;
    return u->is_unrestricted;
}

static void add_span(struct buffer *spans, struct span span)
{
    if (span_size(span) > 0)
        buffer_append(spans, (struct slice){(const char *)&span, sizeof span});
}

static void add_spans_of(const struct selector *s, const struct call *c, struct buffer *spans)
{
    struct buffer literal = {.heap = spans->heap};
    if (s->has_all_keys)
        add_span(spans, (struct span){0, keyspace_size(c->ks)});
    FOR_EACH_WORD (pattern, &s->keys) {
        buffer_truncate(&literal, 0);
        const bool is_one_key = glob_prefix(slice_of(pattern + 1), &literal).len == 0;
        const struct slice start = buffer_slice(&literal);
        if (has_right(pattern, RIGHT_READ))
            add_span(spans, is_one_key ? tree_span_between(keyspace_tree(c->ks), start, start)
                                       : keyspace_prefix_span(c->ks, start));
    }
    spans->failed |= literal.failed;
    buffer_fini(&literal);
}

static int by_start(const void *left, const void *right)
{
    const struct span *a = left, *b = right;
    return (a->from > b->from) - (a->from < b->from);
}

void call_list_shown(const struct call *c, struct buffer *spans)
{
    size_t count;
    const struct selector *all = user_selectors(call_sender(c)->user, &count);
    for (size_t i = 0; i < count; i++)
        if (has_command(&all[i], c))
            add_spans_of(&all[i], c, spans);

    struct span *found = (void *)spans->data;
    const size_t n = buffer_length(spans) / sizeof *found;
    size_t kept = 0;
    if (n > 1)
        qsort(found, n, sizeof *found, by_start);
    for (size_t i = 0; i < n; i++) {
        if (kept > 0 && found[i].from <= found[kept - 1].to)
            found[kept - 1].to = max_size(found[kept - 1].to, found[i].to);
        else
            found[kept++] = found[i];
    }
    buffer_truncate(spans, kept * sizeof *found);
}
