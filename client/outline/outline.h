/* ordis-cli outline: a picture of the keyspace. argv[0] is the command's own name. */
#ifndef ORDIS_CLIENT_OUTLINE_OUTLINE_H
#define ORDIS_CLIENT_OUTLINE_OUTLINE_H

#include "client/endpoint.h"

/* Connection flags in argv are applied to *server. Any failure ends the program. */
void outline_main(struct endpoint *server, int argc, char *argv[]);

#endif
