/* Effects as bytes, the same in the log and on the way to a replica. See docs/persistence.md. */
#ifndef ORDIS_SERVER_CODEC_EFFECTS_H
#define ORDIS_SERVER_CODEC_EFFECTS_H

#include "server/keyspace/snapshot.h"

/* Of the log's format, and of the stream to a replica. */
enum format_version {
    FORMAT_NONE,
    FORMAT_1,
    FORMAT_2, /* adds the kinds from EFFECT_RENAME on, `repeats_key`, histories and messages */
    FORMAT_LATEST = FORMAT_2,
};

/* An effect_sink, whose context is a struct buffer. */
void effect_encode(void *buffer, const struct effect *effect);

/* Start with {.rest = bytes}. */
struct effect_reader {
    struct slice rest;
    struct slice key; /* of the last effect, if that was about a member */
    size_t database;  /* that the last effect was about */
};

/* Takes the next effect, which points into the bytes. False if there is no legal one. */
bool effect_decode(struct effect_reader *r, struct effect *effect);

/* What it takes to apply some effects. They are to start and end in database 0. */
struct effects_needs {
    enum format_version
        version; /* the first that has them all; FORMAT_NONE if they are not legal */
    size_t databases;
};

struct effects_needs effects_survey(struct slice bytes);

static inline enum format_version effects_version(struct slice bytes)
{
    return effects_survey(bytes).version;
}

static inline bool effects_are_sound(struct slice bytes)
{
    return effects_version(bytes) != FORMAT_NONE;
}

/*
 * Applies sound effects, and adds the databases that they need. `in_order` says that their keys
 * ascend. False without memory.
 */
bool effects_apply(struct dataset *d, struct slice bytes, bool in_order);
/* Tells a walk of sound effects that go between its slices. */
void effects_tell_walk(struct walk *w, struct slice bytes);

#endif
