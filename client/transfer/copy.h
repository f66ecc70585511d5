/* Copies the keys of a running Redis or Ordis, which it only reads. */
#ifndef ORDIS_CLIENT_TRANSFER_COPY_H
#define ORDIS_CLIENT_TRANSFER_COPY_H

#include "client/endpoint.h"

void copy_from_url(const char *url, struct endpoint *target);

#endif
