#include "client/program.h"

#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "base/number.h"
#include "client/text.h"

static struct heap heap;
static bool passing; /* the terminal's last line is ours to overwrite */

void program_init(void)
{
    /* Only what is printable follows the locale. Numbers are read and written one way. */
    setlocale(LC_CTYPE, "");
}

int program_finish(int status)
{
    if (fflush(stdout) != 0 || ferror(stdout))
        output_failed();
    return status;
}

void output_failed(void)
{
    if (errno == EPIPE)
        _exit(EXIT_FAILURE);
    die("cannot write the output: %s", strerror(errno));
}

void say_in_passing(const char *text)
{
    if (passing || *text)
        fprintf(stderr, "\r%s\x1b[K", text);
    passing = *text;
}

__attribute__((format(printf, 1, 0))) static void vsay(const char *format, va_list args)
{
    struct buffer raw = new_buffer(), line = new_buffer();
    buffer_vprintf(&raw, format, args);
    text_escape(&line, buffer_slice(&raw));
    const struct slice text = raw.failed || line.failed ? slice_of(format) : buffer_slice(&line);
    fflush(stdout);
    say_in_passing("");
    fprintf(stderr, "%s: %.*s\n", program_invocation_short_name, (int)text.len, text.ptr);
    buffer_fini(&raw);
    buffer_fini(&line);
}

void say(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    vsay(format, args);
    va_end(args);
}

void die(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    vsay(format, args);
    va_end(args);
    _exit(EXIT_FAILURE);
}

void die_usage(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    vsay(format, args);
    va_end(args);
    _exit(EXIT_USAGE);
}

struct excerpt excerpt(struct slice s)
{
    enum { LONGEST = 60 }; /* an escape takes four bytes for one */
    size_t kept = min_size(s.len, LONGEST);
    while (kept < s.len && kept > LONGEST - 3 && (s.ptr[kept] & 0xc0) == 0x80)
        kept--;
    struct buffer quoted = new_buffer();
    text_quote(&quoted, slice_take(s, kept));
    struct excerpt e;
    snprintf(e.text, sizeof e.text, "%.*s%s", (int)buffer_length(&quoted), contents(&quoted).ptr,
             kept < s.len ? "..." : "");
    buffer_fini(&quoted);
    return e;
}

struct excerpt grouped(uint64_t n)
{
    char room[NUMBER_TEXT_MAX];
    const struct slice digits = number_format(room, (int64_t)n);
    struct excerpt e;
    size_t at = 0;
    for (size_t i = 0; i < digits.len; i++) {
        if (i > 0 && (digits.len - i) % 3 == 0)
            e.text[at++] = ',';
        e.text[at++] = digits.ptr[i];
    }
    e.text[at] = '\0';
    return e;
}

struct excerpt counted(uint64_t n, const char *noun)
{
    struct excerpt e = grouped(n);
    const size_t at = strlen(e.text);
    const char *plural = strcmp(noun, "hash") == 0 ? "es" : "s";
    snprintf(e.text + at, sizeof e.text - at, " %s%s", noun, n == 1 ? "" : plural);
    return e;
}

void *must(void *allocated)
{
    if (!allocated)
        die("out of memory");
    return allocated;
}

void *must_calloc(size_t count, size_t size)
{
    return must(calloc(count ? count : 1, size));
}

struct buffer new_buffer(void)
{
    return (struct buffer){.heap = &heap};
}

struct slice contents(const struct buffer *b)
{
    if (b->failed)
        die("out of memory");
    return buffer_slice(b);
}

void flag_answer(const char *text)
{
    fputs(text, stdout);
    _exit(program_finish(EXIT_SUCCESS));
}

void flag_refuse(int result, char *const argv[])
{
    const char *word = argv[optind - 1];
    if (result == ':')
        die_usage("%s needs a value; see --help", word);
    if (optopt > 0 && optopt < 128 && strncmp(word, "--", 2) != 0)
        die_usage("unknown option -%c; see --help", optopt);
    die_usage("unknown option %s; see --help", word);
}

uint64_t flag_count(const char *flag, const char *text, uint64_t min, uint64_t max)
{
    struct slice digits = slice_of(text);
    const int suffix = digits.len ? ascii_lower(text[digits.len - 1]) : 0;
    uint64_t scale = 1;
    if (suffix == 'k')
        scale = 1000;
    else if (suffix == 'm')
        scale = 1000000;
    digits.len -= scale > 1;
    uint64_t n;
    if (!number_parse_unsigned(digits, &n) || n > max / scale || n * scale < min)
        die_usage("%s takes a whole number from %" PRIu64 " to %" PRIu64 ", not '%s'", flag, min,
                  max, text);
    return n * scale;
}

void flag_once(const char *name, const char **to, const char *value, const char *advice)
{
    if (*to && strcmp(*to, value) != 0)
        die_usage("--%s is given twice, as '%s' and '%s'; %s", name, *to, value, advice);
    *to = value;
}

int flag_choice(const char *flag, const char *text, const char *const choices[])
{
    for (int i = 0; choices[i]; i++)
        if (slice_is(slice_of(text), choices[i]))
            return i;
    struct buffer list = new_buffer();
    for (int i = 0; choices[i]; i++) {
        if (i > 0)
            buffer_append(&list, choices[i + 1] ? SLICE(", ") : SLICE(" or "));
        buffer_printf(&list, "%s", choices[i]);
    }
    die_usage("%s takes %s, not '%s'", flag, contents(&list).ptr, text);
}

uint64_t monotonic_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}
