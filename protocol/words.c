#include "protocol/words.h"

static bool is_space(char c)
{
    return c == ' ' || (c >= '\t' && c <= '\r');
}

static int hex_digit(char c)
{
    c = ascii_lower(c);
    if (c >= 'a' && c <= 'f')
        return c - 'a' + 10;
    return c >= '0' && c <= '9' ? c - '0' : -1;
}

/* Reads one byte, escaped or not, from inside quotes. Returns how much text it took. */
static size_t unescape(struct slice text, char quote, char *byte)
{
    static const char letters[] = "nrtab", meanings[] = "\n\r\t\a\b";
    const char *at = text.ptr;

    *byte = at[0];
    if (at[0] != '\\' || text.len < 2 || (quote == '\'' && at[1] != '\''))
        return 1;
    if (at[1] == 'x' && text.len >= 4 && hex_digit(at[2]) >= 0 && hex_digit(at[3]) >= 0) {
        *byte = (char)(hex_digit(at[2]) * 16 + hex_digit(at[3]));
        return 4;
    }
    const char *letter = memchr(letters, at[1], sizeof letters - 1);
    *byte = *(letter ? &meanings[letter - letters] : &at[1]);
    return 2;
}

enum word_status word_next(struct slice *line, char *to, struct slice *word)
{
    struct slice rest = *line;
    while (rest.len > 0 && is_space(rest.ptr[0]))
        rest = slice_skip(rest, 1);
    if (rest.len == 0)
        return WORD_END;

    size_t len = 0;
    for (; rest.len > 0 && !is_space(rest.ptr[0]); rest = slice_skip(rest, 1)) {
        const char c = rest.ptr[0];
        if (c != '"' && c != '\'') {
            to[len++] = c;
            continue;
        }
        rest = slice_skip(rest, 1);
        while (rest.len > 0 && rest.ptr[0] != c)
            rest = slice_skip(rest, unescape(rest, c, &to[len++]));
        if (rest.len == 0 || (rest.len > 1 && !is_space(rest.ptr[1])))
            return WORD_UNBALANCED;
    }
    *line = rest;
    *word = (struct slice){to, len};
    return WORD_FOUND;
}

bool word_next_plain(struct slice *line, struct slice *word)
{
    while (line->len > 0 && is_space(line->ptr[0]))
        *line = slice_skip(*line, 1);
    *word = slice_take(*line, 0);
    while (word->len < line->len && !is_space(line->ptr[word->len]))
        word->len++;
    *line = slice_skip(*line, word->len);
    return word->len > 0;
}

struct slice text_next_line(struct slice *text)
{
    size_t len = 0;
    while (len < text->len && text->ptr[len] != '\n' && text->ptr[len] != '\r')
        len++;
    len += slice_starts_with(slice_skip(*text, len), SLICE("\r\n")) ? 2 : 1;
    const struct slice line = slice_take(*text, len);
    *text = slice_skip(*text, line.len);
    return line;
}

struct slice text_without_bom(struct slice text)
{
    return slice_starts_with(text, SLICE("\xef\xbb\xbf")) ? slice_skip(text, 3) : text;
}
