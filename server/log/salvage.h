/* --check and --repair. */
#ifndef ORDIS_SERVER_LOG_SALVAGE_H
#define ORDIS_SERVER_LOG_SALVAGE_H

#include "server/system/fault.h"

/*
 * Reads a folder's log, changing nothing there, and prints what it finds. With `into`, copies every
 * sound frame to a log in that folder. Without, damage makes it fail.
 */
bool log_salvage(const char *folder, const char *into, struct fault *fault);

#endif
