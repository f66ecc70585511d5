/* MONITOR: each command, as a line to those who asked. */
#ifndef ORDIS_SERVER_EXEC_MONITOR_H
#define ORDIS_SERVER_EXEC_MONITOR_H

#include "server/exec/call.h"

void monitors_show(const struct call *c);

#endif
