/* The commands of Redis 7.0 that Ordis lacks. The rules that Redis saves for a user name them. */
#ifndef ORDIS_SERVER_EXEC_ABSENT_H
#define ORDIS_SERVER_EXEC_ABSENT_H

#include "base/slice.h"

/* The name of such a command, or of any subcommand of one, in any letter case. */
bool command_is_absent(struct slice name);

#endif
