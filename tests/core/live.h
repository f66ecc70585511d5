/* A real ordis-server on loopback, and hiredis connected to it. */
#ifndef ORDIS_TESTS_CORE_LIVE_H
#define ORDIS_TESTS_CORE_LIVE_H

#include <hiredis/hiredis.h>
#include <stdio.h>
#include <sys/types.h>

#include "base/buffer.h"

struct live {
    pid_t pid;
    FILE *output;
    redisContext *connection;
};

/* Runs a cmocka test once for each tree, with its name as the state. Returns the failures. */
int live_test_every_tree(void (*test)(void **state));

void live_start(struct live *server, const char *tree);
/* Fails the test unless the server exits cleanly. */
void live_stop(struct live *server);

/* Adds a request to the pipeline, written as at a prompt. */
void live_send(struct live *server, struct slice line);
/* Appends the next reply as one line: +OK, -ERR why, :3, nil, "bytes", or [a list of those]. */
void live_receive(struct live *server, struct buffer *to);

#endif
