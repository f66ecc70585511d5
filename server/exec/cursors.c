#include "server/exec/cursors.h"

enum { FRESH_BYTES = 16 << 20, USED_BYTES = 2 << 20, PROGRESS_BYTES = 2 << 20 };

/* An entry of `progress` is this, and then the bookmark's gaps. */
struct counts {
    size_t visited, peak;
};

bool cursors_init(struct cursors *all, struct heap *heap, uint64_t seed)
{
    all->last_id = seed >> 12; /* JavaScript's numbers hold 53 bits */
    return (all->fresh = tree_new_default(heap)) && (all->used = tree_new_default(heap)) &&
           (all->progress = tree_new_default(heap));
}

void cursors_fini(struct cursors *all)
{
    tree_free(all->fresh);
    tree_free(all->used);
    tree_free(all->progress);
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

static bool put_parts(struct tree *t, size_t limit, const char id[8], struct slice head,
                      const struct buffer *tail)
{
    struct buffer entry = {.heap = tail->heap};
    buffer_append(&entry, head);
    buffer_append(&entry, buffer_slice(tail));
    const bool saved = !entry.failed && put(t, limit, id, buffer_slice(&entry));
    buffer_fini(&entry);
    return saved;
}

uint64_t cursors_save(struct cursors *all, const struct scan_state *state)
{
    const struct counts counts = {state->visited, state->peak};
    char id[8];
    store_be64(id, ++all->last_id);
    put_parts(all->progress, PROGRESS_BYTES, id,
              (struct slice){(const char *)&counts, sizeof counts}, &state->bookmark.gaps);
    const struct slice scope = {(const char *)&state->scope, sizeof state->scope};
    return put_parts(all->fresh, FRESH_BYTES, id, scope, &state->bookmark.key) ? all->last_id : 0;
}

static void recall_progress(const struct cursors *all, struct slice id, struct scan_state *state)
{
    struct tree_value entry;
    struct counts counts;
    if (!tree_get(all->progress, id, &entry))
        return;
    memcpy(&counts, entry.bytes.ptr, sizeof counts);
    state->visited = counts.visited;
    state->peak = counts.peak;
    buffer_append(&state->bookmark.gaps, slice_skip(entry.bytes, sizeof counts));
}

bool cursors_recall(struct cursors *all, uint64_t number, struct scan_state *state)
{
    char bytes[8];
    const struct slice id = {bytes, sizeof bytes};
    store_be64(bytes, number);
    struct tree_value entry;
    const bool fresh = tree_get(all->fresh, id, &entry);
    if ((!fresh && !tree_get(all->used, id, &entry)) ||
        memcmp(entry.bytes.ptr, &state->scope, sizeof state->scope) != 0)
        return false;
    buffer_append(&state->bookmark.key, slice_skip(entry.bytes, sizeof state->scope));
    if (fresh && put(all->used, USED_BYTES, bytes, entry.bytes))
        tree_delete(all->fresh, id);
    recall_progress(all, id, state);
    return true;
}

void cursors_pass(struct cursors *all, uint64_t number)
{
    char id[8];
    store_be64(id, number);
    tree_delete(all->progress, (struct slice){id, sizeof id});
}
