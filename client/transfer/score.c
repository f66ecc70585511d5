#include "client/transfer/score.h"

#include "base/number.h"

enum { LONGEST = 400 };

static bool take(struct slice *text, const char *prefix)
{
    const bool found = slice_starts_with(*text, slice_of(prefix));
    if (found)
        *text = slice_skip(*text, strlen(prefix));
    return found;
}

static size_t take_digits(struct slice *text, char **to)
{
    size_t n = 0;
    for (; n < text->len && text->ptr[n] >= '0' && text->ptr[n] <= '9'; n++)
        *(*to)++ = text->ptr[n];
    *text = slice_skip(*text, n);
    return n;
}

static bool take_whole_part(struct slice *text, enum decimal_mark mark, char **to)
{
    const char *const separators[] = {
        mark == DECIMAL_COMMA ? "." : ",", " ", "'", "\u00a0", "\u202f", "\u2019"};
    const char *const first = *to;
    const size_t lead = take_digits(text, to);
    if (lead == 0 || lead > 3 || *first == '0')
        return true;
    for (size_t i = 0; i < COUNT_OF(separators) && *to == first + lead; i++)
        while (take(text, separators[i]))
            if (take_digits(text, to) != 3)
                return false;
    return true;
}

bool score_parse(struct slice text, enum decimal_mark mark, double *score)
{
    char plain[LONGEST], *to = plain;
    if (text.len > sizeof plain)
        return false;
    if (take(&text, "-") || take(&text, "\u2212"))
        *to++ = '-';
    else
        take(&text, "+");

    if (slice_is(text, "inf") || slice_is(text, "infinity")) {
        copy_bytes(to, "inf", 3);
        return number_parse_double((struct slice){plain, (size_t)(to - plain) + 3}, score);
    }
    if (!take_whole_part(&text, mark, &to))
        return false;
    if (take(&text, mark == DECIMAL_COMMA ? "," : ".")) {
        *to++ = '.';
        take_digits(&text, &to);
    }
    if (take(&text, "e") || take(&text, "E")) {
        *to++ = 'e';
        if (take(&text, "-"))
            *to++ = '-';
        else
            take(&text, "+");
        take_digits(&text, &to);
    }
    return text.len == 0 && number_parse_double((struct slice){plain, (size_t)(to - plain)}, score);
}

bool score_is_number(struct slice text)
{
    double score;
    return score_parse(text, DECIMAL_POINT, &score) || score_parse(text, DECIMAL_COMMA, &score);
}
