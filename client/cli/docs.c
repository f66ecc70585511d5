#include "client/cli/docs.h"

#include <ctype.h>
#include <stdio.h>

#include "client/program.h"
#include "client/text.h"

enum { PAGE_WIDTH = 80, MARGIN = 14 };

/* Of one command, or of all if that is NULL. If it fails, s->why_unanswered says why. */
static redisReply *ask(struct session *s, const struct slice *name)
{
    struct slice words[] = {SLICE("COMMAND"), SLICE("DOCS"), name ? *name : SLICE("")};
    redisReply *table = session_ask(s, (struct command_line){words, .count = name ? 3 : 2});
    if (!table || table->type == REDIS_REPLY_ARRAY)
        return table;
    snprintf(s->why_unanswered.text, sizeof s->why_unanswered.text, "%.200s",
             reply_text(table).ptr);
    freeReplyObject(table);
    return NULL;
}

redisReply *docs_fetch(struct session *s)
{
    if (s->lacks_docs)
        return NULL;
    redisReply *table = ask(s, NULL);
    s->lacks_docs = !table && strcmp(s->why_unanswered.text, TOO_DEEP) == 0;
    return table;
}

size_t docs_count(const redisReply *array)
{
    return array && array->type == REDIS_REPLY_ARRAY ? array->elements : 0;
}

const redisReply *docs_field(const redisReply *doc, const char *name)
{
    for (size_t i = 0; doc && i + 1 < docs_count(doc); i += 2)
        if (slice_is(docs_short_name(doc->element[i]), name))
            return doc->element[i + 1];
    return NULL;
}

struct slice docs_text(const redisReply *doc, const char *name)
{
    const redisReply *field = docs_field(doc, name);
    return field ? reply_text(field) : SLICE("");
}

struct slice docs_short_name(const redisReply *name)
{
    const struct slice full = reply_text(name);
    const char *bar = memchr(full.ptr, '|', full.len);
    return slice_skip(full, bar ? (size_t)(bar - full.ptr) + 1 : 0);
}

const redisReply *docs_find(const redisReply *table, struct command_line c, size_t *named_by)
{
    const redisReply *doc = NULL;
    for (*named_by = 0; *named_by < c.count; ++*named_by) {
        const redisReply *inner = docs_field(table, c.words[*named_by].ptr);
        if (!inner)
            break;
        doc = inner;
        table = docs_field(doc, "subcommands");
    }
    return doc;
}

static bool has_flag(const redisReply *argument, const char *flag)
{
    const redisReply *flags = docs_field(argument, "flags");
    for (size_t i = 0; i < docs_count(flags); i++)
        if (slice_is(reply_text(flags->element[i]), flag))
            return true;
    return false;
}

static void add_argument(struct buffer *to, const redisReply *argument)
{
    const struct slice type = docs_text(argument, "type"), token = docs_text(argument, "token");
    const redisReply *parts = docs_field(argument, "arguments");
    const bool optional = has_flag(argument, "optional"), choice = slice_is(type, "oneof");
    const bool repeats = has_flag(argument, "multiple");
    const bool bracketed = choice ? !optional || token.len > 0 : repeats && docs_count(parts) > 1;
    const bool valued = !slice_is(type, "pure-token");

    buffer_append(to, optional ? SLICE("[") : SLICE(""));
    buffer_append(to, token);
    buffer_printf(to, "%s%s", token.len && valued ? " " : "", bracketed ? "(" : "");
    for (size_t i = 0; i < docs_count(parts); i++) {
        if (i > 0)
            buffer_append(to, choice ? SLICE("|") : SLICE(" "));
        add_argument(to, parts->element[i]);
    }
    if (valued && docs_count(parts) == 0)
        buffer_append(to, docs_text(argument, "name"));
    buffer_printf(to, "%s%s%s", bracketed ? ")" : "", repeats ? " ..." : "", optional ? "]" : "");
}

static void add_name(struct buffer *to, struct slice name)
{
    for (size_t i = 0; i < name.len; i++)
        buffer_printf(to, "%c", name.ptr[i] == '|' ? ' ' : toupper((unsigned char)name.ptr[i]));
}

void docs_usage(struct buffer *to, struct slice name, const redisReply *doc)
{
    const redisReply *arguments = docs_field(doc, "arguments");
    add_name(to, name);
    for (size_t i = 0; i < docs_count(arguments); i++) {
        buffer_append(to, SLICE(" "));
        add_argument(to, arguments->element[i]);
    }
}

/* A command and a group may share a name. Then the command is meant. */
static bool is_about(const redisReply *table, size_t i, struct slice topic)
{
    return docs_field(table, topic.ptr) ? slice_is(docs_short_name(table->element[i]), topic.ptr)
                                        : slice_is(docs_text(table->element[i + 1], "group"),
                                                   topic.ptr + (topic.ptr[0] == '@'));
}

static const char SPAN_HELP[] =
    "\n"
    "min and max are whole keys, also with PREFIX: that only narrows the span.\n"
    "    k or [k   up to or from the key k, with it; [ lets k itself start with ( or [\n"
    "    (k        the same, without k\n"
    "    - and +   before the first key, and after the last\n"
    "So for the keys under t: from t:2026-12 on, give t:2026-12 + PREFIX t:\n"
    "BYRANK, where a command has it, makes them ranks: 1 is the first, and -1 the last.\n";

static bool takes_span(const redisReply *doc)
{
    const redisReply *arguments = docs_field(doc, "arguments");
    return docs_count(arguments) > 2 && slice_is(docs_text(arguments->element[0], "name"), "min") &&
           slice_is(docs_text(arguments->element[1], "name"), "max");
}

/* With no words left, adds the whole table. */
static void add_entries(struct buffer *to, const redisReply *table, const struct slice words[],
                        size_t count)
{
    bool has_spans = false;
    for (size_t i = 0; i + 1 < docs_count(table); i += 2) {
        const redisReply *doc = table->element[i + 1];
        if (count > 0 && !is_about(table, i, words[0]))
            continue;
        if (docs_count(docs_field(doc, "subcommands")) > 0) {
            add_entries(to, docs_field(doc, "subcommands"), words + (count > 0),
                        count - (count > 0));
            continue;
        }
        docs_usage(to, reply_text(table->element[i]), doc);
        buffer_printf(to, "\n    %s\n", docs_text(doc, "summary").ptr);
        has_spans |= takes_span(doc);
    }
    if (has_spans)
        buffer_append(to, slice_of(SPAN_HELP));
}

static bool in_group(const redisReply *table, size_t i, struct slice group)
{
    return slice_equal(docs_text(table->element[i + 1], "group"), group);
}

static void add_overview(struct buffer *to, const redisReply *table)
{
    for (size_t first = 0; first + 1 < docs_count(table); first += 2) {
        const struct slice group = docs_text(table->element[first + 1], "group");
        size_t i = 0;
        while (!in_group(table, i, group))
            i += 2;
        if (i < first)
            continue;
        buffer_printf(to, "%-*s", MARGIN, group.ptr);
        for (size_t column = MARGIN; i + 1 < docs_count(table); i += 2) {
            const struct slice name = reply_text(table->element[i]);
            if (!in_group(table, i, group))
                continue;
            if ((column += 1 + name.len) >= PAGE_WIDTH) {
                buffer_printf(to, "\n%*s", MARGIN, "");
                column = MARGIN + 1 + name.len;
            }
            buffer_append(to, SLICE(" "));
            add_name(to, name);
        }
        buffer_append(to, SLICE("\n"));
    }
    buffer_append(to, SLICE("\nHELP COMMAND or HELP GROUP says more.\n"));
}

static bool print_help(const redisReply *table, struct command_line topic)
{
    struct buffer text = new_buffer(), shown = new_buffer();
    if (topic.count == 0)
        add_overview(&text, table);
    else
        add_entries(&text, table, topic.words, topic.count);
    text_escape_lines(&shown, contents(&text));
    const bool found = fwrite(contents(&shown).ptr, 1, buffer_length(&shown), stdout) > 0;
    if (!found)
        say("no command or group is called %s; HELP lists them",
            excerpt(topic.words[topic.count - 1]).text);
    buffer_fini(&text);
    buffer_fini(&shown);
    return found;
}

bool docs_help(struct session *s, const redisReply *table, struct command_line topic)
{
    if (table)
        return print_help(table, topic);
    if (s->lacks_docs && topic.count == 0) {
        say("cannot list this server's commands: " TOO_DEEP "; HELP COMMAND works for most");
        return false;
    }
    redisReply *one = s->lacks_docs ? ask(s, topic.words) : NULL;
    const bool found = docs_count(one) > 0 && print_help(one, topic);
    if (one && !found)
        say("this server can be asked of one command only, and has none called %s",
            excerpt(topic.words[0]).text);
    if (!one)
        say("help comes from the server, which gave none: %s", s->why_unanswered.text);
    freeReplyObject(one);
    return found;
}
