/* The two commands of ordis-cli that move data. argv[0] is the command's own name. */
#ifndef ORDIS_CLIENT_TRANSFER_TRANSFER_H
#define ORDIS_CLIENT_TRANSFER_TRANSFER_H

#include "client/endpoint.h"

/* Connection flags in argv are applied to *server. Any failure ends the program. */
void import_main(struct endpoint *server, int argc, char *argv[]);
void export_main(struct endpoint *server, int argc, char *argv[]);

#endif
