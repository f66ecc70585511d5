/* The server's output, for the operator. ("The log" is always the file that holds the data.) */
#ifndef ORDIS_SERVER_SYSTEM_NOTICE_H
#define ORDIS_SERVER_SYSTEM_NOTICE_H

/*
 * Writes one line to standard output, after the time. Control bytes become '?', so it may quote a
 * client. If nobody is reading the output, the line is dropped rather than waited for.
 */
__attribute__((format(printf, 1, 2))) void notice(const char *format, ...);

/* For notices that clients can cause at will: only a few a second get through. Starts zeroed. */
struct notice_limit {
    unsigned count;
};

__attribute__((format(printf, 2, 3))) void notice_limited(struct notice_limit *limit,
                                                          const char *format, ...);
/* Call this each second. It tells how many were left out. */
void notice_limit_renew(struct notice_limit *limit);

#endif
