/*
 * What a change did, as opposed to the command that asked for it. An effect holds no increment,
 * rank or relative time, so applying it twice does no harm. The exception is EFFECT_RENAME, which a
 * walk must therefore be told of.
 */
#ifndef ORDIS_SERVER_KEYSPACE_EFFECT_H
#define ORDIS_SERVER_KEYSPACE_EFFECT_H

#include "base/slice.h"

/* The numbers are part of the log's format. */
enum effect_kind {
    EFFECT_SET = 1,           /* key holds the string `bytes`, until `deadline` */
    EFFECT_PATCH = 2,         /* key's string has `bytes` at `offset` */
    EFFECT_DEADLINE = 3,      /* key, if there is one, has this `deadline` */
    EFFECT_DELETE = 4,        /* key is gone */
    EFFECT_DELETE_RANGE = 5,  /* the keys from key to `bytes`, both included, are gone */
    EFFECT_FLUSH = 6,         /* all keys are gone */
    EFFECT_ZADD = 7,          /* key's sorted set has the member `bytes`, with `score` */
    EFFECT_ZREM = 8,          /* key's sorted set lacks the member `bytes`; an empty set is gone */
    EFFECT_RENAME = 9,        /* key has what the key `bytes` had, if anything; that one is gone */
    EFFECT_HSET = 10,         /* key's hash has the field `bytes`, with `value` */
    EFFECT_SADD = 11,         /* key's set has the member `bytes` */
    EFFECT_LSET = 12,         /* key's list has the element `value` at the label `bytes` */
    EFFECT_REMOVE = 13,       /* key's hash, set or list lacks `bytes`; an empty one is gone */
    EFFECT_REMOVE_RANGE = 14, /* the same for all from `bytes` to `value`, both included */
    EFFECT_ZREM_RANGE =
        15, /* EFFECT_ZREM for the same; each end is a score and a member (zset.h) */

    /* Stored, but not seen by observers. */
    EFFECT_DATABASE = 32, /* the effects that follow are about this `database` */

    /* From here on they are seen by observers but never stored, so the numbers may change. */
    EFFECT_REPLACE = 48, /* key has a whole new value, which keyspace_describe can spell out */
    EFFECT_HIDE,         /* key has expired where that may not be acted on */
    EFFECT_UNHIDE,       /* it has not after all: the clock was ahead */
    EFFECT_RELOAD,       /* another dataset has taken the place of this one */
};

struct effect {
    enum effect_kind kind;
    bool repeats_key; /* of the effect just before it, so the key need not be stored or looked up */
    struct slice key, bytes, value;
    union {
        int64_t deadline; /* Unix milliseconds, or NO_DEADLINE */
        uint64_t offset, database;
        double score;
    };
};

enum { NO_DEADLINE = 0 };

static inline bool effect_is_stored(const struct effect *effect)
{
    return effect->kind < EFFECT_REPLACE;
}

/* The effect and its slices last only as long as the call. */
typedef void effect_sink(void *context, const struct effect *effect);

/* Has a sink's next effects be about that database. *current is the one that they were about. */
static inline void effect_select(effect_sink *sink, void *context, size_t *current, size_t database)
{
    if (*current != database)
        sink(context, &(struct effect){.kind = EFFECT_DATABASE, .database = database});
    *current = database;
}

/* Gives a sink the effect: if `spells_keys`, without `repeats_key`. */
static inline void effect_pass(effect_sink *sink, void *context, const struct effect *effect,
                               bool spells_keys)
{
    if (spells_keys && effect->repeats_key) {
        struct effect spelt = *effect;
        spelt.repeats_key = false;
        sink(context, &spelt);
    } else {
        sink(context, effect);
    }
}

#endif
