#include "trees/btree/leaf.h"

static struct slot *slots_of(struct leaf *l)
{
    return l->slots + l->first_slot;
}

void leaf_init(struct leaf *l, size_t body, struct slice prefix)
{
    l->link[TREE_FORWARD] = l->link[TREE_BACKWARD] = NULL;
    l->count = l->stride = l->holes = 0;
    l->prefix_len = (uint16_t)prefix.len;
    l->first_slot = (uint16_t)first_slot_after(prefix.len);
    l->records = l->body = (uint16_t)body;
    memset(l->bytes, 0, sizeof(uint64_t));
    memcpy(l->bytes, prefix.ptr, prefix.len);
}

void leaf_hint(struct leaf *l, size_t i)
{
    /* The hints mark off one block more than there are hints. */
    const size_t stride = LEAF_BLOCK * (1 + l->count / (LEAF_BLOCK * (LEAF_HINTS + 1)));
    size_t hint = stride == l->stride ? i / stride : 0;
    l->stride = (uint16_t)stride;
    for (; hint < LEAF_HINTS && (hint + 1) * stride <= l->count; hint++)
        l->hints[hint] = signed32(leaf_slots(l)[(hint + 1) * stride - 1].head);
    for (; hint < LEAF_HINTS; hint++)
        l->hints[hint] = INT32_MAX;
}

/* The slot for e, but for its offset. */
static struct slot describe(const struct leaf *l, const struct entry *e)
{
    struct slot s = {.head = leaf_head(l, e->key), .tag = e->value.tag, .key_len = SPILLED};
    if (e->home.shared) {
        s.value_len = e->value.bytes.len + 1;
    } else if (!e->home.block) {
        s.key_len = e->key.len;
        s.value_len = e->value.bytes.len;
    }
    return s;
}

static void write_record(struct leaf *l, struct slot s, const struct entry *e)
{
    char *record = l->bytes + s.offset;
    if (e->home.shared) {
        memcpy(record, &e->home.shared, sizeof e->home.shared);
        return;
    }
    if (e->home.block) {
        const struct spill spill = {e->home.block, (uint32_t)e->key.len,
                                    (uint32_t)e->value.bytes.len};
        memcpy(record, &spill, sizeof spill);
        return;
    }
    const struct slice rest = slice_skip(e->key, l->prefix_len + HEAD_BYTES);
    copy_bytes(record, rest.ptr, rest.len);
    copy_bytes(record + rest.len, e->value.bytes.ptr, e->value.bytes.len);
}

/* Takes a record for s out of the gap. */
static struct slot allot(struct leaf *l, struct slot s)
{
    l->records -= record_size(s, l->prefix_len);
    s.offset = l->records;
    return s;
}

size_t leaf_needs(const struct leaf *l, const struct entry *e)
{
    if (prefix_compare(e->key, leaf_prefix(l)) != 0)
        return 0;
    return sizeof(struct slot) + record_size(describe(l, e), l->prefix_len) + LEAF_SLACK;
}

bool leaf_insert(struct leaf *l, size_t i, const struct entry *e)
{
    const bool at_an_end = i == 0 || i == l->count;
    if (at_an_end && prefix_compare(e->key, leaf_prefix(l)) != 0)
        return false;
    const struct slot s = describe(l, e);
    if (sizeof s + record_size(s, l->prefix_len) + LEAF_SLACK > leaf_gap(l))
        return false;

    struct slot *slots = slots_of(l);
    memmove(slots + i + 1, slots + i, (l->count - i) * sizeof *slots);
    slots[i] = allot(l, s);
    write_record(l, slots[i], e);
    l->count++;
    leaf_hint(l, i);
    return true;
}

bool leaf_replace(struct leaf *l, size_t i, const struct entry *e)
{
    struct slot *slot = &slots_of(l)[i], s = describe(l, e);
    const size_t had = record_size(*slot, l->prefix_len), needs = record_size(s, l->prefix_len);
    if (needs <= had) {
        s.offset = slot->offset;
        l->holes += had - needs;
    } else if (needs + LEAF_SLACK <= leaf_gap(l)) {
        s = allot(l, s);
        l->holes += had;
    } else {
        return false;
    }
    *slot = s;
    write_record(l, s, e);
    return true;
}

void leaf_erase(struct leaf *l, size_t from, size_t to)
{
    struct slot *slots = slots_of(l);
    for (size_t i = from; i < to; i++) {
        const size_t size = record_size(slots[i], l->prefix_len);
        if (slots[i].offset == l->records)
            l->records += size;
        else
            l->holes += size;
    }
    memmove(slots + from, slots + to, (l->count - to) * sizeof *slots);
    l->count -= to - from;
    leaf_hint(l, from);
}

void leaf_append(struct leaf *l, const struct leaf *source, struct slot s)
{
    assert(sizeof s + record_size(s, l->prefix_len) <= leaf_gap(l));
    struct slot *copy = &slots_of(l)[l->count++];
    if (l->prefix_len == source->prefix_len) {
        *copy = allot(l, s);
        copy_bytes(l->bytes + l->records, source->bytes + s.offset, record_size(s, l->prefix_len));
        return;
    }
    char buffer[TREE_CURSOR_KEY];
    const struct entry e = {
        .key = leaf_key(source, s, buffer),
        .value = leaf_value(source, s),
        .home = leaf_home(source, s),
    };
    *copy = allot(l, describe(l, &e));
    write_record(l, *copy, &e);
}

void leaf_link(struct leaf *left, struct leaf *right)
{
    if (left)
        left->link[TREE_FORWARD] = right;
    if (right)
        right->link[TREE_BACKWARD] = left;
}
