/* Replies as text. */
#ifndef ORDIS_CLIENT_CLI_RENDER_H
#define ORDIS_CLIENT_CLI_RENDER_H

#include "base/buffer.h"
#include "client/cli/command_line.h"
#include "client/endpoint.h"

/* Each appends whole lines. */

/* For people: quoted strings, numbered lists, and tables where the command gives pairs. */
void render_readable(struct buffer *to, const redisReply *reply, struct command_line command);
/* Each string as it is, on a line of its own; nil is an empty line. */
void render_raw(struct buffer *to, const redisReply *reply);
/* One line. An error is {"error":"..."}. */
void render_json(struct buffer *to, const redisReply *reply);

#endif
