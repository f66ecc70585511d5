#include "client/transfer/likeness.h"

#include <ctype.h>

#include "client/transfer/score.h"

/* What a cell has. Several may hold. */
enum trait {
    NUMBER = 1 << 0,
    DATE = 1 << 1, /* or a time, a version, an IP address: digits in groups */
    ADDRESS = 1 << 2,
    DIGIT = 1 << 3,
    STARTS_SMALL = 1 << 4,
    STARTS_CAPITAL = 1 << 5,
    ALL_CAPITALS = 1 << 6,
    SMALL_LETTER = 1 << 7,
    NO_NAME = NUMBER | DATE | ADDRESS,
};

static size_t count_of(struct slice cell, const char *bytes)
{
    size_t n = 0;
    for (size_t i = 0; i < cell.len; i++)
        n += cell.ptr[i] && strchr(bytes, cell.ptr[i]);
    return n;
}

static bool is_address(struct slice cell)
{
    const bool is_email = cell.ptr[0] != '@' && count_of(cell, "@") == 1;
    return count_of(cell, " ") == 0 && (is_email || memmem(cell.ptr, cell.len, "://", 3));
}

/* The cell is not empty. */
static unsigned traits_of(struct slice cell)
{
    const char first = cell.ptr[0];
    const size_t digits = count_of(cell, "0123456789");
    const size_t small = count_of(cell, "abcdefghijklmnopqrstuvwxyz");
    const bool starts_capital = first >= 'A' && first <= 'Z';
    const bool is_grouped = isdigit((unsigned char)first) && digits < cell.len &&
                            digits + count_of(cell, "-/:.+ TZ") == cell.len;
    return (score_is_number(cell) ? NUMBER : 0U) | (is_grouped ? DATE : 0U) |
           (is_address(cell) ? ADDRESS : 0U) | (digits > 0 ? DIGIT : 0U) |
           (first >= 'a' && first <= 'z' ? STARTS_SMALL : 0U) |
           (starts_capital ? STARTS_CAPITAL : 0U) | (small > 0 ? SMALL_LETTER : 0U) |
           (starts_capital && small == 0 && cell.len > 2 ? ALL_CAPITALS : 0U);
}

/* Those that all the cells of a column have, from that row on. Empty ones do not count. */
static unsigned shared_traits(const struct sample *s, const struct row *from, size_t column)
{
    unsigned shared = ~0U;
    for (const struct row *row = from; row < s->rows + s->count; row++)
        if (row_field(row, column).len > 0)
            shared &= traits_of(row_field(row, column));
    return shared == ~0U ? 0 : shared;
}

/* Whether the row has a word where all those below it have numbers. */
static bool heads_numbers(const struct sample *s, const struct row *row)
{
    const struct row *const end = s->rows + s->count;
    for (size_t i = 0; i < row->count && row + 1 < end; i++) {
        const struct row *below = row + 1;
        while (below < end && score_is_number(row_field(below, i)))
            below++;
        if (below == end && row_field(row, i).len > 0 && !score_is_number(row_field(row, i)))
            return true;
    }
    return false;
}

static bool differs_in_case(unsigned cell, unsigned below)
{
    return (cell & STARTS_SMALL && below & STARTS_CAPITAL) ||
           (cell & ALL_CAPITALS && below & SMALL_LETTER);
}

bool row_is_unlike_those_below(const struct sample *s, const struct row *row)
{
    const size_t width = row_width(row);
    bool are_all_names = true, heads_no_names = false;
    size_t in_other_case = 0;
    for (size_t i = 0; i < width; i++) {
        if (row_field(row, i).len == 0)
            continue;
        const unsigned cell = traits_of(row_field(row, i)), below = shared_traits(s, row + 1, i);
        are_all_names &= !(cell & NO_NAME) && !(cell & below & DIGIT);
        heads_no_names |= (below & NO_NAME) != 0;
        in_other_case += differs_in_case(cell, below);
    }
    return heads_numbers(s, row) ||
           (are_all_names && (heads_no_names || (width > 1 && in_other_case == width)));
}

bool row_is_like(const struct sample *s, const struct row *row, const struct row *below)
{
    const bool is_alone = below == s->rows + s->count;
    for (size_t i = 0; i < row->count; i++) {
        const unsigned cell = row_field(row, i).len > 0 ? traits_of(row_field(row, i)) : 0;
        if (cell & (is_alone ? NO_NAME : shared_traits(s, below, i) & (NO_NAME | DIGIT)))
            return true;
    }
    return false;
}
