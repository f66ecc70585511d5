#include "server/exec/span_watches.h"

/* The bytes of its ends follow it. It lasts until it sees a change, so that costs only once. */
struct span_watch {
    struct interval keys;
    struct span_watcher *watcher;
    size_t database;
    LIST_ENTRY(span_watch) in_watcher;
    struct span_watch *next_hit;
};

static size_t bytes_for(const struct interval *keys)
{
    return sizeof(struct span_watch) + keys->low.len + keys->high.len;
}

bool span_watch(struct span_watches *all, struct span_watcher *own, size_t database,
                const struct interval *keys)
{
    if (!interval_ends_after(keys, keys->low))
        return true; /* no key can ever be in it */
    struct span_watch *w = heap_alloc(all->heap, bytes_for(keys));
    if (!w)
        return false;
    *w = (struct span_watch){*keys, own, .database = database};
    char *const ends = (char *)(w + 1);
    w->keys.low.ptr = memcpy(ends, keys->low.ptr, keys->low.len);
    w->keys.high.ptr = memcpy(ends + keys->low.len, keys->high.ptr, keys->high.len);
    intervals_insert(&all->of[database], &w->keys, random_next(all->random));
    all->count++;
    LIST_INSERT_HEAD(&own->watches, w, in_watcher);
    own->bytes += bytes_for(keys);
    return true;
}

static void drop(struct span_watches *all, struct span_watch *w)
{
    intervals_remove(&all->of[w->database], &w->keys);
    all->count--;
    LIST_REMOVE(w, in_watcher);
    w->watcher->bytes -= bytes_for(&w->keys);
    heap_free(all->heap, w);
}

void span_unwatch_all(struct span_watches *all, struct span_watcher *own)
{
    for (struct span_watch *w = LIST_FIRST(&own->watches), *next; w; w = next) {
        next = LIST_NEXT(w, in_watcher);
        drop(all, w);
    }
    own->has_seen_change = false;
}

/* ---- Changes ---- */

struct change {
    struct interval_search keys;
    const struct tree *only_of; /* if not NULL, only the keys that are in this tree change */
    struct span_watch *hits;
};

static bool has_key_in_both(const struct tree *t, const struct interval *watched,
                            const struct interval_search *changed)
{
    const bool starts_later = slice_compare(watched->low, changed->first) > 0;
    struct tree_cursor c;
    return tree_seek(t, starts_later ? watched->low : changed->first, &c) &&
           interval_ends_after(watched, c.key) &&
           (!changed->last || slice_compare(c.key, *changed->last) <= 0);
}

static void note_hit(void *context, struct interval *keys)
{
    struct change *change = context;
    struct span_watch *w = (struct span_watch *)keys;
    if (change->only_of && !has_key_in_both(change->only_of, keys, &change->keys))
        return;
    w->next_hit = change->hits;
    change->hits = w;
}

static void touch(struct span_watches *all, const struct keyspace *ks, struct slice first,
                  const struct slice *last, const struct tree *only_of)
{
    struct change change = {{first, last, note_hit, &change}, .only_of = only_of};
    intervals_search(all->of[keyspace_number(ks)], &change.keys);
    for (struct span_watch *w = change.hits, *next; w; w = next) {
        next = w->next_hit;
        w->watcher->has_seen_change = true;
        drop(all, w);
    }
}

/* A flush or a range is announced beforehand, and changes only the keys that are there. */
void span_watches_observe(struct span_watches *all, const struct keyspace *ks,
                          const struct effect *effect)
{
    if (effect->kind == EFFECT_RELOAD)
        touch(all, ks, SLICE(""), NULL, NULL);
    else if (effect->kind == EFFECT_FLUSH)
        touch(all, ks, SLICE(""), NULL, keyspace_tree(ks));
    else if (effect->kind == EFFECT_DELETE_RANGE)
        touch(all, ks, effect->key, &effect->bytes, keyspace_tree(ks));
    else if (!effect->repeats_key)
        touch(all, ks, effect->key, &effect->key, NULL);
    if (effect->kind == EFFECT_RENAME)
        touch(all, ks, effect->bytes, &effect->bytes, NULL);
}
