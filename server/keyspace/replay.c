#include "server/keyspace/replay.h"

#include "server/keyspace/internal.h"
#include "server/keyspace/zset_edit.h"

/* ---- Applying ---- */

static struct span between(const struct tree *t, struct slice first, struct slice last)
{
    struct span span;
    tree_rank(t, first, &span.from);
    if (tree_rank(t, last, &span.to))
        span.to++;
    return span;
}

static bool apply_member(struct keyspace *ks, const struct effect *effect)
{
    struct zset z;
    if (!zset_find(ks, effect->key, &z)) {
        if (effect->kind == EFFECT_ZREM)
            return true;
        keyspace_remove(ks, effect->key);
        zset_find(ks, effect->key, &z);
    }
    if (effect->kind == EFFECT_ZREM) {
        zset_remove(&z, effect->key, &effect->bytes, 1);
        return true;
    }
    struct zset_edit edit;
    zset_edit_begin(&edit, effect->key, &z);
    zset_edit_put(&edit, effect->bytes, effect->score);
    return zset_edit_commit(&edit);
}

static bool apply_patch(struct keyspace *ks, const struct effect *effect)
{
    const struct tree_value *old = keyspace_find(ks, effect->key);
    if (old && value_type(*old) != TYPE_STRING)
        keyspace_remove(ks, effect->key);
    return keyspace_patch(ks, effect->key, effect->offset, effect->bytes);
}

static bool apply(struct keyspace *ks, const struct effect *e)
{
    switch (e->kind) {
    case EFFECT_SET:
        return keyspace_unhide(ks, e->key) && keyspace_set(ks, e->key, e->bytes, e->deadline);
    case EFFECT_PATCH:
        return keyspace_unhide(ks, e->key) && apply_patch(ks, e);
    case EFFECT_DEADLINE:
        return keyspace_unhide(ks, e->key) &&
               (!keyspace_find(ks, e->key) || keyspace_set_deadline(ks, e->key, e->deadline));
    case EFFECT_ZADD:
    case EFFECT_ZREM:
        return keyspace_unhide(ks, e->key) && apply_member(ks, e);
    case EFFECT_DELETE:
        if (!keyspace_remove(ks, e->key))
            tree_delete(ks->hidden, e->key);
        return true;
    case EFFECT_DELETE_RANGE: {
        const struct span hidden = between(ks->hidden, e->key, e->bytes);
        tree_delete_range(ks->hidden, hidden.from, hidden.to);
        keyspace_delete_span(ks, between(ks->keys, e->key, e->bytes));
        return true;
    }
    case EFFECT_FLUSH:
        keyspace_flush(ks);
        return true;
    default:
        return true;
    }
}

bool keyspace_apply(struct keyspace *ks, const struct effect *effect)
{
    /* A key that has expired by now may be renewed by the next effect. */
    const int64_t now = ks->now;
    ks->now = 0;
    const bool applied = apply(ks, effect);
    ks->now = now;
    return applied;
}

/* ---- Describing ---- */

enum { EFFECT_COST = 32 }; /* counted for each effect, besides its bytes */
enum { GAP_BYTES_MAX = 16 * KEY_MAX };

struct teller {
    struct keyspace *ks;
    effect_sink *sink;
    void *context;
    size_t budget;
    bool failed;
};

static void tell(struct teller *t, const struct effect *effect)
{
    t->sink(t->context, effect);
    t->budget -= min_size(t->budget, EFFECT_COST + effect->key.len + effect->bytes.len);
}

/* Each goes on from where w says, and returns whether it reached the end of the value. */
static bool tell_string(struct teller *t, struct walk *w, struct slice key, struct slice string,
                        int64_t deadline)
{
    if (w->offset == 0)
        w->length = string.len;
    string = slice_take(string, w->length);
    const size_t most = max_size(t->budget, SHORT_STRING_MAX);
    const struct slice piece = slice_take(slice_skip(string, w->offset), most);
    if (w->offset == 0)
        tell(t, &(struct effect){EFFECT_SET, key, piece, .deadline = deadline});
    else if (piece.len > 0)
        tell(t, &(struct effect){EFFECT_PATCH, key, piece, .offset = w->offset});
    w->offset += piece.len;
    return w->offset >= string.len;
}

static bool tell_members(struct teller *t, struct walk *w, struct slice key,
                         struct tree_value value)
{
    if (value.tag == VALUE_PACKED_ZSET) {
        for (size_t at = 0; at < value.bytes.len; at = packed_next(value.bytes, at)) {
            struct packed_entry e;
            packed_read(value.bytes, at, &e);
            tell(t, &(struct effect){EFFECT_ZADD, key, e.member, .score = e.score});
        }
        return true;
    }
    /* By member: in order of score, one could move behind the walk and be missed. */
    const struct zset_trees *trees = value_pointer(value);
    struct traversal members;
    for (traversal_resume(&members, &w->member, trees->by_member, NULL); members.at;
         traversal_step(&members)) {
        if (t->budget == 0) {
            t->failed |= !traversal_pause(&members, GAP_BYTES_MAX);
            return false;
        }
        const double score = zset_stored_score(members.at->value);
        tell(t, &(struct effect){EFFECT_ZADD, key, members.at->key, .score = score});
    }
    return true;
}

static bool tell_value(struct teller *t, struct walk *w, struct slice key, struct tree_value value,
                       int64_t deadline)
{
    if (value_type(value) == TYPE_STRING)
        return tell_string(t, w, key, value_string(value), deadline);
    if (!tell_members(t, w, key, value))
        return false;
    /* Last, for the part of a set told so far may be emptied, and would take its deadline along. */
    if (deadline != NO_DEADLINE)
        tell(t, &(struct effect){.kind = EFFECT_DEADLINE, .key = key, .deadline = deadline});
    return true;
}

void keyspace_describe(struct keyspace *ks, struct slice key, effect_sink *sink, void *context)
{
    struct teller t = {ks, sink, context, .budget = SIZE_MAX};
    struct tree_value value;
    const bool exists = tree_get(ks->keys, key, &value);
    if (!exists || value_type(value) != TYPE_STRING)
        tell(&t, &(struct effect){.kind = EFFECT_DELETE, .key = key});
    if (exists)
        tell_value(&t, &(struct walk){0}, key, value, deadlines_get(&ks->deadlines, key));
}

void walk_init(struct walk *w, struct heap *heap)
{
    *w = (struct walk){0};
    bookmark_init(&w->key, heap);
    bookmark_init(&w->member, heap);
}

void walk_fini(struct walk *w)
{
    bookmark_fini(&w->key);
    bookmark_fini(&w->member);
}

static void start_next_key(struct walk *w)
{
    bookmark_rewind(&w->member);
    w->offset = 0;
}

enum walk_status walk_step(struct walk *w, struct keyspace *ks, size_t bytes, effect_sink *sink,
                           void *context)
{
    struct teller t = {ks, sink, context, .budget = bytes};
    struct traversal keys;
    traversal_resume(&keys, &w->key, ks->keys, ks->hidden);
    if (keys.at && !slice_equal(keys.at->key, buffer_slice(&w->key.key)))
        start_next_key(w);

    for (; keys.at; traversal_step(&keys), start_next_key(w)) {
        const struct slice key = keys.at->key;
        struct tree_value value = keys.at->value;
        int64_t deadline;
        if (keys.at->tree == ks->hidden)
            value = hidden_value(value, &deadline);
        else
            deadline = deadlines_get(&ks->deadlines, key);
        if (t.budget == 0 || !tell_value(&t, w, key, value, deadline))
            return traversal_pause(&keys, GAP_BYTES_MAX) && !t.failed ? WALK_MORE : WALK_NOMEM;
    }
    return WALK_DONE;
}
