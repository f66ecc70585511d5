/* What the keyspace's own files share. */
#ifndef ORDIS_SERVER_KEYSPACE_INTERNAL_H
#define ORDIS_SERVER_KEYSPACE_INTERNAL_H

#include "server/keyspace/dataset.h"

/*
 * Room to build things in. It belongs to the keyspace's function that is running, and nothing in it
 * outlasts the call; except that an edit, a draft or a removal owns `value` and `undo` from its
 * beginning to its end. Observers and sweeps, which run in the middle of others, never use it.
 */
struct scratch {
    struct buffer undo;                        /* how to take back a change of many parts */
    char value[VALUE_BYTES_MAX + TRAILER_MAX]; /* a value on its way into a tree */
    char key[SCORE_BYTES + KEY_MAX + 1];       /* a key or an entry, for one lookup or put */
};

/* A pass over the hidden keys, which judges each by its deadline anew. */
struct review {
    int64_t latest; /* of the deadlines that it has left hidden */
    size_t from_len;
    char from[KEY_MAX + 1]; /* where it goes on */
};

struct keyspace {
    struct tree *keys;
    struct dataset *dataset;
    size_t number;
    struct tree_options options; /* for the trees of collections too */
    const struct clock *clock;
    bool applying; /* an effect. No key expires meanwhile, for the next effect may renew it. */

    struct tree_probe *hint;
    struct tree_probe probe;            /* the last lookup that had no hint */
    const struct member_routes *routes; /* never NULL */

    struct tree *hidden;   /* entries as in `keys` */
    int64_t hidden_latest; /* no deadline there is after this; NO_DEADLINE only if there is none */

    bool has_held_maps;
    bool is_timed;
    TAILQ_ENTRY(keyspace) in_timed;
    bool is_unswept;
    struct keyspace *next_unswept;

    struct scratch scratch;
    struct review review;
};

/* The one place that every change passes. */
static inline void keyspace_emit(struct keyspace *ks, const struct effect *effect)
{
    struct dataset *d = ks->dataset;
    d->counts.changes++;
    if (d->observer)
        d->observer(d->observer_context, ks, effect);
}

static inline void keyspace_announce(struct keyspace *ks, enum key_event event, struct slice key)
{
    const struct dataset *d = ks->dataset;
    if (d->listener && !ks->applying)
        d->listener(d->observer_context, ks, event, key);
}

/* For each deadline that a key is given. */
static inline void keyspace_note_deadline(struct keyspace *ks)
{
    ks->dataset->counts.deadlines_set++;
    if (!ks->is_timed)
        TAILQ_INSERT_TAIL(&ks->dataset->timed, ks, in_timed);
    ks->is_timed = true;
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

/* A copy of v in `to` that outlives changes to its tree. It must be stored or released. */
static inline struct tree_value value_retain(struct tree_value v, char *to)
{
    if (value_is_pointer(v))
        ((struct object *)tree_value_pointer(v))->references++;
    v.bytes.ptr = memcpy(to, v.bytes.ptr, v.bytes.len);
    return v;
}

/* About what an entry takes in its tree. */
static inline size_t entry_bytes(struct slice key, struct tree_value value)
{
    enum { OVERHEAD = 8 }; /* at the least */
    return OVERHEAD + key.len + value.bytes.len;
}

/* Where a packed collection is built: in scratch space, after room for its type. */
static inline char *packed_scratch(struct keyspace *ks)
{
    return ks->scratch.value + 1;
}

/* The value for a collection that is in packed_scratch. */
static inline struct tree_value packed_value(struct keyspace *ks, enum value_type type, size_t len)
{
    ks->scratch.value[0] = (char)type;
    return (struct tree_value){{ks->scratch.value, 1 + len}, VALUE_PACKED};
}

/* An empty tree for a collection, or NULL. */
static inline struct tree *collection_tree_new(const struct keyspace *ks)
{
    struct tree_options options = ks->options;
    options.fitted = true;
    return tree_new(&options);
}

static inline void keyspace_forget_undo(struct keyspace *ks)
{
    enum { KEPT = 4096 };
    buffer_reset(&ks->scratch.undo, KEPT);
}

static inline bool keyspace_is_empty(const struct keyspace *ks)
{
    return tree_size(ks->keys) == 0 && tree_size(ks->hidden) == 0;
}

/* NULL without memory. */
struct keyspace *keyspace_new(struct dataset *d, size_t number);
/* Its collections are left for the dataset to sweep. */
void keyspace_free(struct keyspace *ks);
/* After a range was deleted from one of its trees. */
void keyspace_sweep_later(struct keyspace *ks);
/* The same, or once nothing refers to it. */
void collection_sweep_later(struct dataset *d, struct collection *collection);

/* Drops a reference to what a value points to. `context` is the keyspace. */
void keyspace_release(void *context, struct tree_value value);
/* Removes a key, expired or not, and emits that. */
bool keyspace_remove(struct keyspace *ks, struct slice key);
/* Gives a key the very value that another has, in any database. */
bool keyspace_share(struct keyspace *ks, struct slice key, struct tree_value value,
                    int64_t deadline);
/* keyspace_prefix_span, in any tree whose keys are no longer than the keyspace's. */
struct span keyspace_prefix_span_in(struct keyspace *ks, const struct tree *t, struct slice prefix);
/* Takes a key that has expired out of sight: it is deleted, or else hidden. */
void keyspace_retire(struct keyspace *ks, struct tree_probe *found);

/*
 * ---- entry.c ----
 *
 * None of these emits anything, and each releases the value if it fails. A value that is longer
 * than a short string must be in scratch.value. One with a trailer brings its usage along.
 */

/* deadline may be KEEP_DEADLINE. */
enum tree_status keyspace_put(struct keyspace *ks, struct slice key, struct tree_value value,
                              int64_t deadline);
/* The same, and deletes a hidden key of that name. */
bool keyspace_store(struct keyspace *ks, struct slice key, struct tree_value value,
                    int64_t deadline);
/* For a key that exists. Its trailer stays as it is, so a value that is no longer cannot fail. */
bool keyspace_rewrite(struct keyspace *ks, struct slice key, struct tree_value value);
/* With this trailer and no other. */
enum tree_status keyspace_put_with(struct keyspace *ks, struct tree_probe *probe,
                                   struct tree_value value, struct trailer trailer);
/* The usage that a key is to have once a new value has replaced `old`, which may be NULL. */
struct usage keyspace_usage_after(struct keyspace *ks, const struct tree_value *old);

/* ---- hidden.c ---- */

/* Whether a hidden key may be due to be deleted, or to be shown again. */
static inline bool hidden_needs_review(const struct keyspace *ks)
{
    return ks->hidden_latest != NO_DEADLINE && !ks->applying &&
           (!ks->dataset->hiding || ks->hidden_latest > ks->clock->unix_ms);
}

/* Puts a copy of an entry aside, for the caller to delete the original. False without memory. */
bool hidden_add(struct keyspace *ks, struct slice key, struct tree_value value);
/* Brings a key back if it is hidden. False without memory. */
bool keyspace_unhide(struct keyspace *ks, struct slice key);
/* Deletes a key if it is hidden, and emits that. */
void hidden_delete(struct keyspace *ks, struct slice key);
/* Those from first to last, which an effect of the caller's covers. */
void hidden_delete_range(struct keyspace *ks, struct slice first, struct slice last);
/* Judges a key anew if it is hidden. */
void hidden_review_key(struct keyspace *ks, struct slice key);
/* Takes the review on by one key at least. Returns how much of the budget that took. */
size_t hidden_review(struct keyspace *ks, size_t budget);

#endif
