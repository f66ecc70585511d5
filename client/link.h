/* One connection to a server, in plain text or TLS. */
#ifndef ORDIS_CLIENT_LINK_H
#define ORDIS_CLIENT_LINK_H

#include <hiredis/hiredis.h>

#include "protocol/tls.h"

#define TOO_DEEP "the reply is nested more deeply than the hiredis library can read"

struct link {
    int fd;
    struct tls *tls; /* NULL for plain text */
    redisReader *reader;
    struct buffer unsent;     /* requests */
    struct tls_failure error; /* has a text once the link has failed */
    bool has_heard;
};

/* Takes the socket. */
struct link *link_new(int fd);
/* It may be NULL. */
void link_free(struct link *l);
/* Shakes hands with the server of that name, waiting up to that long for each answer. */
bool link_secure(struct link *l, struct tls_context *context, const char *name, int seconds);

/* As tls_read and tls_write. On a socket that blocks, only a signal makes them give up for now. */
ssize_t link_read(struct link *l, char *to, size_t room);
ssize_t link_write(struct link *l, struct slice bytes);

/* ---- For a socket that blocks ---- */

void link_queue(struct link *l, size_t count, const struct slice words[]);
/* Sends what is queued. False if the connection has gone. */
bool link_flush(struct link *l);
/* Sends what is queued and returns the next reply, which the caller frees. NULL on failure. */
redisReply *link_reply(struct link *l);
redisReply *link_call(struct link *l, size_t count, const struct slice words[]);

/* The count and the array for such functions: link_queue(l, WORDS(SLICE("GET"), key)). */
#define WORDS(...)                                                                                 \
    COUNT_OF(((const struct slice[]){__VA_ARGS__})), ((const struct slice[]){__VA_ARGS__})

#endif
