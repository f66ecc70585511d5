/* A packed map is changed in scratch space, and stored at the end. A tree is changed in place. */
#include "server/keyspace/map_edit.h"

#include <stdlib.h>

#include "server/keyspace/internal.h"

static_assert((size_t)PACKED_MAP_BYTES_MAX < VALUE_BYTES_MAX,
              "a packed map fits the scratch space");

struct effect map_effect(enum value_type type, struct slice key, struct map_entry entry)
{
    static const enum effect_kind kinds[TYPES] = {
        [TYPE_HASH] = EFFECT_HSET, [TYPE_SET] = EFFECT_SADD, [TYPE_LIST] = EFFECT_LSET};
    return (struct effect){kinds[type], .key = key, .bytes = entry.field, .value = entry.value};
}

static void splice(struct map *m, struct span gone, const struct map_entry *added)
{
    m->packed = packed_map_splice(packed_scratch(m->ks), m->packed, gone, added);
    m->size = packed_map_count(m->packed);
}

/* ---- Drafts ---- */

static enum tree_status put_in_tree(struct map *m, struct tree_probe *field, struct slice value)
{
    const enum tree_status status =
        tree_put_at(m->large->tree, field, (struct tree_value){value, 0});
    m->size = tree_size(m->large->tree);
    return status;
}

static bool unpack(struct map *m)
{
    struct heap *heap = m->ks->options.heap;
    struct large_map *large = heap_alloc(heap, sizeof *large);
    struct tree *tree = large ? collection_tree_new(m->ks) : NULL;
    if (!tree) {
        heap_free(heap, large);
        return false;
    }
    *large = (struct large_map){{.object.references = 1, .type = m->type}, tree};
    m->large = large;
    for (size_t i = 0; i < packed_map_count(m->packed); i++) {
        const struct map_entry e = packed_map_at(m->packed, i);
        if (put_in_tree(m, &(struct tree_probe){.key = e.field}, e.value) == TREE_NOMEM)
            return false;
    }
    return true;
}

void map_draft_begin(struct map_draft *d, struct keyspace *ks, enum value_type type)
{
    map_view_empty(&d->map, ks, type);
    d->failed = false;
}

bool map_draft_put(struct map_draft *d, struct map_entry entry)
{
    struct map *m = &d->map;
    if (!d->failed && !m->large) {
        size_t rank;
        const bool found = packed_map_rank(m->packed, entry.field, &rank);
        const struct span replaced = {rank, rank + found};
        if (packed_map_fits(m->packed, replaced, &entry)) {
            splice(m, replaced, &entry);
            return !found;
        }
        d->failed = !unpack(m);
    }
    if (d->failed)
        return false;
    const enum tree_status status =
        put_in_tree(m, &(struct tree_probe){.key = entry.field}, entry.value);
    d->failed = status == TREE_NOMEM;
    return status == TREE_ADDED;
}

void map_draft_cancel(struct map_draft *d)
{
    if (d->map.large)
        keyspace_release(d->map.ks, tree_value_pointing(&d->map.large, VALUE_COLLECTION));
}

/* Emits nothing. The draft is not empty, unless it failed. */
static bool store(struct map_draft *d, struct slice key, int64_t deadline)
{
    const struct map *m = &d->map;
    if (d->failed) {
        map_draft_cancel(d);
        return false;
    }
    const struct tree_value value = m->large ? tree_value_pointing(&m->large, VALUE_COLLECTION)
                                             : packed_value(m->ks, m->type, m->packed.len);
    const bool stored = keyspace_store(m->ks, key, value, deadline);
    m->ks->has_held_maps |= stored;
    return stored;
}

bool map_draft_store(struct map_draft *d, struct slice key, int64_t deadline)
{
    if (d->map.size == 0 && !d->failed)
        keyspace_remove(d->map.ks, key);
    else if (store(d, key, deadline))
        keyspace_emit(d->map.ks, &(struct effect){.kind = EFFECT_REPLACE, .key = key});
    else
        return false;
    return true;
}

/* ---- Putting ---- */

/* One of the entries of a map_put, as kept in ks->scratch.undo. */
struct write {
    struct map_entry entry;
    size_t place; /* among them */
    enum { WRITE_SKIPPED, WRITE_WAITING, WRITE_ADDED, WRITE_GROWN, WRITE_DONE } state;
    size_t old_len; /* if grown */
};

static bool put_packed(struct map *m, struct slice key, struct write *writes, size_t n)
{
    struct map_draft draft = {*m, .failed = false};
    bool changed = false;
    for (struct write *w = writes; w < writes + n; w++) {
        const bool changes = map_draft_put(&draft, w->entry) || m->type != TYPE_SET;
        w->state = changes ? WRITE_DONE : WRITE_SKIPPED;
        changed |= changes;
    }
    m->size = draft.map.size;
    return (!changed && !draft.failed) || store(&draft, key, KEEP_DEADLINE);
}

/* For the last of the writes, which is never undone. */
static bool finish_write(struct map *m, struct write *w)
{
    struct tree_probe probe = tree_probe_near(w->entry.field, m->route);
    const enum tree_status status = put_in_tree(m, &probe, w->entry.value);
    if (status == TREE_ADDED || m->type != TYPE_SET)
        w->state = WRITE_DONE;
    return status != TREE_NOMEM;
}

/*
 * As in keyspace_set_many, the writes that need room go first and can always be undone, and those
 * that remain cannot fail. The values that they replace go to `saved`.
 */
static bool begin_write(struct map *m, struct write *w, struct buffer *saved)
{
    struct tree_probe probe = tree_probe_near(w->entry.field, m->route);
    const bool exists = tree_locate(m->large->tree, &probe);
    m->route = probe.route;
    if (exists && m->type == TYPE_SET)
        return true;
    if (exists) {
        w->state = WRITE_WAITING;
        w->old_len = probe.value.bytes.len;
        if (w->old_len >= w->entry.value.len)
            return true;
        buffer_append(saved, probe.value.bytes);
    }
    if (saved->failed || put_in_tree(m, &probe, w->entry.value) == TREE_NOMEM)
        return false;
    w->state = exists ? WRITE_GROWN : WRITE_ADDED;
    return true;
}

static void end_write(struct map *m, const struct write *w, struct buffer *saved, bool keep)
{
    struct tree *tree = m->large->tree;
    if (w->state == WRITE_WAITING && keep) {
        tree_put(tree, w->entry.field, (struct tree_value){w->entry.value, 0});
    } else if (w->state == WRITE_ADDED && !keep) {
        tree_delete(tree, w->entry.field);
    } else if (w->state == WRITE_GROWN && !keep) {
        const struct slice old = slice_take(buffer_slice(saved), w->old_len);
        tree_put(tree, w->entry.field, (struct tree_value){old, 0});
        buffer_consume(saved, old.len);
    }
}

static int by_field_then_place(const void *left, const void *right)
{
    const struct write *a = left, *b = right;
    const int order = slice_compare(a->entry.field, b->entry.field);
    return order ? order : (a->place > b->place) - (a->place < b->place);
}

static bool put_in_place(struct map *m, struct write *writes, size_t n)
{
    if (n == 1)
        return finish_write(m, writes);
    struct buffer saved = {.heap = m->ks->scratch.undo.heap};
    qsort(writes, n, sizeof *writes, by_field_then_place);
    bool keep = true;
    for (size_t i = 0; keep && i + 1 < n; i++)
        if (!slice_equal(writes[i].entry.field, writes[i + 1].entry.field))
            keep =
                begin_write(m, &writes[i], &saved); /* of a repeated field, the last value counts */
    keep = keep && finish_write(m, &writes[n - 1]);
    for (size_t i = 0; i < n; i++)
        end_write(m, &writes[i], &saved, keep);
    buffer_fini(&saved);
    return keep;
}

bool map_put(struct map *m, struct slice key, const struct slice *items, size_t n)
{
    struct write *writes = (void *)buffer_room(&m->ks->scratch.undo, n * sizeof *writes);
    for (size_t i = 0; writes && i < n; i++) {
        const struct map_entry entry = m->type == TYPE_SET
                                           ? (struct map_entry){items[i], SLICE("")}
                                           : (struct map_entry){items[2 * i], items[2 * i + 1]};
        writes[i] = (struct write){entry, i, WRITE_SKIPPED, .old_len = 0};
    }
    const bool done =
        writes && (m->large ? put_in_place(m, writes, n) : put_packed(m, key, writes, n));
    for (size_t i = 0, told = 0; done && i < n; i++) {
        if (writes[i].state == WRITE_SKIPPED)
            continue;
        struct effect effect = map_effect(m->type, key, writes[i].entry);
        effect.repeats_key = told++ > 0;
        keyspace_emit(m->ks, &effect);
    }
    keyspace_forget_undo(m->ks);
    return done;
}

/* ---- Removing ---- */

void map_removal_begin(struct map_removal *r, const struct map *m, struct slice key)
{
    *r = (struct map_removal){*m, key, .removed = 0};
}

/* `last` is NULL for one entry. */
static void tell_removal(struct map_removal *r, struct slice first, const struct slice *last)
{
    keyspace_emit(r->left.ks, &(struct effect){.kind = last ? EFFECT_REMOVE_RANGE : EFFECT_REMOVE,
                                               .key = r->key,
                                               .bytes = first,
                                               .value = last ? *last : SLICE(""),
                                               .repeats_key = r->removed > 0});
}

void map_removal_take(struct map_removal *r, struct slice field)
{
    struct map *m = &r->left;
    const struct tree_probe probe = tree_probe_near(field, m->route);
    size_t rank;
    if (m->size == 0)
        return;
    if (m->large && tree_delete_at(m->large->tree, &probe))
        m->size--;
    else if (!m->large && packed_map_rank(m->packed, field, &rank))
        splice(m, (struct span){rank, rank + 1}, NULL);
    else
        return;
    tell_removal(r, field, NULL);
    r->removed++;
}

void map_removal_take_at(struct map_removal *r, const struct map_cursor *at)
{
    struct map *m = &r->left;
    if (m->size == 1) {
        m->size = 0; /* it goes with its key */
    } else if (m->large) {
        const struct slice field = {m->ks->scratch.key, at->field.len};
        copy_bytes(m->ks->scratch.key, at->field.ptr, field.len);
        tell_removal(r, field, NULL);
        tree_delete_at(m->large->tree, &(struct tree_probe){.key = field, .route = at->route});
        m->size--;
    } else {
        tell_removal(r, at->field, NULL);
        splice(m, (struct span){at->rank, at->rank + 1}, NULL);
    }
    r->removed++;
}

static void cut_tree(struct map *m, struct span span)
{
    enum { SWEPT_AT_ONCE = 256 };
    m->size -= span_size(span);
    tree_delete_range(m->large->tree, span.from, span.to);
    if (tree_sweep(m->large->tree, SWEPT_AT_ONCE))
        collection_sweep_later(m->ks->dataset, &m->large->collection);
}

void map_removal_take_span(struct map_removal *r, struct span span)
{
    struct map *m = &r->left;
    const size_t count = span_size(span);
    struct map_cursor first, last;
    if (!map_enter(m, span, TREE_FORWARD, &first))
        return;
    if (count == 1) {
        map_removal_take_at(r, &first);
        return;
    }
    if (count == m->size) {
        m->size = 0; /* it goes with its key */
    } else if (map_enter(m, span, TREE_BACKWARD, &last)) {
        tell_removal(r, first.field, &last.field);
        if (m->large)
            cut_tree(m, span);
        else
            splice(m, span, NULL);
    }
    r->removed += count;
}

/* Packs a map that is down to half of both limits. One that hovers near them stays as it is. */
static bool repack(struct map *m)
{
    struct map_cursor c;
    size_t bytes = 0;
    if (m->size > PACKED_MAP_ENTRIES_MAX / 2)
        return false;
    for (bool more = map_select(m, 0, &c); more; more = map_step(&c, TREE_FORWARD)) {
        bytes += PACKED_MAP_OVERHEAD + c.field.len + c.value.len;
        if (bytes > PACKED_MAP_BYTES_MAX / 2 || c.field.len > PACKED_MAP_FIELD_MAX)
            return false;
    }
    struct map packed;
    map_view_empty(&packed, m->ks, m->type);
    for (bool more = map_select(m, 0, &c); more; more = map_step(&c, TREE_FORWARD))
        splice(&packed, (struct span){c.rank, c.rank}, &(struct map_entry){c.field, c.value});
    *m = packed;
    return true;
}

size_t map_removal_end(struct map_removal *r)
{
    struct map *m = &r->left;
    if (r->removed == 0)
        return 0;
    if (m->size == 0) {
        keyspace_remove(m->ks, r->key);
    } else if (!m->large || repack(m)) {
        /* Only a map that was just repacked can find no memory, and then its tree stays. */
        keyspace_rewrite(m->ks, r->key, packed_value(m->ks, m->type, m->packed.len));
    }
    return r->removed;
}

size_t map_remove(const struct map *m, struct slice key, const struct slice *fields, size_t n)
{
    struct map_removal r;
    map_removal_begin(&r, m, key);
    for (size_t i = 0; i < n; i++)
        map_removal_take(&r, fields[i]);
    return map_removal_end(&r);
}

void map_remove_at(const struct map_cursor *at, struct slice key)
{
    struct map_removal r;
    map_removal_begin(&r, at->map, key);
    map_removal_take_at(&r, at);
    map_removal_end(&r);
}

void map_remove_span(const struct map *m, struct slice key, struct span span)
{
    struct map_removal r;
    map_removal_begin(&r, m, key);
    map_removal_take_span(&r, span);
    map_removal_end(&r);
}
