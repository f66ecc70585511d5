#include "client/skim.h"

/* A line is kept up to SKIM_LINE_MAX: no number is that long, and no message needs to be. */
static void hold(struct skimmer *s, const char *from, const char *end)
{
    const size_t n = min_size((size_t)(end - from), SKIM_LINE_MAX - s->held);
    memmove(s->line + s->held, from, n);
    s->held += n;
}

/* Reads the length in "$12\r" or "*-1\r". */
static bool read_length(struct slice line, int64_t *length)
{
    if (line.len < 3 || line.len > 20)
        return false;
    *length = -1;
    if (line.ptr[1] == '-')
        return slice_equal(slice_skip(line, 1), SLICE("-1\r"));
    int64_t n = 0;
    for (size_t i = 1; i < line.len - 1; i++) {
        const unsigned digit = (unsigned)(line.ptr[i] - '0');
        if (digit > 9)
            return false;
        n = n * 10 + digit;
    }
    *length = n;
    return true;
}

static void end_element(struct skimmer *s, struct tally *tally)
{
    s->owed -= s->owed > 0;
    tally->replies += s->owed == 0;
}

/* line lacks its final '\n'. */
static enum skim_status take_line(struct skimmer *s, struct slice line, struct tally *tally)
{
    const int type = line.len > 0 ? line.ptr[0] : 0;
    if (type == '+' || type == ':') {
        end_element(s, tally);
        return SKIM_OK;
    }
    int64_t length;
    if ((type != '$' && type != '*') || !read_length(line, &length))
        return type == '-' ? SKIM_ERROR_REPLY : SKIM_MALFORMED;

    if (type == '$' && length >= 0) {
        s->skip = (uint64_t)length + 2;
    } else if (length > 0) {
        s->owed += (uint64_t)length - (s->owed > 0);
    } else {
        tally->nils += length < 0;
        tally->empty_arrays += length == 0;
        end_element(s, tally);
    }
    return SKIM_OK;
}

/*
 * Nearly every element is a short string, and most are as long as the one before. Testing for that
 * lets the processor run ahead to the next string before it has read this one's length.
 */
static const char *pass_short_strings(struct skimmer *s, const char *at, const char *end,
                                      struct tally *tally)
{
    enum { LONGEST = 5 + 99 + 2 };
    while (end - at >= LONGEST && at[0] == '$' && at[4] == '\n') {
        const unsigned tens = (unsigned)(at[1] - '0'), ones = (unsigned)(at[2] - '0');
        if (tens > 9 || ones > 9)
            break;
        const size_t stride = 5 + tens * 10 + ones + 2;
        const char *const first = at;
        do {
            at += stride;
            end_element(s, tally);
        } while (end - at >= LONGEST && memcmp(at, first, 4) == 0);
    }
    return at;
}

enum skim_status skim(struct skimmer *s, struct slice bytes, struct tally *tally)
{
    const char *at = bytes.ptr, *const end = at + bytes.len;
    while (at < end) {
        if (s->skip > 0) {
            const size_t n = min_size(s->skip, (size_t)(end - at));
            at += n;
            s->skip -= n;
            if (s->skip == 0)
                end_element(s, tally);
            continue;
        }
        if (s->held == 0)
            at = pass_short_strings(s, at, end, tally);

        const char *newline = at;
        while (newline < end && *newline != '\n')
            newline++;
        struct slice line = {at, (size_t)(newline - at)};
        if (s->held > 0 || newline == end) {
            hold(s, at, newline);
            if (newline == end)
                break;
            line = (struct slice){s->line, s->held};
            s->held = 0;
        }
        const enum skim_status status = take_line(s, line, tally);
        if (status != SKIM_OK) {
            hold(s, line.ptr, line.ptr + line.len - (line.len && line.ptr[line.len - 1] == '\r'));
            return status;
        }
        at = newline + 1;
    }
    return SKIM_OK;
}
