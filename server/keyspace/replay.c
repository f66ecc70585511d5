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

struct teller {
    struct keyspace *ks;
    effect_sink *sink;
    void *context;
    size_t budget;
};

static void tell(struct teller *t, const struct effect *effect)
{
    t->sink(t->context, effect);
    t->budget -= min_size(t->budget, EFFECT_COST + effect->key.len + effect->bytes.len);
}

static void replace_contents(struct buffer *b, struct slice contents)
{
    buffer_truncate(b, 0);
    buffer_append(b, contents);
}

/* Each goes on from where w says, and returns whether it reached the end of the value. */
static bool tell_string(struct teller *t, struct walk *w, struct slice key, struct slice string,
                        int64_t deadline)
{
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
        for (size_t at = 0; at < value.bytes.len;) {
            const struct packed_entry e = zset_packed_entry(value.bytes, at);
            tell(t, &(struct effect){EFFECT_ZADD, key, e.member, .score = e.score});
            at += e.size;
        }
        return true;
    }
    /* By member: in order of score, one could move behind the walk and be missed. */
    const struct zset_trees *trees = value_pointer(value);
    struct tree_cursor c;
    bool more = tree_seek(trees->by_member, buffer_slice(&w->member), &c);
    for (; more && t->budget > 0; more = tree_step(&c, TREE_FORWARD))
        tell(t, &(struct effect){EFFECT_ZADD, key, c.key, .score = zset_stored_score(c.value)});
    if (more)
        replace_contents(&w->member, c.key);
    return !more;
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
    struct teller t = {ks, sink, context, SIZE_MAX};
    struct tree_value value;
    const bool exists = tree_get(ks->keys, key, &value);
    if (!exists || value_type(value) != TYPE_STRING)
        tell(&t, &(struct effect){.kind = EFFECT_DELETE, .key = key});
    if (exists)
        tell_value(&t, &(struct walk){0}, key, value, deadlines_get(&ks->deadlines, key));
}

void walk_init(struct walk *w, struct heap *heap)
{
    *w = (struct walk){.key = {.heap = heap}, .member = {.heap = heap}};
}

void walk_fini(struct walk *w)
{
    buffer_fini(&w->key);
    buffer_fini(&w->member);
}

static void start_next_key(struct walk *w)
{
    buffer_truncate(&w->member, 0);
    w->offset = 0;
}

enum walk_status walk_step(struct walk *w, struct keyspace *ks, size_t bytes, effect_sink *sink,
                           void *context)
{
    struct teller t = {ks, sink, context, bytes};
    const struct slice start = buffer_slice(&w->key);
    /* Keys move between the two trees at any time, so the walk goes through both at once. */
    struct tree_cursor live, hidden;
    bool more_live = tree_seek(ks->keys, start, &live);
    bool more_hidden = tree_seek(ks->hidden, start, &hidden);

    for (bool first = true; more_live || more_hidden; first = false) {
        const bool is_live = more_live && (!more_hidden || slice_compare(live.key, hidden.key) < 0);
        const struct slice key = is_live ? live.key : hidden.key;
        if (!first || !slice_equal(key, start))
            start_next_key(w);

        int64_t deadline = is_live ? deadlines_get(&ks->deadlines, key) : NO_DEADLINE;
        const struct tree_value value =
            is_live ? live.value : hidden_value(hidden.value, &deadline);
        if (t.budget == 0 || !tell_value(&t, w, key, value, deadline)) {
            replace_contents(&w->key, key);
            return w->key.failed || w->member.failed ? WALK_NOMEM : WALK_MORE;
        }
        if (is_live)
            more_live = tree_step(&live, TREE_FORWARD);
        else
            more_hidden = tree_step(&hidden, TREE_FORWARD);
    }
    return WALK_DONE;
}
