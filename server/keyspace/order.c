/* The keyspace by rank. */
#include "server/keyspace/internal.h"

const struct tree *keyspace_tree(const struct keyspace *ks)
{
    return ks->keys;
}

size_t keyspace_size(const struct keyspace *ks)
{
    return tree_size(ks->keys);
}

bool keyspace_rank(struct keyspace *ks, struct slice key, size_t *rank)
{
    struct tree_probe *probe = keyspace_probe(ks, key);
    const bool found = tree_locate(ks->keys, probe);
    *rank = probe->rank;
    return found;
}

bool keyspace_select(struct keyspace *ks, size_t rank, struct tree_cursor *c)
{
    struct tree_probe *hint = ks->hint;
    if (hint && hint->rank == rank) {
        const bool on_a_key = tree_open(ks->keys, hint, c);
        if (hint->rank == rank) /* a key's rank may have changed since */
            return on_a_key;
    }
    return tree_select(ks->keys, rank, c);
}

struct span span_page(struct span s, size_t offset, size_t count, enum tree_direction direction)
{
    offset = min_size(offset, span_size(s));
    count = min_size(count, span_size(s) - offset);
    return direction == TREE_FORWARD ? (struct span){s.from + offset, s.from + offset + count}
                                     : (struct span){s.to - offset - count, s.to - offset};
}

struct span keyspace_prefix_span_in(struct keyspace *ks, const struct tree *t, struct slice prefix)
{
    struct span span = {0, tree_size(t)};
    if (prefix.len == 0)
        return span;
    if (prefix.len > KEY_MAX)
        return (struct span){0, 0};
    tree_rank(t, prefix, &span.from);
    span.to = tree_prefix_end(t, memcpy(ks->scratch.key, prefix.ptr, prefix.len), prefix.len);
    return span;
}

struct span keyspace_prefix_span(struct keyspace *ks, struct slice prefix)
{
    return keyspace_prefix_span_in(ks, ks->keys, prefix);
}

void keyspace_delete_span(struct keyspace *ks, struct span span)
{
    struct tree_cursor first, last;
    if (span_size(span) == 0 || !tree_select(ks->keys, span.from, &first) ||
        !tree_select(ks->keys, span.to - 1, &last))
        return;
    keyspace_emit(
        ks, &(struct effect){.kind = EFFECT_DELETE_RANGE, .key = first.key, .bytes = last.key});
    hidden_delete_range(ks, first.key, last.key);
    tree_delete_range(ks->keys, span.from, span.to);
    keyspace_sweep_later(ks);
}
