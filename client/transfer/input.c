#include "client/transfer/input.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

#include "client/program.h"
#include "client/transfer/scratch.h"

enum { BLOCK = 64 * 1024 };

void input_vsay(const struct input *in, uint64_t line, const char *format, va_list args)
{
    struct buffer text = new_buffer();
    buffer_vprintf(&text, format, args);
    say("%s, %s %" PRIu64 ": %s", in->name, in->unit, line, contents(&text).ptr);
    buffer_fini(&text);
}

void input_say(const struct input *in, uint64_t line, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    input_vsay(in, line, format, args);
    va_end(args);
}

static noreturn void cannot_read(const struct input *in)
{
    die("cannot read %s: %s", in->name, strerror(errno));
}

static void spool(struct input *in)
{
    const int copy = scratch_open();
    char block[BLOCK];
    in->size = 0;
    for (ssize_t got; (got = read(in->fd, block, sizeof block)) != 0; in->size += (uint64_t)got) {
        if (got < 0)
            cannot_read(in);
        scratch_append(copy, (struct slice){block, (size_t)got});
    }
    close(in->fd);
    in->fd = copy;
}

void input_init(struct input *in, const char *path)
{
    const bool standard = strcmp(path, "-") == 0;
    *in = (struct input){.name = standard ? "standard input" : path,
                         .fd = standard ? dup(STDIN_FILENO) : open(path, O_RDONLY),
                         .raw = new_buffer(),
                         .text = new_buffer(),
                         .longest_line = SIZE_MAX,
                         .unit = "line"};
    struct stat status;
    if (in->fd < 0 || fstat(in->fd, &status) != 0)
        cannot_read(in);
    in->size = (uint64_t)status.st_size;
    if (!S_ISREG(status.st_mode) || in->size == 0 || lseek(in->fd, 0, SEEK_CUR) != 0)
        spool(in);
}

void input_fini(struct input *in)
{
    if (in->converter)
        iconv_close(in->converter);
    buffer_fini(&in->raw);
    buffer_fini(&in->text);
    close(in->fd);
}

void input_decode(struct input *in, const char *encoding, size_t mark)
{
    in->encoding = encoding;
    in->start = mark;
    if (!slice_is(slice_of(encoding), "UTF-8")) {
        in->converter = iconv_open("UTF-8", encoding);
        if (in->converter == (iconv_t)-1)
            die_usage("unknown encoding '%s'; iconv -l lists the names", encoding);
    }
    input_rewind(in);
}

void input_rewind(struct input *in)
{
    if (in->converter)
        iconv(in->converter, NULL, NULL, NULL, NULL);
    buffer_truncate(&in->raw, 0);
    buffer_truncate(&in->text, 0);
    in->offset = in->start;
    in->line = 0;
    in->undecodable = false;
}

static void read_block(struct input *in, struct buffer *to)
{
    const ssize_t got = pread(in->fd, must(buffer_room(to, BLOCK)),
                              min_size(BLOCK, in->size - in->offset), (off_t)in->offset);
    if (got < 0)
        cannot_read(in);
    if (got == 0)
        die("%s shrank while it was being read", in->name);
    to->end += (size_t)got;
    in->offset += (uint64_t)got;
}

/* A character that the block cut in two stays in `raw` for the next time. */
static void convert(struct input *in)
{
    char *from = in->raw.data + in->raw.start;
    size_t left = buffer_length(&in->raw), room = 12 * left; /* the most that any encoding grows */
    char *to = must(buffer_room(&in->text, room));
    const bool stopped = iconv(in->converter, &from, &left, &to, &room) == (size_t)-1;
    in->undecodable = stopped && (errno != EINVAL || in->offset == in->size);
    if (in->offset == in->size)
        iconv(in->converter, NULL, NULL, &to, &room); /* some hold a letter back for its accent */
    in->text.end = (size_t)(to - in->text.data);
    buffer_consume(&in->raw, buffer_length(&in->raw) - left);
}

static bool refill(struct input *in)
{
    if (in->undecodable || in->offset == in->size)
        return false;
    read_block(in, in->converter ? &in->raw : &in->text);
    if (in->converter)
        convert(in);
    return true;
}

struct slice input_peek(struct input *in)
{
    if (buffer_length(&in->text) == 0)
        refill(in);
    return buffer_slice(&in->text);
}

static noreturn void cannot_decode(const struct input *in)
{
    input_die(in, in->line + 1, "this is not %s; name the right one with --encoding", in->encoding);
}

struct slice input_peek_ahead(struct input *in, size_t wanted)
{
    while (buffer_length(&in->text) < wanted && refill(in))
        continue;
    if (buffer_length(&in->text) < wanted && in->undecodable)
        cannot_decode(in);
    return buffer_slice(&in->text);
}

struct slice input_take(struct input *in, size_t n)
{
    const struct slice taken = slice_take(buffer_slice(&in->text), n);
    buffer_consume(&in->text, taken.len);
    return taken;
}

/* Looks a little way at a time, since a file may lack one of the two bytes altogether. */
static size_t find_ending(struct slice text, size_t at)
{
    while (at < text.len) {
        const char *const from = text.ptr + at;
        const size_t window = min_size(256, text.len - at);
        const char *lf = memchr(from, '\n', window);
        const char *cr = memchr(from, '\r', lf ? (size_t)(lf - from) : window);
        if (cr || lf)
            return (size_t)((cr ? cr : lf) - text.ptr);
        at += window;
    }
    return text.len;
}

bool input_line(struct input *in, struct line *line)
{
    size_t end = 0;
    do { /* until the byte after the ending is in sight, in case that is the LF of a CR LF */
        end = find_ending(buffer_slice(&in->text), end);
        if (end > in->longest_line)
            input_die(in, in->line + 1, "it is longer than %zu MiB", in->longest_line >> 20);
    } while (end + 1 >= buffer_length(&in->text) && refill(in));

    const struct slice text = buffer_slice(&in->text), rest = slice_skip(text, end);
    if (rest.len == 0 && in->undecodable)
        cannot_decode(in);
    if (text.len == 0)
        return false;
    line->text = slice_take(text, end);
    if (rest.len == 0 || rest.ptr[0] == '\n')
        line->ending = SLICE("\n");
    else if (slice_starts_with(rest, SLICE("\r\n")))
        line->ending = SLICE("\r\n");
    else
        line->ending = SLICE("\r");
    buffer_consume(&in->text, min_size(text.len, end + line->ending.len));
    in->line++;
    return true;
}
