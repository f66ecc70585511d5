/* From a keyspace to the effects that would rebuild it. */
#ifndef ORDIS_SERVER_KEYSPACE_SNAPSHOT_H
#define ORDIS_SERVER_KEYSPACE_SNAPSHOT_H

#include "server/keyspace/dataset.h"
#include "server/keyspace/traversal.h"

/* Gives `sink` the effects that would make a key what it is, whatever it was before. */
void keyspace_describe(struct keyspace *ks, struct slice key, effect_sink *sink, void *context);

/*
 * A walk describes all keys, a database after another and a slice at a time, while they change. Its
 * effects, merged in order of time with all others since it began, rebuild the dataset as it is
 * when the walk ends. Those others tell all about what is added meanwhile, so the walk need not
 * chase that.
 *
 * A rename is the exception: it moves only as much of a value as has been told. So the new key of
 * one that may be unfinished is noted, and described last. By then all other keys are whole, so
 * however many renames follow, the list only shrinks.
 */
struct walk {
    size_t database;
    struct bookmark key;
    struct bookmark member;  /* where it is in that key, if that is a collection */
    size_t offset, length;   /* or in a string, and how long that was when the walk came to it */
    struct tree *unfinished; /* NULL until there is such a key */
    bool finishing;          /* only those are left, and `key` is the one at hand */
    bool failed;             /* for want of memory */
    bool spells_keys;        /* the owner sets this, if no effect may have `repeats_key` */
};

enum walk_status { WALK_MORE, WALK_DONE, WALK_NOMEM };

void walk_init(struct walk *w, struct heap *heap);
void walk_fini(struct walk *w);
/* For each EFFECT_RENAME among the other effects, before the slice that follows it. */
void walk_follow_rename(struct walk *w, size_t database, struct slice from, struct slice to);
/* Describes about `bytes` more. The effects start and end in database 0. */
enum walk_status walk_step(struct walk *w, const struct dataset *dataset, size_t bytes,
                           effect_sink *sink, void *context);

#endif
