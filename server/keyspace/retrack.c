/* After a change of policy: making room for a usage in every entry, or taking it back. */
#include "server/keyspace/internal.h"

void dataset_track(struct dataset *d, struct tracking tracking)
{
    if (tracking.kind != d->tracking.kind) {
        d->retracking.is_due = true;
        d->retracking.database = 0;
        buffer_fini(&d->retracking.from);
    }
    d->tracking = tracking;
}

/* Without memory a key goes on counting as new, until it is next written. */
static void retrack_key(struct keyspace *ks, const struct tree_cursor *at, uint64_t route)
{
    const struct trailer trailer = {value_deadline(at->value), keyspace_usage_after(ks, NULL)};
    if (value_usage(at->value).kind == trailer.usage.kind)
        return;
    copy_bytes(ks->scratch.key, at->key.ptr, at->key.len);
    struct tree_probe probe = tree_probe_near((struct slice){ks->scratch.key, at->key.len}, route);
    keyspace_put_with(ks, &probe, value_retain(at->value, ks->scratch.value), trailer);
}

/* True if it reached the end. Otherwise `from` is where to go on. */
static bool retrack_keyspace(struct keyspace *ks, struct buffer *from, size_t *budget)
{
    size_t first;
    tree_rank(ks->keys, buffer_slice(from), &first);
    buffer_fini(from);
    struct tree_cursor at;
    struct tree_probe probe = tree_probe_rank(first);
    for (; tree_open(ks->keys, &probe, &at); probe = tree_probe_rank(probe.rank + 1)) {
        if (*budget == 0) {
            buffer_append(from, at.key);
            break;
        }
        *budget -= min_size(*budget, 1 + entry_bytes(at.key, at.value) / PAGE_BYTES);
        retrack_key(ks, &at, probe.route);
    }
    /* What growing has split, or shrinking has thinned. */
    while (tree_compact(ks->keys, first, TREE_PACK_TIGHTLY))
        continue;
    return !probe.found;
}

bool dataset_retrack(struct dataset *d, size_t budget)
{
    struct retracking *r = &d->retracking;
    while (r->is_due && retrack_keyspace(d->databases[r->database], &r->from, &budget))
        r->is_due = ++r->database < d->count;
    return r->is_due;
}
