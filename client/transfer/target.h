/* The server that an import writes to. */
#ifndef ORDIS_CLIENT_TRANSFER_TARGET_H
#define ORDIS_CLIENT_TRANSFER_TARGET_H

#include "client/transfer/pipeline.h"

/* Ends the program unless it is an Ordis. With -p forgotten, it is likely the user's Redis. */
void target_require_ordis(struct pipeline *target);

#endif
