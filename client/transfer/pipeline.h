/*
 * A connection that queues commands and reads their replies in order, for a job that cannot go on
 * once it is lost or a command is refused.
 */
#ifndef ORDIS_CLIENT_TRANSFER_PIPELINE_H
#define ORDIS_CLIENT_TRANSFER_PIPELINE_H

#include "base/buffer.h"
#include "client/endpoint.h"

struct pipeline {
    struct link *link;
    const struct endpoint *server;
    const char *name; /* the server's */
    int database;     /* the one that the next command works on */
};

/* The endpoint must outlast the pipeline. */
void pipeline_init(struct pipeline *p, const struct endpoint *e);
void pipeline_fini(struct pipeline *p);

void pipeline_queue(struct pipeline *p, size_t count, const struct slice words[]);
/* Sends what is queued and returns the next reply, which the caller frees. It may be an error. */
redisReply *pipeline_reply(struct pipeline *p);
/* The same, but any other type of reply ends the program. `what` names the command. */
redisReply *pipeline_expect(struct pipeline *p, int type, const char *what);
/* Queue a command, whose name is a C string, and expect its reply. */
redisReply *pipeline_call(struct pipeline *p, int type, size_t count, const struct slice words[]);
uint64_t pipeline_count(struct pipeline *p, size_t count, const struct slice words[]);

/* Queues a SELECT, whose reply is the caller's to read. */
void pipeline_queue_select(struct pipeline *p, int database);
/* Moves to that database, if the server has it. No reply may be outstanding. */
bool pipeline_try_select(struct pipeline *p, int database);
/* The same, but a refusal ends the program. */
void pipeline_select(struct pipeline *p, int database);

#endif
