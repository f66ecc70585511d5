/* Copies the keys of a running Redis or Ordis, which it only reads. */
#ifndef ORDIS_CLIENT_TRANSFER_COPY_H
#define ORDIS_CLIENT_TRANSFER_COPY_H

#include "client/transfer/import_options.h"

void copy_from_url(const struct import_options *options, struct endpoint *target);

#endif
