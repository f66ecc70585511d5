#include "client/transfer/template.h"

#include <ctype.h>
#include <stdlib.h>

#include "base/number.h"
#include "client/program.h"

enum { WIDEST = 100 };

static struct part *add_part(struct template *t, struct part part)
{
    t->parts = must(realloc(t->parts, (t->count + 1) * sizeof *t->parts));
    t->parts[t->count] = part;
    return &t->parts[t->count++];
}

static struct part *add_column(struct template *t, struct slice name, size_t column)
{
    char *copy = must(strndup(name.ptr, name.len));
    return add_part(t, (struct part){SLICE(""), copy, .column = column});
}

static struct slice take_digits(struct slice *text)
{
    size_t n = 0;
    while (n < text->len && isdigit((unsigned char)text->ptr[n]))
        n++;
    const struct slice digits = slice_take(*text, n);
    *text = slice_skip(*text, n);
    return digits;
}

static bool take_byte(struct slice *text, char byte)
{
    const bool found = text->len > 0 && text->ptr[0] == byte;
    *text = slice_skip(*text, found);
    return found;
}

static bool read_width(struct part *p, struct slice text)
{
    uint64_t width, decimals = 0;
    if (!take_byte(&text, '0') || !number_parse_unsigned(take_digits(&text), &width) ||
        (take_byte(&text, '.') && !number_parse_unsigned(take_digits(&text), &decimals)))
        return false;
    p->width = width;
    p->decimals = decimals;
    return text.len == 0 && width > 0 && width <= WIDEST && (decimals == 0 || decimals < width - 1);
}

/* What stands between braces. A name may hold a colon, unless a digit follows it. */
static const char *read_column(struct template *t, struct slice inner)
{
    const char *colon = memrchr(inner.ptr, ':', inner.len);
    const bool has_width = colon && isdigit((unsigned char)colon[1]);
    const struct slice name =
        slice_take(inner, has_width ? (size_t)(colon - inner.ptr) : inner.len);
    struct part *p = add_column(t, name, NO_COLUMN);
    if (name.len == 0)
        return "name a column between the braces";
    if (has_width && !read_width(p, slice_skip(inner, name.len + 1)))
        return "a width is such as 012, or with two decimals 08.2, and at most 100";
    return NULL;
}

const char *template_init(struct template *t, const char *text)
{
    *t = (struct template){0};
    const char *wrong = NULL;
    bool has_column = false;
    while (*text && !wrong) {
        const size_t plain = strcspn(text, "{}");
        const bool is_doubled = text[plain] && text[plain + 1] == text[plain];
        if (plain > 0 || is_doubled) {
            add_part(t, (struct part){.text = {text, plain + is_doubled}});
            text += plain + (is_doubled ? 2 : 0);
            continue;
        }
        const size_t inner = strcspn(text + 1, "{}");
        if (*text == '}' || text[1 + inner] != '}')
            return "its braces do not pair; double one that is meant as it is";
        wrong = read_column(t, (struct slice){text + 1, inner});
        has_column = true;
        text += inner + 2;
    }
    return has_column ? wrong : "it names no column";
}

void template_init_column(struct template *t, struct slice name, size_t column)
{
    *t = (struct template){0};
    add_column(t, name, column);
}

void template_fini(struct template *t)
{
    for (size_t i = 0; i < t->count; i++)
        free(t->parts[i].name);
    free(t->parts);
}

static void add_zeros(struct buffer *to, size_t n)
{
    for (size_t i = 0; i < n; i++)
        buffer_append(to, SLICE("0"));
}

/* Nothing is rounded or cut, for then keys would clash or sort wrongly with no word of it. */
const char *part_pad(const struct part *p, struct slice cell, enum decimal_mark mark,
                     struct buffer *to)
{
    const bool is_negative = take_byte(&cell, '-');
    struct slice whole = take_digits(&cell), fraction = SLICE("");
    if (take_byte(&cell, mark == DECIMAL_COMMA ? ',' : '.'))
        fraction = take_digits(&cell);
    if (cell.len > 0 || whole.len + fraction.len == 0)
        return !mark && fraction.len == 0 && take_byte(&cell, ',')
                   ? "has a comma; if that comes before decimals, give --decimal comma"
                   : "is not a number in plain digits, with nothing between its thousands";
    if (is_negative)
        return "is negative, and would not sort as text; a sorted set (--zset) would take it";
    const bool may_be_thousands = fraction.len == 3;
    while (!may_be_thousands && fraction.len > 0 && fraction.ptr[fraction.len - 1] == '0')
        fraction.len--;
    if (fraction.len > p->decimals)
        return "has more decimals than its width gives it; 08.2 gives two";
    while (take_byte(&whole, '0'))
        continue;
    const size_t room = p->width - (p->decimals ? p->decimals + 1 : 0);
    if (whole.len > room)
        return "is too long for its width, and would not sort";
    add_zeros(to, room - whole.len);
    buffer_append(to, whole);
    buffer_append(to, p->decimals ? SLICE(".") : SLICE(""));
    buffer_append(to, fraction);
    add_zeros(to, p->decimals - fraction.len);
    return NULL;
}
