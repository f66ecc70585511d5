#include "client/cli/complete.h"

#include <assert.h>
#include <ctype.h>
#include <stdlib.h>

#include "client/program.h"
#include "client/text.h"

enum { MOST_SHOWN = 40, PAGE_WIDTH = 80 };

/* The words that could be meant, gathered one at a time. */
struct candidates {
    struct slice typed;
    size_t count;
    struct buffer common;  /* the start that they share */
    struct buffer listing; /* the first MOST_SHOWN */
    size_t column;
};

/* Writes a word so that it reads back the same. An unfinished one keeps its quote open. */
static size_t spell(struct buffer *to, struct slice word, bool finished)
{
    const size_t start = buffer_length(to), columns = text_quote(to, word);
    if (buffer_length(to) - start != word.len + 2 || (finished && word.len == 0) ||
        memchr(word.ptr, ' ', word.len) || memchr(word.ptr, '\'', word.len)) {
        buffer_truncate(to, buffer_length(to) - !finished);
        return columns;
    }
    buffer_truncate(to, start);
    buffer_append(to, word);
    return columns - 2;
}

static void offer(struct candidates *c, struct slice word)
{
    if (c->count++ == 0)
        buffer_append(&c->common, word);
    buffer_truncate(&c->common, slice_common(contents(&c->common), word));
    if (c->count > MOST_SHOWN) {
        buffer_append(&c->listing, c->count == MOST_SHOWN + 1 ? SLICE("  ...") : SLICE(""));
        return;
    }
    if (c->column > 0) {
        const bool fits = c->column + 2 + word.len < PAGE_WIDTH;
        buffer_append(&c->listing, fits ? SLICE("  ") : SLICE("\n"));
        c->column = fits ? c->column + 2 : 0;
    }
    c->column += spell(&c->listing, word, true);
}

/* Keywords match in any letter case, and are offered in capitals. */
static void offer_keyword(struct candidates *c, struct slice word)
{
    if (word.len == 0 || !slice_is(slice_take(word, c->typed.len), c->typed.ptr))
        return;
    char *capitals = must_calloc(word.len, 1);
    for (size_t i = 0; i < word.len; i++)
        capitals[i] = (char)toupper((unsigned char)word.ptr[i]);
    offer(c, (struct slice){capitals, word.len});
    free(capitals);
}

static void offer_names(struct candidates *c, const redisReply *table)
{
    for (size_t i = 0; i < docs_count(table); i += 2)
        offer_keyword(c, docs_short_name(table->element[i]));
}

static void offer_options(struct candidates *c, const redisReply *doc)
{
    const redisReply *arguments = docs_field(doc, "arguments");
    for (size_t i = 0; i < docs_count(arguments); i++) {
        offer_keyword(c, docs_text(arguments->element[i], "token"));
        offer_options(c, arguments->element[i]);
    }
}

/*
 * Offers keys, or the fields or members of the key `in`, unless that is NULL. They are in order, so
 * what all of them share is what the first and the last share.
 */
static void offer_keys(struct candidates *c, struct session *s, const struct slice *in)
{
    struct slice words[12] = {SLICE("RANGE"),  SLICE("-"), SLICE("+"),
                              SLICE("PREFIX"), c->typed,   SLICE("KEYSONLY"),
                              SLICE("LIMIT"),  SLICE("0"), SLICE("41")};
    static_assert(MOST_SHOWN + 1 == 41, "one more than is shown tells that there are more");
    struct command_line range = {words, .count = 9};
    if (in) {
        words[range.count++] = SLICE("IN");
        words[range.count++] = *in;
    }
    const size_t forwards = range.count;
    words[forwards] = SLICE("REV");
    do {
        redisReply *keys = session_ask(s, range);
        for (size_t i = 0; i < docs_count(keys); i++)
            offer(c, reply_text(keys->element[i]));
        freeReplyObject(keys);
    } while (c->count > MOST_SHOWN && range.count++ == forwards);
}

static bool wants_setting(struct command_line before)
{
    return command_is(before, "CONFIG", "GET") ||
           (command_is(before, "CONFIG", "SET") && before.count % 2 == 0);
}

static void offer_settings(struct candidates *c, struct session *s)
{
    struct slice words[] = {SLICE("CONFIG"), SLICE("GET"), SLICE("*")};
    redisReply *pairs = session_ask(s, (struct command_line){words, .count = COUNT_OF(words)});
    for (size_t i = 0; i < docs_count(pairs); i += 2)
        if (slice_is(slice_take(reply_text(pairs->element[i]), c->typed.len), c->typed.ptr))
            offer(c, reply_text(pairs->element[i]));
    freeReplyObject(pairs);
}

/* How many arguments come before any option can. */
static size_t leading_values(const redisReply *doc)
{
    const redisReply *arguments = docs_field(doc, "arguments");
    size_t n = 0;
    while (n < docs_count(arguments) && !docs_field(arguments->element[n], "token") &&
           !docs_field(arguments->element[n], "arguments"))
        n++;
    return n;
}

/* `before` starts with the last word of the command's name. */
static void offer_argument(struct candidates *c, struct session *s, const redisReply *doc,
                           struct command_line before)
{
    const size_t first_option = 1 + leading_values(doc);
    const size_t in = command_option(before, first_option, "IN");
    const bool after_in = in > 0 && in == before.count - 1;
    const bool after_prefix = slice_is(before.words[before.count - 1], "PREFIX");
    if (before.count >= first_option && !after_in && !after_prefix)
        offer_options(c, doc);
    if (c->count == 0)
        offer_keys(c, s, in > 0 && !after_in && after_prefix ? &before.words[in + 1] : NULL);
}

static void gather(struct candidates *c, struct session *s, const redisReply *table,
                   struct command_line before, struct buffer *hint)
{
    if (command_is(before, "HELP", NULL))
        before = (struct command_line){before.words + 1, .count = before.count - 1};
    size_t named_by;
    const redisReply *doc = docs_find(table, before, &named_by);
    const redisReply *names = before.count == 0 ? table : docs_field(doc, "subcommands");
    if (names && named_by == before.count) {
        offer_names(c, names);
    } else if (doc && c->typed.len == 0) {
        struct buffer usage = new_buffer();
        if (named_by == 2) {
            docs_usage(&usage, before.words[0], NULL);
            buffer_append(&usage, SLICE(" "));
        }
        docs_usage(&usage, before.words[named_by - 1], doc);
        text_escape(hint, contents(&usage));
        buffer_fini(&usage);
    } else if (wants_setting(before)) {
        offer_settings(c, s);
    } else if (doc && !command_is(before, "CONFIG", NULL)) {
        offer_argument(c, s, doc,
                       (struct command_line){before.words + named_by - 1,
                                             .count = before.count - named_by + 1});
    }
}

/* Where the last word starts, and the quote that is still open in it, or 0. */
static size_t last_word(struct slice line, char *quote)
{
    size_t start = 0;
    *quote = 0;
    for (size_t i = 0; i < line.len; i++) {
        const char byte = line.ptr[i];
        if (*quote && byte == '\\' &&
            (*quote == '"' || (i + 1 < line.len && line.ptr[i + 1] == '\'')))
            i++;
        else if (*quote && byte == *quote)
            *quote = 0;
        else if (!*quote && (byte == '"' || byte == '\''))
            *quote = byte;
        else if (!*quote && byte == ' ')
            start = i + 1;
    }
    return start;
}

void completion_init(struct completion *c, struct session *s, const redisReply *table,
                     struct slice line)
{
    *c = (struct completion){.insert = new_buffer(), .hint = new_buffer()};
    char quote;
    const size_t start = last_word(line, &quote);
    struct buffer closed = new_buffer();
    buffer_printf(&closed, "%.*s%s", (int)line.len, line.ptr,
                  start == line.len ? "''" : (char[]){quote, '\0'});
    struct candidates found = {.common = new_buffer(), .listing = new_buffer()};
    struct command_line words;
    if (command_line_init(&words, contents(&closed).ptr) && words.count > 0) {
        found.typed = words.words[words.count - 1];
        gather(&found, s, table, (struct command_line){words.words, .count = words.count - 1},
               &c->hint);
    }

    struct slice common = contents(&found.common);
    if (found.count > 1 && common.len - utf8_span(common) < 4)
        common.len = utf8_span(common); /* the words may part within a character */
    if (found.count == 1 || common.len > found.typed.len) {
        c->erase = line.len - start;
        spell(&c->insert, common, found.count == 1);
        buffer_append(&c->insert, found.count == 1 ? SLICE(" ") : SLICE(""));
    } else {
        buffer_append(&c->hint, contents(&found.listing));
    }
    buffer_fini(&found.common);
    buffer_fini(&found.listing);
    command_line_fini(&words);
    buffer_fini(&closed);
}

void completion_fini(struct completion *c)
{
    buffer_fini(&c->insert);
    buffer_fini(&c->hint);
}
