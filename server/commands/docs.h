/* Help that is drawn from the command table. */
#ifndef ORDIS_SERVER_COMMANDS_DOCS_H
#define ORDIS_SERVER_COMMANDS_DOCS_H

#include "server/exec/call.h"

void run_help(struct call *c);

/* Ends a list of subcommands. */
#define HELP_FOR(parent)                                                                           \
    {                                                                                              \
        .name = parent "|help", .arity = 2, .flags = CMD_FAST, .run = run_help, .usage = "",       \
        .summary = "List the subcommands.", .not_in = CAT_FAST | CAT_PUBSUB                        \
    }

/* A command's usage, as the `arguments` of COMMAND DOCS. */
void reply_usage(struct reply *r, const char *usage);

#endif
