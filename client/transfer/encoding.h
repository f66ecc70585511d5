/* Finding out how a file spells its characters. Where that is unclear, the program ends. */
#ifndef ORDIS_CLIENT_TRANSFER_ENCODING_H
#define ORDIS_CLIENT_TRANSFER_ENCODING_H

#include "client/transfer/input.h"

/* Goes by the first bytes, or else by `given`, which may be NULL. Refuses what is not text. */
void encoding_read_mark(struct input *in, const char *given);
/* Then reads a file that may be UTF-8 to its end, to be sure. Rewinds. */
void encoding_settle(struct input *in);

#endif
