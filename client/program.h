/* What the client programs share as programs: messages, memory, flags and the clock. */
#ifndef ORDIS_CLIENT_PROGRAM_H
#define ORDIS_CLIENT_PROGRAM_H

#include <stdnoreturn.h>

#include "base/buffer.h"

enum { EXIT_USAGE = 2 };

/* Call first. */
void program_init(void);
/* Returns status, unless standard output could not be written. */
int program_finish(int status);
/* Ends the program after a write to standard output has failed; quietly, if its reader left. */
noreturn void output_failed(void);

/* One line on standard error, after the program's name, with unprintable bytes escaped. */
__attribute__((format(printf, 1, 2))) void say(const char *format, ...);
/* The same, and exits with EXIT_FAILURE. */
__attribute__((format(printf, 1, 2))) noreturn void die(const char *format, ...);
/* The same, and exits with EXIT_USAGE. */
__attribute__((format(printf, 1, 2))) noreturn void die_usage(const char *format, ...);

/* Shows text on standard error, which must be a terminal, until the next message replaces it. */
void say_in_passing(const char *text);

/* For messages: excerpt(key).text is the start of key, quoted. */
struct excerpt {
    char text[256];
};
struct excerpt excerpt(struct slice s);
/* For messages: grouped(1200).text is "1,200". */
struct excerpt grouped(uint64_t n);
/* For messages: counted(1200, "key").text is "1,200 keys". */
struct excerpt counted(uint64_t n, const char *noun);

/* A client that runs out of memory can only stop, so these never return NULL. */
void *must(void *allocated);
void *must_calloc(size_t count, size_t size);

/* An empty buffer. Read it with `contents`, which stops the program if an append failed. */
struct buffer new_buffer(void);
struct slice contents(const struct buffer *b);

/* Prints the answer to --help or --version, and exits. */
noreturn void flag_answer(const char *text);
/* Explains the '?' or ':' that getopt_long has just returned, given a leading ':' in its list. */
noreturn void flag_refuse(int result, char *const argv[]);
/* A whole number from min to max, which may end in k (thousands) or M (millions). */
uint64_t flag_count(const char *flag, const char *text, uint64_t min, uint64_t max);
/* Stores the value of a flag, named without its dashes, where a second would hide the first. */
void flag_once(const char *name, const char **to, const char *value, const char *advice);
/* The place of text in a list that ends with NULL. */
int flag_choice(const char *flag, const char *text, const char *const choices[]);

uint64_t monotonic_ns(void);

#endif
