/* All that the rest of the keyspace needs to know of a type of value. */
#ifndef ORDIS_SERVER_KEYSPACE_TYPE_H
#define ORDIS_SERVER_KEYSPACE_TYPE_H

#include "server/keyspace/snapshot.h"

/* A telling of values as effects, which stops when its budget is spent. */
struct description {
    struct walk *walk; /* has where in the value to go on, and takes where it stopped */
    effect_sink *sink;
    void *context;
    size_t budget;
    bool failed; /* for want of memory */
};

/* Passes an effect on, and charges the budget for it. */
void description_add(struct description *d, const struct effect *effect);
/* Charges it for an entry that needs no telling. */
void description_pass_over(struct description *d, struct slice name);
/*
 * For the end of a collection. The part of it told so far may be emptied, and would take its
 * deadline along.
 */
void description_add_deadline(struct description *d, struct slice key, int64_t deadline);
/* Moves a traversal's bookmark to where it stands. */
void description_pause(struct description *d, struct traversal *t);

#define EFFECT_BIT(kind) ((uint64_t)1 << (kind))

struct value_ops {
    const char *name;
    uint64_t effects;          /* an EFFECT_BIT for each kind that `apply` takes */
    bool description_replaces; /* its first effect does away with whatever the key held */

    /*
     * Frees about `budget` entries that were deleted from an object; or if nothing refers to it, of
     * all that it has, and then the object. True while more remain.
     */
    bool (*free)(struct heap *heap, struct object *object, size_t budget);
    /* Gives a key a copy of a VALUE_COLLECTION, which may be of another database. */
    bool (*copy)(struct keyspace *ks, struct slice key, struct tree_value value, int64_t deadline);
    /* The bytes of an object, and of all that it owns. */
    size_t (*size)(const struct keyspace *ks, const struct object *object);
    /* Goes on describing a key. Returns whether that reached the end of its value. */
    bool (*describe)(struct description *d, struct slice key, struct tree_value value,
                     int64_t deadline);
    /*
     * As keyspace_apply, for n effects of one kind on one key: TREE_BATCH at most, and more than
     * one only if they are about members. The key is not hidden, but may be absent or of another
     * type.
     */
    bool (*apply)(struct keyspace *ks, const struct effect *effects, size_t n);
    /* As value_encoding. */
    const char *(*encoding)(struct tree_value value);
    /* Optional. NULL, or the invariant that the value breaks. */
    const char *(*check)(struct tree_value value);
};

extern const struct value_ops string_ops, zset_ops, hash_ops, set_ops, list_ops;
extern const struct value_ops *const value_types[TYPES];

static inline const struct value_ops *value_ops(struct tree_value value)
{
    return value_types[value_type(value)];
}

#endif
