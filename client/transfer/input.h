/* A file as lines of UTF-8, which can be read more than once. Any fault ends the program. */
#ifndef ORDIS_CLIENT_TRANSFER_INPUT_H
#define ORDIS_CLIENT_TRANSFER_INPUT_H

#include <iconv.h>
#include <stdlib.h>

#include "base/buffer.h"

struct input {
    const char *name; /* for messages */
    int fd;
    uint64_t size, start, offset; /* start is past any byte-order mark */
    const char *encoding;         /* NULL until it is known */
    iconv_t converter;            /* NULL if the bytes need none */
    bool undecodable;             /* what follows `text` is not in that encoding */
    struct buffer raw, text;
    size_t longest_line;
    uint64_t line;    /* the number of the last one returned */
    const char *unit; /* what messages count: "line", unless the file is read in other pieces */
};

/* Both parts last until the next call on the input. */
struct line {
    struct slice text;
    struct slice ending; /* LF, CR LF or CR; LF too where the file just ends */
};

/* "-" is standard input. What cannot be read twice, such as a pipe, goes to a scratch file. */
void input_init(struct input *in, const char *path);
void input_fini(struct input *in);

/* From now on, skips `mark` bytes and converts the rest from this encoding. Rewinds. */
void input_decode(struct input *in, const char *encoding, size_t mark);
void input_rewind(struct input *in);
/* The next bytes, up to a few pages, without taking them. */
struct slice input_peek(struct input *in);
/* The same, but at least that many, unless the file ends first. */
struct slice input_peek_ahead(struct input *in, size_t wanted);
/* Takes bytes that were peeked at. They last until the next call on the input. */
struct slice input_take(struct input *in, size_t n);
bool input_line(struct input *in, struct line *line);

/* One message that starts with the file's name and a line number. */
__attribute__((format(printf, 3, 4))) void input_say(const struct input *in, uint64_t line,
                                                     const char *format, ...);
__attribute__((format(printf, 3, 0))) void input_vsay(const struct input *in, uint64_t line,
                                                      const char *format, va_list args);
/* The same, and exits. */
#define input_die(...) (input_say(__VA_ARGS__), _Exit(EXIT_FAILURE))

#endif
