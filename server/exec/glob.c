#include "server/exec/glob.h"

enum { STEPS_A_BYTE = 16 };

static unsigned char fold(const struct glob *g, char c)
{
    return (unsigned char)(g->any_case ? ascii_lower(c) : c);
}

/* `at` is just after the '['. A class that is never closed ends with the pattern. */
static bool in_class(const struct glob *g, struct slice pattern, size_t *at, unsigned char c)
{
    const char *p = pattern.ptr;
    size_t i = *at;
    const bool negated = i < pattern.len && p[i] == '^';
    bool found = false;
    for (i += negated; i < pattern.len && p[i] != ']'; i++) {
        if (p[i] == '\\' && i + 1 < pattern.len) {
            found |= fold(g, p[++i]) == c;
        } else if (i + 2 < pattern.len && p[i + 1] == '-') {
            const unsigned char a = fold(g, p[i]), b = fold(g, p[i + 2]);
            found |= (a <= c && c <= b) || (b <= c && c <= a);
            i += 2;
        } else {
            found |= fold(g, p[i]) == c;
        }
    }
    *at = min_size(i + 1, pattern.len);
    return found != negated;
}

/* Matches one byte against the element at *at, which is no star, and moves past that. */
static bool match_one(const struct glob *g, struct slice pattern, size_t *at, char byte)
{
    const char first = pattern.ptr[(*at)++];
    if (first == '?')
        return true;
    if (first == '[')
        return in_class(g, pattern, at, fold(g, byte));
    if (first == '\\' && *at < pattern.len)
        return fold(g, pattern.ptr[(*at)++]) == fold(g, byte);
    return fold(g, first) == fold(g, byte);
}

/* Only the latest star ever has to take more: whatever an earlier one could take, it can too. */
bool glob_match(struct glob *g, struct slice pattern, struct slice text)
{
    if (glob_gave_up(g))
        return false;
    g->allowance += STEPS_A_BYTE * (int64_t)(text.len + 1);
    size_t p = 0, t = 0, after_star = 0, taken_to = 0;
    while (!glob_gave_up(g)) {
        const size_t before = p;
        if (p < pattern.len && pattern.ptr[p] == '*') {
            g->allowance--;
            after_star = ++p;
            taken_to = t;
            if (p == pattern.len)
                return true;
            continue;
        }
        if (t == text.len)
            return p == pattern.len;
        const bool matched = p < pattern.len && match_one(g, pattern, &p, text.ptr[t++]);
        g->allowance -= (int64_t)(p - before);
        if (!matched && !after_star)
            return false;
        if (!matched) {
            p = after_star;
            t = ++taken_to;
        }
    }
    return false;
}

struct slice glob_prefix(struct slice pattern, struct buffer *prefix)
{
    while (pattern.len > 0 && pattern.ptr[0] != '*' && pattern.ptr[0] != '?' &&
           pattern.ptr[0] != '[') {
        pattern = slice_skip(pattern, pattern.ptr[0] == '\\' && pattern.len > 1);
        buffer_append(prefix, slice_take(pattern, 1));
        pattern = slice_skip(pattern, 1);
    }
    return pattern;
}

bool glob_covers(struct slice pattern, struct slice prefix)
{
    for (; pattern.len > 0 && !strchr("*?[", pattern.ptr[0]); pattern = slice_skip(pattern, 1)) {
        pattern = slice_skip(pattern, pattern.ptr[0] == '\\' && pattern.len > 1);
        if (!slice_starts_with(prefix, slice_take(pattern, 1)))
            return false;
        prefix = slice_skip(prefix, 1);
    }
    return slice_equal(pattern, SLICE("*"));
}
