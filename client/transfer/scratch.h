/* Nameless files in $TMPDIR, for what is too large for memory. A failure ends the program. */
#ifndef ORDIS_CLIENT_TRANSFER_SCRATCH_H
#define ORDIS_CLIENT_TRANSFER_SCRATCH_H

#include "base/slice.h"

int scratch_open(void);
void scratch_append(int fd, struct slice bytes);
void scratch_read(int fd, void *to, size_t size, uint64_t offset);

#endif
