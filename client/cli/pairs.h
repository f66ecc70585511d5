/* Replies that alternate two things, such as keys and values, as an aligned table. */
#ifndef ORDIS_CLIENT_CLI_PAIRS_H
#define ORDIS_CLIENT_CLI_PAIRS_H

#include "client/cli/render.h"

/* Whether the command gives keys and values. A collection's TYPE may stand for its nil. */
bool pairs_are_keys(struct command_line command);
/* False, with nothing appended, if this command or this reply is not of that kind. */
bool pairs_render(struct buffer *to, const redisReply *reply, struct command_line command);

#endif
