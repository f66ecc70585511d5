/* A connection for a job that cannot go on once it is lost or a command is refused. */
#ifndef ORDIS_CLIENT_TRANSFER_LINK_H
#define ORDIS_CLIENT_TRANSFER_LINK_H

#include "base/buffer.h"
#include "client/endpoint.h"

struct link {
    redisContext *redis;
    const char *name;     /* borrowed from the endpoint */
    struct buffer unsent; /* add to it with link_queue */
};

void link_init(struct link *l, const struct endpoint *e);
void link_fini(struct link *l);

void link_queue(struct link *l, size_t count, const struct slice words[]);
/* Sends what is queued. False, with errno set, if the connection has gone. */
bool link_flush(struct link *l);
/* Sends what is queued and returns the next reply, which the caller frees. It may be an error. */
redisReply *link_reply(struct link *l);
/* The same, but any other type of reply ends the program. `what` names the command. */
redisReply *link_expect(struct link *l, int type, const char *what);
/* Queue a command, whose name is a C string, and expect its reply. */
redisReply *link_call(struct link *l, int type, size_t count, const struct slice words[]);
uint64_t link_count(struct link *l, size_t count, const struct slice words[]);

/* The count and the array for those functions: link_queue(l, WORDS(SLICE("GET"), key)). */
#define WORDS(...)                                                                                 \
    COUNT_OF(((const struct slice[]){__VA_ARGS__})), ((const struct slice[]){__VA_ARGS__})

#endif
