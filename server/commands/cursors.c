#include "server/commands/cursors.h"

enum { FRESH_BYTES = 16 << 20, USED_BYTES = 2 << 20 };

bool cursors_init(struct cursors *all, struct heap *heap, uint64_t seed)
{
    const struct tree_options options = {.kind = tree_kinds[0], .heap = heap};
    all->last_id = seed >> 12; /* JavaScript's numbers hold 53 bits */
    return (all->fresh = tree_new(&options)) && (all->used = tree_new(&options));
}

void cursors_fini(struct cursors *all)
{
    tree_free(all->fresh);
    tree_free(all->used);
}

/* Ids ascend, so the oldest come first. */
static bool put(struct tree *t, size_t limit, const char id[8], struct slice entry)
{
    while (tree_bytes(t) + entry.len > limit && tree_size(t) > 0) {
        tree_delete_range(t, 0, 1 + tree_size(t) / 64);
        tree_sweep(t, SIZE_MAX);
    }
    return tree_put(t, (struct slice){id, 8}, (struct tree_value){entry, 0}) != TREE_NOMEM;
}

uint64_t cursors_save(struct cursors *all, uint64_t scope, struct slice position,
                      struct buffer *scratch)
{
    char id[8];
    store_be64(id, ++all->last_id);
    buffer_truncate(scratch, 0);
    buffer_append(scratch, (struct slice){(const char *)&scope, sizeof scope});
    buffer_append(scratch, position);
    return !scratch->failed && put(all->fresh, FRESH_BYTES, id, buffer_slice(scratch))
               ? all->last_id
               : 0;
}

bool cursors_recall(struct cursors *all, uint64_t number, uint64_t scope, struct buffer *to)
{
    char id[8];
    store_be64(id, number);
    struct tree_value entry;
    const bool fresh = tree_get(all->fresh, (struct slice){id, 8}, &entry);
    if ((!fresh && !tree_get(all->used, (struct slice){id, 8}, &entry)) ||
        memcmp(entry.bytes.ptr, &scope, sizeof scope) != 0)
        return false;
    buffer_append(to, slice_skip(entry.bytes, sizeof scope));
    if (fresh && put(all->used, USED_BYTES, id, entry.bytes))
        tree_delete(all->fresh, (struct slice){id, 8});
    return true;
}
