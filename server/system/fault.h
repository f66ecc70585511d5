/* Why something could not be done, in words for the operator or a client. */
#ifndef ORDIS_SERVER_SYSTEM_FAULT_H
#define ORDIS_SERVER_SYSTEM_FAULT_H

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>

/* One line. Control bytes become '?', so it may quote a client. */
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

enum { FAULTS_KEPT = 100 };

/* For input that is best mended all at once. Start with a count of 0. */
struct faults {
    size_t count; /* may be more than are kept */
    struct fault kept[FAULTS_KEPT];
    const void *subjects[FAULTS_KEPT];
};

/* The subject, unless it is NULL, is something that later input may yet put right. */
void faults_add(struct faults *all, const struct fault *f, const void *subject);
void faults_withdraw(struct faults *all, const void *subject);

/* vsnprintf, with control bytes replaced in the same way. */
__attribute__((format(printf, 3, 0))) void format_line(char *to, size_t size, const char *format,
                                                       va_list args);

#endif
