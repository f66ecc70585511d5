#include "trees/btree/run.h"

#include "base/prefetch.h"

void run_add(struct run *r, const struct leaf *l, size_t from, size_t to)
{
    struct item *item = r->items + r->count;
    const struct slot *slots = leaf_slots(l);
    if (from == 0) /* its records will be read in the order of their keys, not of their places */
        prefetch_lines(l->bytes + l->records, l->body - l->records);
    for (size_t i = from; i < to; i++)
        *item++ = (struct item){l, slots[i]};
    r->count += to - from;
}

struct slice run_key(const struct run *r, size_t i, char buffer[TREE_CURSOR_KEY])
{
    return leaf_key(r->items[i].leaf, r->items[i].slot, buffer);
}

/* Sorted keys all share what the first shares with the last. */
static struct slice common_prefix(const struct run *r, size_t from, size_t to,
                                  char buffer[TREE_CURSOR_KEY])
{
    char other[TREE_CURSOR_KEY];
    const struct slice first = slice_take(run_key(r, from, buffer), INLINE_KEY_MAX);
    return slice_take(first, slice_common(first, run_key(r, to - 1, other)));
}

size_t run_size(const struct run *r, size_t from, size_t to)
{
    char buffer[TREE_CURSOR_KEY];
    const size_t prefix_len = common_prefix(r, from, to, buffer).len;
    size_t size = (first_slot_after(prefix_len) + to - from) * sizeof(struct slot);
    for (size_t i = from; i < to; i++)
        size += record_size(r->items[i].slot, prefix_len);
    return size;
}

static size_t item_size(const struct item *item)
{
    return sizeof(struct slot) + record_size(item->slot, item->leaf->prefix_len);
}

size_t run_middle(const struct run *r)
{
    size_t total = 0;
    for (size_t i = 0; i < r->count; i++)
        total += item_size(&r->items[i]);
    size_t cut = 1, before = item_size(&r->items[0]);
    for (; cut < r->count - 1 && 2 * before < total; cut++)
        before += item_size(&r->items[cut]);
    return cut;
}

struct separator *run_separator(struct tree *t, const struct run *r, size_t cut)
{
    char left[TREE_CURSOR_KEY], right[TREE_CURSOR_KEY];
    return separator_new(t, run_key(r, cut - 1, left), run_key(r, cut, right));
}

static void pack(const struct run *r, size_t from, size_t to, struct leaf *l)
{
    char buffer[TREE_CURSOR_KEY];
    leaf_init(l, LEAF_BODY, common_prefix(r, from, to, buffer));
    for (size_t i = from; i < to; i++)
        leaf_append(l, r->items[i].leaf, r->items[i].slot);
    leaf_hint(l, 0);
}

static void install(struct leaf *l, struct leaf *packed)
{
    memcpy(packed->link, l->link, sizeof l->link);
    memcpy(l, packed, sizeof *l);
}

void run_pack(const struct run *r, size_t cut, struct leaf *left, struct leaf *right)
{
    struct leaf packed[2];
    pack(r, 0, cut, &packed[0]);
    if (cut < r->count) {
        pack(r, cut, r->count, &packed[1]);
        install(right, &packed[1]);
    }
    install(left, &packed[0]);
}
