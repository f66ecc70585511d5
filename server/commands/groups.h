/* Every command that the server has. */
#ifndef ORDIS_SERVER_COMMANDS_GROUPS_H
#define ORDIS_SERVER_COMMANDS_GROUPS_H

#include "server/exec/command.h"

/* In the order that COMMAND lists them. Ends with NULL. */
extern const struct command_group *const command_groups[];

#endif
