/* The name, library and version that a client gives itself. */
#ifndef ORDIS_SERVER_COMMANDS_LABELS_H
#define ORDIS_SERVER_COMMANDS_LABELS_H

#include "server/exec/client.h"

/* A label is one printable word, so that it cannot forge a field of CLIENT LIST. "" removes it. */
bool call_set_label(struct call *c, enum client_label which, struct slice text);

#endif
