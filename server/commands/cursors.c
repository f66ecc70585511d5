#include "server/commands/cursors.h"

enum { FRESH_BYTES = 16 << 20, USED_BYTES = 2 << 20 };

/* An entry is this, then the bookmark's key, and then its gaps. */
struct header {
    uint64_t scope;
    size_t visited, peak, key_len;
};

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

uint64_t cursors_save(struct cursors *all, const struct scan_state *state)
{
    const struct bookmark *b = &state->bookmark;
    const struct header header = {state->scope, state->visited, state->peak,
                                  buffer_length(&b->key)};
    struct buffer entry = {.heap = b->key.heap};
    buffer_append(&entry, (struct slice){(const char *)&header, sizeof header});
    buffer_append(&entry, buffer_slice(&b->key));
    buffer_append(&entry, buffer_slice(&b->gaps));

    char id[8];
    store_be64(id, ++all->last_id);
    const bool saved = !entry.failed && put(all->fresh, FRESH_BYTES, id, buffer_slice(&entry));
    buffer_fini(&entry);
    return saved ? all->last_id : 0;
}

bool cursors_recall(struct cursors *all, uint64_t number, struct scan_state *state)
{
    char id[8];
    store_be64(id, number);
    struct tree_value entry;
    const bool fresh = tree_get(all->fresh, (struct slice){id, 8}, &entry);
    if (!fresh && !tree_get(all->used, (struct slice){id, 8}, &entry))
        return false;
    struct header header;
    memcpy(&header, entry.bytes.ptr, sizeof header);
    if (header.scope != state->scope)
        return false;

    const struct slice bookmark = slice_skip(entry.bytes, sizeof header);
    state->visited = header.visited;
    state->peak = header.peak;
    buffer_append(&state->bookmark.key, slice_take(bookmark, header.key_len));
    buffer_append(&state->bookmark.gaps, slice_skip(bookmark, header.key_len));
    if (fresh && put(all->used, USED_BYTES, id, entry.bytes))
        tree_delete(all->fresh, (struct slice){id, 8});
    return true;
}
