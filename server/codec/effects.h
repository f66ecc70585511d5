/* Effects as bytes, the same in the log and on the way to a replica. See docs/persistence.md. */
#ifndef ORDIS_SERVER_CODEC_EFFECTS_H
#define ORDIS_SERVER_CODEC_EFFECTS_H

#include "server/keyspace/keyspace.h"

/* An effect_sink, whose context is a struct buffer. */
void effect_encode(void *buffer, const struct effect *effect);
/* Takes one off the front of *bytes, which it points into. False if that is not a legal one. */
bool effect_decode(struct slice *bytes, struct effect *effect);

/* Whether bytes are legal effects from end to end. */
bool effects_are_sound(struct slice bytes);
/* Applies sound effects. `in_order` says that their keys ascend. False without memory. */
bool effects_apply(struct keyspace *ks, struct slice bytes, bool in_order);

#endif
