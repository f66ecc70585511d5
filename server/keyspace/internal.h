/* What the keyspace's own files share. */
#ifndef ORDIS_SERVER_KEYSPACE_INTERNAL_H
#define ORDIS_SERVER_KEYSPACE_INTERNAL_H

#include "server/keyspace/keyspace.h"

/* The one place that every change passes. */
static inline void keyspace_emit(struct keyspace *ks, const struct effect *effect)
{
    ks->changes++;
    if (ks->observer)
        ks->observer(ks->observer_context, effect);
}

/* The hint if it is for this very key, else a new probe that lasts until the next. */
static inline struct tree_probe *keyspace_probe(struct keyspace *ks, struct slice key)
{
    struct tree_probe *hint = ks->hint;
    if (hint && hint->key.ptr == key.ptr && hint->key.len == key.len)
        return hint;
    ks->probe = tree_probe_key(key);
    return &ks->probe;
}

/* Drops a reference to what a value points to. `context` is the keyspace. */
void keyspace_release(void *context, struct tree_value value);
/* Stores a value and its deadline, and emits nothing. Releases the value on failure. */
bool keyspace_store(struct keyspace *ks, struct slice key, struct tree_value value,
                    int64_t deadline);
/* Removes a key and its deadline, expired or not, and emits that. */
bool keyspace_remove(struct keyspace *ks, struct slice key);
/* Deletes or hides a key if its deadline has passed, and returns whether it had. */
bool keyspace_expire(struct keyspace *ks, struct slice key);
/* Brings a key back if it is hidden. False without memory. */
bool keyspace_unhide(struct keyspace *ks, struct slice key);
/* Splits an entry of ks->hidden. */
struct tree_value hidden_value(struct tree_value entry, int64_t *deadline);

#endif
