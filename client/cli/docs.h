/* What the server says of its commands: its reply to COMMAND DOCS. */
#ifndef ORDIS_CLIENT_CLI_DOCS_H
#define ORDIS_CLIENT_CLI_DOCS_H

#include "base/buffer.h"
#include "client/cli/session.h"

/*
 * A `table` is an array of names, each followed by its `doc`. A doc, like each of its arguments,
 * is an array of field names and values. Every function takes NULL for one with nothing in it.
 */

/* The table of all commands, which the caller frees; NULL if the server does not give it now. */
redisReply *docs_fetch(struct session *s);

size_t docs_count(const redisReply *array);
const redisReply *docs_field(const redisReply *doc, const char *name);
struct slice docs_text(const redisReply *doc, const char *name);
/* "get" of the subcommand "config|get". */
struct slice docs_short_name(const redisReply *name);

/* The doc of the command or subcommand that starts these words, and how many words name it. */
const redisReply *docs_find(const redisReply *table, struct command_line c, size_t *named_by);
/* Appends, for example, "RANK key [REV] [PREFIX p]". */
void docs_usage(struct buffer *to, struct slice name, const redisReply *doc);
/* Prints help on a command or a group, or an overview. False after saying why not. */
bool docs_help(struct session *s, const redisReply *table, struct command_line topic);

#endif
