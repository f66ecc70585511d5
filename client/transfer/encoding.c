#include "client/transfer/encoding.h"

#include <inttypes.h>

#include "client/program.h"
#include "client/text.h"

struct signature {
    const char *bytes;
    size_t length;
    const char *meaning;
};

static const struct signature marks[] = {
    {"\xef\xbb\xbf", 3, "UTF-8"}, {"\xff\xfe\0\0", 4, "UTF-32LE"}, {"\0\0\xfe\xff", 4, "UTF-32BE"},
    {"\xff\xfe", 2, "UTF-16LE"},  {"\xfe\xff", 2, "UTF-16BE"},     {0},
};

static const struct signature not_text[] = {
    {"PK\3\4", 4, "a workbook or a zip archive; save the sheet as CSV"},
    {"\xd0\xcf\x11\xe0", 4, "an Excel workbook; save the sheet as CSV"},
    {"\x1f\x8b", 2, "compressed; pipe it through zcat into 'ordis-cli import -'"},
    {"REDIS00", 7, "a Redis snapshot; start Redis on it and import from redis://HOST:PORT"},
    {0},
};

static const struct signature *match(const struct signature *s, struct slice head)
{
    while (s->bytes && !slice_starts_with(head, (struct slice){s->bytes, s->length}))
        s++;
    return s->bytes ? s : NULL;
}

/* Separators and line ends are ASCII, so in UTF-16 every row has zeros, nearly all on one side. */
static const char *unmarked_utf16(struct slice head)
{
    size_t zeros[2] = {0, 0};
    for (size_t i = 0; i < head.len; i++)
        zeros[i % 2] += head.ptr[i] == 0;
    for (int side = 0; side < 2; side++)
        if (zeros[side] >= 3 && zeros[side] > head.len / 8 && zeros[side] > 8 * zeros[!side])
            return side ? "UTF-16LE" : "UTF-16BE";
    return NULL;
}

void encoding_read_mark(struct input *in, const char *given)
{
    const struct slice head = input_peek(in);
    const struct signature *other = match(not_text, head), *mark = match(marks, head);
    if (other && !given)
        die("%s is %s", in->name, other->meaning);
    if (mark && given && !slice_is(slice_of(given), mark->meaning))
        say("%s has the byte-order mark of %s, which overrules --encoding", in->name,
            mark->meaning);
    const char *encoding = mark ? mark->meaning : given;
    if (!encoding)
        encoding = unmarked_utf16(head);
    if (encoding)
        input_decode(in, encoding, mark ? mark->length : 0);
}

/* The bytes of a file that are not ASCII. */
struct survey {
    uint64_t utf8_line, stray_line; /* the first with a UTF-8 character, and with another byte */
    uint64_t strays, foreign;       /* such bytes, and those unlike Western European text */
};

/* Western text has its accents and signs one at a time, or two letters together as in "ção". */
static bool looks_foreign(struct slice text, size_t at)
{
    size_t run = 0, letters = 0;
    for (size_t i = at - min_size(at, 2); i < min_size(text.len, at + 3); i++) {
        const unsigned char byte = (unsigned char)text.ptr[i];
        if (byte >= 0x80 && byte != 0xa0) {
            run++;
            letters += byte >= 0xc0;
        } else if (i < at) {
            run = letters = 0;
        } else {
            break;
        }
    }
    return run > 2 || (run == 2 && letters < 2);
}

static void survey_line(struct survey *s, struct slice text, uint64_t line)
{
    if (s->utf8_line && utf8_valid(text))
        return;
    for (size_t at = ascii_span(text); at < text.len; at += ascii_span(slice_skip(text, at))) {
        uint32_t code;
        const size_t length = utf8_decode(slice_skip(text, at), &code);
        uint64_t *first = length ? &s->utf8_line : &s->stray_line;
        *first = *first ? *first : line;
        s->strays += !length;
        s->foreign += !length && looks_foreign(text, at);
        at += max_size(length, 1);
    }
}

static void assume_western(struct input *in, uint64_t sample_line)
{
    input_decode(in, "Windows-1252", 0);
    struct line line = {SLICE(""), SLICE("")};
    while (in->line < sample_line && input_line(in, &line))
        continue;
    const struct slice near = slice_skip(line.text, max_size(ascii_span(line.text), 20) - 20);
    input_say(in, sample_line,
              "not UTF-8, so taken as Windows-1252: %s; if that is garbled, give --encoding",
              excerpt(near).text);
}

void encoding_settle(struct input *in)
{
    if (in->converter)
        return;
    struct survey s = {0};
    for (struct line line; input_line(in, &line);)
        survey_line(&s, line.text, in->line);

    if (!s.stray_line)
        in->encoding = "UTF-8";
    else if (in->encoding)
        input_die(in, s.stray_line, "this is not UTF-8, as the file is said to be");
    else if (s.foreign * 2 > s.strays)
        input_die(in, s.stray_line,
                  "this is neither UTF-8 nor Western European text; name its encoding, as in "
                  "--encoding Windows-1251, GBK or Shift_JIS");
    else if (s.utf8_line)
        input_die(in, s.stray_line,
                  "a byte here is not UTF-8, in a file that has UTF-8 letters (line %" PRIu64
                  "); mend it, or name the file's encoding with --encoding",
                  s.utf8_line);
    else
        assume_western(in, s.stray_line);
    input_rewind(in);
}
