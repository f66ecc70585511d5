#include "server/replication/feed.h"

#include <inttypes.h>
#include <stdio.h>

enum { WORD_DIGITS = 16 };

/* Any other text gives some number too. */
static uint64_t parse_hex_word(const char *digits)
{
    uint64_t word = 0;
    for (size_t i = 0; i < WORD_DIGITS; i++)
        word = word << 4 |
               ((unsigned)(digits[i] <= '9' ? digits[i] - '0' : digits[i] - 'a' + 10) & 15);
    return word;
}

struct slice feed_cursor_format(char to[FEED_CURSOR_LENGTH + 1], struct feed_cursor cursor)
{
    const struct slice place = {to, (size_t)2 * WORD_DIGITS};
    snprintf(to, place.len + 1, "%016" PRIx64 "%016" PRIx64, cursor.history, cursor.offset);
    snprintf(to + place.len, FEED_CURSOR_LENGTH + 1 - place.len, "%08" PRIx32,
             (uint32_t)checksum_of(place, 0));
    return (struct slice){to, FEED_CURSOR_LENGTH};
}

bool feed_cursor_parse(struct slice text, struct feed_cursor *cursor)
{
    char expected[FEED_CURSOR_LENGTH + 1];
    if (text.len != FEED_CURSOR_LENGTH)
        return false;
    *cursor =
        (struct feed_cursor){parse_hex_word(text.ptr), parse_hex_word(text.ptr + WORD_DIGITS)};
    return slice_equal(text, feed_cursor_format(expected, *cursor));
}

bool feed_open(struct replication *r)
{
    if (!r->backlog.active && env_is_replica(r->env))
        return false;
    if (!r->backlog.active) {
        replication_keep_history(r);
        env_update_status(r->env);
    }
    r->journal->marking = true;
    return true;
}

struct feed_cursor feed_now(struct replication *r)
{
    return (struct feed_cursor){parse_hex_word(r->history.id.text),
                                r->backlog.end + journal_pause(r->journal)};
}

static bool is_in_history(const struct history *h, struct feed_cursor cursor)
{
    for (size_t i = 0; i < h->ancestor_count; i++)
        if (parse_hex_word(h->ancestors[i].id.text) == cursor.history)
            return history_includes(h, &h->ancestors[i].id, cursor.offset);
    return false;
}

enum feed_standing feed_place(const struct replication *r, struct feed_cursor *cursor)
{
    const uint64_t present = parse_hex_word(r->history.id.text);
    if (cursor->history != present && !is_in_history(&r->history, *cursor))
        return FEED_UNRELATED;
    cursor->history = present;
    if (cursor->offset < r->backlog.start)
        return FEED_TOO_OLD;
    return cursor->offset < r->backlog.end ? FEED_BEHIND : FEED_LEVEL;
}

bool feed_read(const struct replication *r, struct feed_cursor cursor, struct effect_reader *reader)
{
    size_t before;
    *reader = (struct effect_reader){.rest = backlog_read_one(&r->backlog, cursor.offset, &before)};
    const size_t after = reader->rest.len - before;
    for (struct effect passed; reader->rest.len > after && effect_decode(reader, &passed);)
        continue;
    return reader->rest.len == after;
}
