/* Words for the operator. */
#ifndef ORDIS_SERVER_SAY_H
#define ORDIS_SERVER_SAY_H

#include <stdarg.h>
#include <stdbool.h>

/*
 * Writes one line to standard output, after the time. Control bytes become '?', so it may quote a
 * client. If nobody is reading the output, the line is dropped rather than waited for.
 */
__attribute__((format(printf, 1, 2))) void say(const char *format, ...);
__attribute__((format(printf, 1, 0))) void vsay(const char *format, va_list args);

/* Why something could not be done, in one line that is as safe to show. */
struct fault {
    char text[512];
};

__attribute__((format(printf, 2, 3))) void fault_write(struct fault *f, const char *format, ...);

/* Ends a macro whose value the compiler should know to be false. */
static inline bool always_false(void)
{
    return false;
}

/* Is false, so that a function can fail and explain itself in one statement. */
#define fault_set(...) (fault_write(__VA_ARGS__), always_false())

#endif
