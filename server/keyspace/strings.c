/* Changing strings. */
#include <stdlib.h>

#include "server/keyspace/internal.h"

static struct long_string *long_string_new(struct keyspace *ks, struct slice text, size_t capacity)
{
    struct long_string *s = heap_alloc(ks->options.heap, sizeof *s + capacity);
    if (s) {
        *s = (struct long_string){{1}, (uint32_t)text.len, (uint32_t)capacity};
        memcpy(s->bytes, text.ptr, text.len);
    }
    return s;
}

/* The value that stands for a string. A long one is copied, and pointed to by way of *holder. */
static bool wrap(struct keyspace *ks, struct slice string, struct long_string **holder,
                 struct tree_value *value)
{
    if (string.len <= SHORT_STRING_MAX) {
        *value = (struct tree_value){string, VALUE_SHORT_STRING};
        return true;
    }
    *value = tree_value_pointing(holder, VALUE_LONG_STRING);
    return (*holder = long_string_new(ks, string, string.len)) != NULL;
}

static size_t wrapped_length(struct slice string)
{
    return string.len <= SHORT_STRING_MAX ? string.len : sizeof(struct long_string *);
}

bool keyspace_set(struct keyspace *ks, struct slice key, struct slice string, int64_t deadline)
{
    const struct tree_value *old = deadline == KEEP_DEADLINE ? keyspace_peek(ks, key) : NULL;
    if (deadline == KEEP_DEADLINE)
        deadline = old ? value_deadline(*old) : NO_DEADLINE;
    if (keyspace_has_passed(ks, deadline)) {
        keyspace_remove(ks, key); /* else the rest of a transaction would count it */
        return true;
    }
    struct long_string *holder;
    struct tree_value value;
    if (!wrap(ks, string, &holder, &value) ||
        !keyspace_store(ks, key, value, old ? KEEP_DEADLINE : deadline))
        return false;
    keyspace_emit(ks, &(struct effect){
                          .kind = EFFECT_SET, .key = key, .bytes = string, .deadline = deadline});
    return true;
}

/*
 * ---- Many at once ----
 *
 * A tree never fails to delete a key, or to shorten its value or take its deadline away. So the
 * writes that need room go first, keeping any deadline, and can always be undone; and those that
 * remain cannot fail.
 */

struct write {
    const struct slice *pair;
    struct long_string *holder;
    struct tree_value value;
    struct usage usage;
    enum { WRITE_SKIPPED, WRITE_WAITING, WRITE_ADDED, WRITE_GROWN } state;
    struct tree_value old; /* if grown, else empty. Its bytes are in ks->scratch.undo. */
};

static int by_key_then_position(const void *left, const void *right)
{
    const struct write *a = left, *b = right;
    const int order = slice_compare(a->pair[0], b->pair[0]);
    return order ? order : (a->pair > b->pair) - (a->pair < b->pair);
}

static bool begin_write(struct keyspace *ks, struct write *w)
{
    struct tree_probe probe = tree_probe_key(w->pair[0]);
    const bool exists = tree_locate(ks->keys, &probe);
    w->usage = keyspace_usage_after(ks, exists ? &probe.value : NULL);
    const bool gains_usage =
        w->usage.kind != USAGE_NONE && exists && value_usage(probe.value).kind == USAGE_NONE;
    const bool fits =
        exists && !gains_usage && value_bare(probe.value).bytes.len >= wrapped_length(w->pair[1]);
    char *saved = exists && !fits ? buffer_room(&ks->scratch.undo, probe.value.bytes.len) : NULL;
    if ((exists && !fits && !saved) || !wrap(ks, w->pair[1], &w->holder, &w->value))
        return false;
    if (fits) {
        w->state = WRITE_WAITING;
        return true;
    }
    if (exists)
        w->old = value_retain(probe.value, saved);
    const struct trailer meanwhile = {value_deadline(w->old), w->usage};
    if (keyspace_put_with(ks, &probe, w->value, meanwhile) == TREE_NOMEM) {
        keyspace_release(ks, w->old);
        w->old = (struct tree_value){0};
        return false;
    }
    ks->scratch.undo.end += w->old.bytes.len;
    w->state = exists ? WRITE_GROWN : WRITE_ADDED;
    return true;
}

static void undo_write(struct keyspace *ks, const struct write *w)
{
    if (w->state == WRITE_GROWN)
        tree_put(ks->keys, w->pair[0], w->old);
    else if (w->state == WRITE_ADDED)
        tree_delete(ks->keys, w->pair[0]);
    else if (w->state == WRITE_WAITING)
        keyspace_release(ks, w->value);
}

static void finish_write(struct keyspace *ks, const struct write *w)
{
    struct tree_probe probe = tree_probe_key(w->pair[0]);
    const struct trailer trailer = {NO_DEADLINE, w->usage};
    if (w->state == WRITE_SKIPPED)
        return;
    if (w->state == WRITE_WAITING)
        keyspace_put_with(ks, &probe, w->value, trailer);
    else if (value_deadline(w->old) != NO_DEADLINE)
        keyspace_put_with(ks, &probe, value_retain(w->value, ks->scratch.value), trailer);
    keyspace_release(ks, w->old);
    if (w->state == WRITE_ADDED) {
        hidden_delete(ks, probe.key);
        keyspace_announce(ks, KEY_NEW, probe.key);
    }
    keyspace_emit(ks, &(struct effect){.kind = EFFECT_SET,
                                       .key = probe.key,
                                       .bytes = w->pair[1],
                                       .deadline = NO_DEADLINE});
}

bool keyspace_set_many(struct keyspace *ks, const struct slice *pairs, size_t n)
{
    struct write *writes = heap_alloc(ks->scratch.undo.heap, n * sizeof *writes);
    if (!writes)
        return false;
    for (size_t i = 0; i < n; i++)
        writes[i] = (struct write){.pair = pairs + 2 * i, .state = WRITE_SKIPPED};
    qsort(writes, n, sizeof *writes, by_key_then_position);

    bool keep = true;
    for (size_t i = 0; keep && i < n; i++)
        if (i + 1 == n || !slice_equal(writes[i].pair[0], writes[i + 1].pair[0]))
            keep = begin_write(ks, &writes[i]); /* of a repeated key, the last value counts */
    struct slice saved = buffer_slice(&ks->scratch.undo);
    for (struct write *w = writes; w < writes + n; saved = slice_skip(saved, w++->old.bytes.len)) {
        w->old.bytes.ptr = saved.ptr;
        if (keep)
            finish_write(ks, w);
        else
            undo_write(ks, w);
    }
    buffer_fini(&ks->scratch.undo);
    heap_free(ks->scratch.undo.heap, writes);
    return keep;
}

/* ---- In part ---- */

static void overwrite(char *string, size_t len, size_t offset, struct slice bytes)
{
    if (offset > len)
        memset(string + len, 0, offset - len);
    memcpy(string + offset, bytes.ptr, bytes.len);
}

/* The key's string as a long one that it alone points to, with room for len bytes. */
static struct long_string *make_writable(struct keyspace *ks, struct slice key,
                                         const struct tree_value *old, size_t len)
{
    struct long_string *s =
        old && value_form(*old) == VALUE_LONG_STRING ? tree_value_pointer(*old) : NULL;
    if (!s || s->object.references > 1) {
        s = long_string_new(ks, old ? value_string(*old) : SLICE(""), len);
        const struct tree_value value = tree_value_pointing(&s, VALUE_LONG_STRING);
        return s && keyspace_store(ks, key, value, KEEP_DEADLINE) ? s : NULL;
    }
    if (len <= s->capacity)
        return s;

    /* Growing by a share makes appending linear overall. Short of memory, take just enough. */
    const size_t spare = min_size(s->capacity / 2, (1 << 20) + s->capacity / 64);
    size_t capacity = min_size(max_size(len, s->capacity + spare), STRING_MAX);
    struct long_string *grown = heap_realloc(ks->options.heap, s, sizeof *s + capacity);
    if (!grown)
        grown = heap_realloc(ks->options.heap, s, sizeof *s + (capacity = len));
    if (grown) {
        grown->capacity = (uint32_t)capacity;
        memcpy((char *)old->bytes.ptr, &grown, sizeof grown); /* a put would release it */
    }
    return grown;
}

bool keyspace_patch(struct keyspace *ks, struct slice key, size_t offset, struct slice bytes)
{
    const struct tree_value *old = keyspace_peek(ks, key);
    const struct slice was = old ? value_string(*old) : SLICE("");
    const size_t len = max_size(was.len, offset + bytes.len);

    if (len <= SHORT_STRING_MAX) {
        overwrite(memcpy(ks->scratch.value, was.ptr, was.len), was.len, offset, bytes);
        const struct tree_value value = {{ks->scratch.value, len}, VALUE_SHORT_STRING};
        if (!keyspace_store(ks, key, value, KEEP_DEADLINE))
            return false;
    } else {
        struct long_string *s = make_writable(ks, key, old, len);
        if (!s)
            return false;
        overwrite(s->bytes, s->len, offset, bytes);
        s->len = (uint32_t)len;
    }
    keyspace_emit(
        ks, &(struct effect){.kind = EFFECT_PATCH, .key = key, .bytes = bytes, .offset = offset});
    return true;
}
