/* The interactive prompt, on libedit. */
#ifndef ORDIS_CLIENT_CLI_PROMPT_H
#define ORDIS_CLIENT_CLI_PROMPT_H

#include "client/cli/session.h"

/* Returns at QUIT, EXIT or the end of input. */
void prompt_run(struct session *s);

#endif
