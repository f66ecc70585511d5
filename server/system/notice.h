/* The server's output, for the operator. ("The log" is always the file that holds the data.) */
#ifndef ORDIS_SERVER_SYSTEM_NOTICE_H
#define ORDIS_SERVER_SYSTEM_NOTICE_H

#include <stdbool.h>

/* As in Redis. Only scripts say anything below LEVEL_NOTICE. */
enum notice_level { LEVEL_DEBUG, LEVEL_VERBOSE, LEVEL_NOTICE, LEVEL_WARNING, LEVEL_NOTHING };

/* Lines below it are left out. */
void notice_set_level(enum notice_level level);
/*
 * Appends to that file, in place of standard output. It is opened anew for each line, so it can be
 * rotated. The path must last. On failure errno says why.
 */
bool notice_set_file(const char *path);

/*
 * Writes one line, after the time. Control bytes become '?', so it may quote a client. If nobody
 * is reading the output, the line is dropped rather than waited for.
 */
__attribute__((format(printf, 2, 3))) void notice_at(enum notice_level level, const char *format,
                                                     ...);
#define notice(...) notice_at(LEVEL_NOTICE, __VA_ARGS__)
#define warning(...) notice_at(LEVEL_WARNING, __VA_ARGS__)

/* For notices that clients can cause at will: only a few a second get through. Starts zeroed. */
struct notice_limit {
    unsigned count;
};

__attribute__((format(printf, 3, 4))) void
notice_limited(struct notice_limit *limit, enum notice_level level, const char *format, ...);
/* Call this each second. It tells how many were left out. */
void notice_limit_renew(struct notice_limit *limit);

#endif
