/*
 * A packed set is edited in scratch space and stored at the end. Trees are edited in place: a put
 * adds the member's new entry to by_score but leaves its old one until the commit, so that undoing
 * only ever deletes.
 */
#include "server/keyspace/zset_edit.h"

#include <math.h>

#include "server/keyspace/internal.h"

/* A member up to this long is kept in both trees, which saves a lookup a cache miss. */
enum { UNSHARED_MEMBER_MAX = 36 };

/* ---- The trees of a large set ---- */

static struct zset_trees *new_trees(struct keyspace *ks)
{
    struct zset_trees *trees = heap_zalloc(ks->options.heap, sizeof *trees);
    if (!trees)
        return NULL;
    trees->collection = (struct collection){.object.references = 1, .type = TYPE_ZSET};
    if ((trees->by_member = collection_tree_new(ks)) && (trees->by_score = collection_tree_new(ks)))
        return trees;
    tree_free(trees->by_member);
    heap_free(ks->options.heap, trees);
    return NULL;
}

static struct tree_probe probe_by_score(const struct zset *z, struct slice member, double score,
                                        uint64_t route)
{
    return tree_probe_near(zset_encode(z->ks->scratch.key, score, member), route);
}

static void delete_by_score(const struct zset *z, struct slice member, double score)
{
    const struct tree_probe probe = probe_by_score(z, member, score, z->ks->routes->old_score);
    tree_delete_at(z->trees->by_score, &probe);
}

/*
 * Puts a member into both trees, by a probe for each, or else into neither. Returns what that did
 * to by_score. `shared` has the bytes of place->key, or is NULL.
 */
static enum tree_status put_in_both(const struct zset *z, struct tree_probe *place,
                                    struct tree_probe *member, double score,
                                    struct tree_shared *shared)
{
    struct tree *by_score = z->trees->by_score, *by_member = z->trees->by_member;
    const uint8_t tag = score == 0 && signbit(score) ? ZSET_NEGATIVE_ZERO_TAG : 0;
    const struct tree_value nothing = {SLICE(""), tag};
    const struct tree_value stored_score = {slice_take(place->key, SCORE_BYTES), tag};

    const enum tree_status status = shared ? tree_put_shared(by_score, place, shared, tag)
                                           : tree_put_at(by_score, place, nothing);
    if (status == TREE_NOMEM)
        return TREE_NOMEM;
    if ((shared ? tree_put_shared(by_member, member, shared, tag)
                : tree_put_at(by_member, member, stored_score)) != TREE_NOMEM)
        return status;
    tree_delete_at(by_score, place); /* only a new member needs memory in by_member */
    return TREE_NOMEM;
}

/* ---- Putting ---- */

/* One put, as kept in ks->scratch.undo. */
struct put {
    struct slice member;
    double score, old_score;
    bool was_member;
    bool new_entry; /* in by_score */
};

/* The probe is for the member. */
static bool put_in_trees(struct zset *z, struct put *put, struct tree_probe *probe)
{
    put->was_member = zset_locate(z->trees, probe);
    if (put->was_member)
        put->old_score = zset_stored_score(probe->value);

    struct heap *heap = z->ks->options.heap;
    struct tree_probe place = probe_by_score(z, put->member, put->score, z->ks->routes->new_score);
    struct tree_shared *shared = NULL;
    if (put->member.len > UNSHARED_MEMBER_MAX && !(shared = tree_shared_new(heap, place.key)))
        return false;
    const enum tree_status status = put_in_both(z, &place, probe, put->score, shared);
    tree_shared_release(heap, shared);
    if (status == TREE_NOMEM)
        return false;
    put->new_entry = status == TREE_ADDED;
    z->ks->dataset->counts.scores_set++;
    z->size += !put->was_member;
    return true;
}

static void undo(const struct zset *z, const struct put *put)
{
    if (put->new_entry)
        delete_by_score(z, put->member, put->score);
    if (!put->was_member) {
        tree_delete(z->trees->by_member, put->member);
        return;
    }
    /* The old entry is still there, but for the sign of a zero. */
    struct tree_probe place = probe_by_score(z, put->member, put->old_score, 0);
    tree_locate(z->trees->by_score, &place);
    put_in_both(z, &place, &(struct tree_probe){.key = put->member}, put->old_score,
                tree_shared_at(z->trees->by_score, &place));
}

/* Deletes the entry that a put made obsolete, unless a later put came back to it. */
static void finish(const struct zset *z, const struct put *put, bool is_last)
{
    double score = put->score;
    if (!put->was_member)
        return;
    if (!is_last)
        zset_score(z, put->member, &score);
    if (score != put->old_score)
        delete_by_score(z, put->member, put->old_score);
}

static bool unpack(struct zset *z)
{
    z->trees = new_trees(z->ks);
    z->size = 0;
    bool enough = z->trees != NULL;
    for (size_t at = 0; enough && at < z->packed.len; at = packed_next(z->packed, at)) {
        struct packed_entry e;
        packed_read(z->packed, at, &e);
        enough = put_in_trees(z, &(struct put){.member = e.member, .score = e.score},
                              &(struct tree_probe){.key = e.member});
    }
    return enough;
}

/* Moves a packed set to scratch space, where it can be changed. */
static void make_writable(struct zset *z)
{
    z->packed.ptr = memmove(packed_scratch(z->ks), z->packed.ptr, z->packed.len);
}

/* Makes the `had` bytes at `at` of a writable set `needs` bytes, and returns them. */
static char *splice(struct zset *z, size_t at, size_t had, size_t needs)
{
    char *place = packed_scratch(z->ks) + at;
    memmove(place + needs, place + had, z->packed.len - at - had);
    z->packed.len += needs - had;
    return place;
}

static bool remove_packed(struct zset *z, struct slice member)
{
    const size_t at = packed_find(z->packed, member);
    if (at == z->packed.len)
        return false;
    splice(z, at, packed_next(z->packed, at) - at, 0);
    z->size--;
    return true;
}

/* False if the set has to be unpacked for this member. */
static bool put_packed(struct zset *z, struct slice member, double score)
{
    if (member.len > PACKED_BYTES_MAX)
        return false;
    remove_packed(z, member);
    const struct slice entry = packed_write(z->ks->scratch.key, score, member);
    if (z->size == PACKED_MEMBERS_MAX || z->packed.len + entry.len > PACKED_BYTES_MAX)
        return false;
    const size_t at = packed_seek(z->packed, score, member, false, &(size_t){0});
    memcpy(splice(z, at, 0, entry.len), entry.ptr, entry.len);
    z->size++;
    return true;
}

void zset_edit_begin(struct zset_edit *e, struct slice key, const struct zset *z)
{
    *e = (struct zset_edit){.ks = z->ks, .key = key, .set = *z, .in_place = z->trees != NULL};
    if (!z->trees)
        make_writable(&e->set);
}

void zset_edit_afresh(struct zset_edit *e, struct keyspace *ks, struct slice key, int64_t deadline)
{
    const struct zset empty = zset_empty(ks);
    zset_edit_begin(e, key, &empty);
    e->afresh = true;
    e->deadline = deadline;
}

bool zset_edit_score(struct zset_edit *e, struct slice member, double *score)
{
    if (!e->set.trees)
        return zset_score(&e->set, member, score);
    e->probe = tree_probe_near(member, e->ks->routes->member);
    if (!zset_locate(e->set.trees, &e->probe))
        return false;
    *score = zset_stored_score(e->probe.value);
    return true;
}

void zset_edit_put(struct zset_edit *e, struct slice member, double score)
{
    struct zset *z = &e->set;
    struct put put = {.member = member, .score = score};
    if (e->probe.key.ptr != member.ptr || e->probe.key.len != member.len)
        e->probe = tree_probe_key(member);
    e->failed = e->failed || (!e->afresh && !buffer_room(&e->ks->scratch.undo, sizeof put));
    if (!e->failed && (z->trees || !put_packed(z, member, score)))
        e->failed = !(z->trees || unpack(z)) || !put_in_trees(z, &put, &e->probe);
    e->probe.key.ptr = NULL; /* the next member may be at the same address */
    if (e->failed)
        return;
    if (e->afresh)
        finish(z, &put, true);
    else
        buffer_append(&e->ks->scratch.undo, (struct slice){(const char *)&put, sizeof put});
}

void zset_edit_put_span(struct zset_edit *e, const struct zset *source, struct span span)
{
    if (span_size(span) > PACKED_MEMBERS_MAX && !e->set.trees && !e->failed)
        e->failed = !unpack(&e->set); /* now, rather than after packing many */
    struct zset_cursor c;
    bool more = zset_select(source, span.from, &c);
    for (size_t left = span_size(span); more && left > 0 && !e->failed; left--) {
        zset_edit_put(e, c.member, c.score);
        more = zset_step(&c, TREE_FORWARD);
    }
}

static const struct put *puts_made(const struct zset_edit *e, size_t *count)
{
    *count = buffer_length(&e->ks->scratch.undo) / sizeof(struct put);
    return (const void *)e->ks->scratch.undo.data;
}

void zset_edit_cancel(struct zset_edit *e)
{
    size_t count;
    const struct put *puts = puts_made(e, &count);
    if (e->in_place)
        while (count > 0)
            undo(&e->set, &puts[--count]);
    else if (e->set.trees)
        keyspace_release(e->ks, tree_value_pointing(&e->set.trees, VALUE_COLLECTION));
    keyspace_forget_undo(e->ks);
}

static bool store(const struct zset *z, struct slice key, int64_t deadline)
{
    const struct tree_value value = z->trees ? tree_value_pointing(&z->trees, VALUE_COLLECTION)
                                             : packed_value(z->ks, TYPE_ZSET, z->packed.len);
    return keyspace_store(z->ks, key, value, deadline);
}

static bool commit_afresh(struct zset_edit *e)
{
    if (e->set.size == 0) {
        keyspace_remove(e->ks, e->key);
        return true;
    }
    if (!store(&e->set, e->key, e->deadline))
        return false;
    keyspace_emit(e->ks, &(struct effect){.kind = EFFECT_REPLACE, .key = e->key});
    return true;
}

bool zset_edit_commit(struct zset_edit *e)
{
    if (e->failed) {
        zset_edit_cancel(e);
        return false;
    }
    if (e->afresh)
        return commit_afresh(e);

    size_t count;
    const struct put *puts = puts_made(e, &count);
    const bool stored = e->in_place || count == 0 || store(&e->set, e->key, KEEP_DEADLINE);
    for (size_t i = 0; stored && i < count; i++) {
        finish(&e->set, &puts[i], i + 1 == count);
        keyspace_emit(e->ks, &(struct effect){.kind = EFFECT_ZADD,
                                              .key = e->key,
                                              .bytes = puts[i].member,
                                              .score = puts[i].score,
                                              .repeats_key = i > 0});
    }
    keyspace_forget_undo(e->ks);
    return stored;
}

/* ---- Removing ---- */

static void emit_removal(const struct zset *z, struct slice key, struct slice member, bool first)
{
    keyspace_emit(
        z->ks,
        &(struct effect){.kind = EFFECT_ZREM, .key = key, .bytes = member, .repeats_key = !first});
}

/* Packs a set that is down to half of both limits. One that hovers near them stays as it is. */
static bool repack(const struct zset *z, struct slice *packed)
{
    char *const to = packed_scratch(z->ks);
    struct zset_cursor c;
    *packed = (struct slice){to, 0};
    if (z->size > PACKED_MEMBERS_MAX / 2)
        return false;
    for (bool more = zset_select(z, 0, &c); more; more = zset_step(&c, TREE_FORWARD)) {
        if (packed->len + c.member.len + PACKED_ENTRY_OVERHEAD > PACKED_BYTES_MAX / 2)
            return false;
        packed->len += packed_write(to + packed->len, c.score, c.member).len;
    }
    return true;
}

/* Writes back a set that has shrunk. Only repacking can find no memory, and then the trees stay. */
static void store_smaller(const struct zset *z, struct slice key)
{
    struct slice packed = z->packed;
    if (z->size == 0)
        keyspace_remove(z->ks, key);
    else if (!z->trees || repack(z, &packed))
        keyspace_rewrite(z->ks, key, packed_value(z->ks, TYPE_ZSET, packed.len));
}

static bool remove_from_trees(struct zset *z, struct slice member)
{
    double score;
    if (!zset_score(z, member, &score))
        return false;
    tree_delete_at(z->trees->by_member,
                   &(struct tree_probe){.key = member, .route = z->ks->routes->member});
    delete_by_score(z, member, score);
    z->size--;
    return true;
}

size_t zset_remove(const struct zset *z, struct slice key, const struct slice *members, size_t n)
{
    struct zset left = *z;
    if (!left.trees)
        make_writable(&left);
    for (size_t i = 0; i < n; i++)
        if (left.trees ? remove_from_trees(&left, members[i]) : remove_packed(&left, members[i]))
            emit_removal(z, key, members[i], left.size + 1 == z->size);
    if (left.size < z->size)
        store_smaller(&left, key);
    return z->size - left.size;
}

static void cut_trees(const struct zset *z, struct slice key, struct span span)
{
    struct tree_cursor first, last;
    tree_select(z->trees->by_score, span.from, &first);
    if (span_size(span) == 1)
        emit_removal(z, key, slice_skip(first.key, SCORE_BYTES), true);
    else if (tree_select(z->trees->by_score, span.to - 1, &last))
        keyspace_emit(z->ks, &(struct effect){.kind = EFFECT_ZREM_RANGE,
                                              .key = key,
                                              .bytes = first.key,
                                              .value = last.key});
    zset_cut(z->ks, z->trees, span);
}

static void cut_packed(struct zset *z, struct slice key, struct span span)
{
    struct zset_cursor c;
    zset_select(z, span.from, &c);
    for (size_t i = span.from; i < span.to; i++, zset_step(&c, TREE_FORWARD))
        emit_removal(z, key, c.member, i == span.from);
    const size_t start = c.offsets[span.from];
    const size_t end = span.to < z->size ? c.offsets[span.to] : z->packed.len;
    make_writable(z);
    splice(z, start, end - start, 0);
}

void zset_remove_span(const struct zset *z, struct slice key, struct span span)
{
    struct zset left = *z;
    if (span_size(span) == 0)
        return;
    if (span_size(span) < z->size && z->trees)
        cut_trees(z, key, span);
    else if (span_size(span) < z->size)
        cut_packed(&left, key, span);
    left.size -= span_size(span);
    store_smaller(&left, key);
}

void zset_spell_out_range(struct keyspace *ks, const struct effect *range, effect_sink *sink,
                          void *context)
{
    struct tree_value value;
    struct tree_cursor c;
    tree_get(ks->keys, range->key, &value);
    for (bool more = tree_seek(zset_trees_of(value)->by_score, range->bytes, &c);
         more && slice_compare(c.key, range->value) <= 0; more = tree_step(&c, TREE_FORWARD))
        sink(context, &(struct effect){.kind = EFFECT_ZREM,
                                       .key = range->key,
                                       .bytes = slice_skip(c.key, SCORE_BYTES)});
}
