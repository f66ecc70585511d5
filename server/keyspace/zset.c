#include "server/keyspace/zset.h"

#include "server/keyspace/internal.h"

static const uint64_t SIGN = (uint64_t)1 << 63;

/* Positive doubles sort as their bits do, and negative ones the other way round. */
static uint64_t sortable(double score)
{
    uint64_t bits;
    score = score == 0 ? 0 : score;
    memcpy(&bits, &score, sizeof bits);
    return bits & SIGN ? ~bits : bits | SIGN;
}

static double decode(struct slice key, bool negative_zero)
{
    const uint64_t word = load_be64(key.ptr), bits = word & SIGN ? word ^ SIGN : ~word;
    double score;
    memcpy(&score, &bits, sizeof score);
    return negative_zero ? -0.0 : score;
}

struct slice zset_encode(char *to, double score, struct slice member)
{
    member = slice_take(member, KEY_MAX + 1);
    store_be64(to, sortable(score));
    copy_bytes(to + SCORE_BYTES, member.ptr, member.len);
    return (struct slice){to, SCORE_BYTES + member.len};
}

double zset_decode_score(struct slice place)
{
    return decode(place, false);
}

double zset_stored_score(struct tree_value value)
{
    return decode(value.bytes, value.tag == ZSET_NEGATIVE_ZERO_TAG);
}

struct zset zset_empty(struct keyspace *ks)
{
    return (struct zset){.ks = ks, .packed = SLICE("")};
}

const struct zset_trees *zset_trees_of(struct tree_value value)
{
    const bool is_large_set =
        value_form(value) == VALUE_COLLECTION && value_type(value) == TYPE_ZSET;
    return is_large_set ? tree_value_pointer(value) : NULL;
}

struct zset zset_of(struct keyspace *ks, struct tree_value value)
{
    struct zset z = zset_empty(ks);
    if (value_form(value) == VALUE_COLLECTION) {
        z.trees = tree_value_pointer(value);
        z.size = tree_size(z.trees->by_score);
        return z;
    }
    z.packed = value_packed(value);
    z.size = packed_count(z.packed);
    return z;
}

bool zset_find(struct keyspace *ks, struct slice key, struct zset *z)
{
    const struct tree_value *value = keyspace_find(ks, key);
    if (value && value_type(*value) != TYPE_ZSET)
        return false;
    *z = value ? zset_of(ks, *value) : zset_empty(ks);
    return true;
}

bool zset_score(const struct zset *z, struct slice member, double *score)
{
    if (z->trees) {
        struct tree_probe probe = tree_probe_near(member, z->ks->routes->member);
        if (!zset_locate(z->trees, &probe))
            return false;
        *score = zset_stored_score(probe.value);
        return true;
    }
    const size_t at = packed_find(z->packed, member);
    if (at < z->packed.len)
        *score = packed_score(z->packed, at);
    return at < z->packed.len;
}

static size_t rank_in_tree(const struct zset *z, struct slice key, bool or_equal)
{
    struct tree_probe probe = tree_probe_near(key, z->ks->routes->old_score);
    const bool found = tree_locate(z->trees->by_score, &probe);
    return probe.rank + (found && or_equal);
}

size_t zset_rank(const struct zset *z, double score, struct slice member, bool or_equal)
{
    if (z->trees)
        return rank_in_tree(z, zset_encode(z->ks->scratch.key, score, member), or_equal);
    size_t rank;
    packed_seek(z->packed, score, member, or_equal, &rank);
    return rank;
}

size_t zset_rank_of_score(const struct zset *z, double score, bool or_equal)
{
    if (z->trees) {
        char key[SCORE_BYTES];
        store_be64(key, sortable(score) + or_equal); /* infinity leaves room above it, for NaN */
        return rank_in_tree(z, (struct slice){key, sizeof key}, false);
    }
    size_t rank = 0;
    for (size_t at = 0; at < z->packed.len; at = packed_next(z->packed, at), rank++) {
        const double its_score = packed_score(z->packed, at);
        if (its_score > score || (its_score == score && !or_equal))
            break;
    }
    return rank;
}

size_t zset_rank_of_member(const struct zset *z, struct slice member, bool or_equal)
{
    struct zset_cursor c;
    if (!zset_select(z, 0, &c))
        return 0;
    const double lowest = c.score;
    if (zset_select(z, z->size - 1, &c) && c.score == lowest)
        return zset_rank(z, lowest, member, or_equal);

    /* Scores differ. This is still right if the members happen to ascend with them. */
    size_t low = 0;
    for (size_t high = z->size; low < high;) {
        const size_t middle = (low + high) / 2;
        if (zset_select(z, middle, &c) && slice_compare(c.member, member) < (int)or_equal)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool read_tree(struct zset_cursor *c)
{
    c->member = slice_skip(c->in_tree.key, SCORE_BYTES);
    c->score = decode(c->in_tree.key, c->in_tree.value.tag == ZSET_NEGATIVE_ZERO_TAG);
    return true;
}

static bool read_packed(struct zset_cursor *c)
{
    if (c->rank >= c->set->size)
        return false;
    packed_read(c->set->packed, c->offsets[c->rank], &c->entry);
    c->member = c->entry.member;
    c->score = c->entry.score;
    return true;
}

bool zset_select(const struct zset *z, size_t rank, struct zset_cursor *c)
{
    c->set = z;
    if (z->trees)
        return tree_select(z->trees->by_score, rank, &c->in_tree) && read_tree(c);
    for (size_t i = 0, at = 0; i < z->size; i++, at = packed_next(z->packed, at))
        c->offsets[i] = (uint16_t)at;
    c->rank = rank;
    return read_packed(c);
}

bool zset_step(struct zset_cursor *c, enum tree_direction direction)
{
    if (c->set->trees)
        return tree_step(&c->in_tree, direction) && read_tree(c);
    c->rank += direction == TREE_FORWARD ? 1 : SIZE_MAX;
    return read_packed(c);
}

/* Lookups in by_score that go down together. */
struct places {
    struct tree_probe probes[TREE_BATCH];
    uint64_t *routes[TREE_BATCH];
    char keys[TREE_BATCH][64]; /* enough to lead to the right leaf nearly always */
    size_t count;
};

static void add_place(struct places *p, double score, struct slice member, enum tree_intent intent,
                      uint64_t *route)
{
    member = slice_take(member, sizeof p->keys[0] - SCORE_BYTES);
    p->probes[p->count] = tree_probe_key(zset_encode(p->keys[p->count], score, member));
    p->probes[p->count].intent = intent;
    p->routes[p->count++] = route;
}

static void find_places(const struct tree *by_score, struct places *p)
{
    tree_prefetch(by_score, p->probes, p->count);
    for (size_t i = 0; i < p->count; i++)
        *p->routes[i] = p->probes[i].route;
}

void zset_prefetch(const struct zset_trees *trees, const struct zset_wish *wishes, size_t n)
{
    struct tree_probe members[TREE_BATCH];
    for (size_t i = 0; i < n; i++)
        members[i] = (struct tree_probe){.key = wishes[i].member, .intent = wishes[i].intent};
    tree_prefetch(trees->by_member, members, n);

    struct places old, new;
    old.count = new.count = 0;
    for (size_t i = 0; i < n; i++) {
        const struct zset_wish *w = &wishes[i];
        const double score = members[i].found ? zset_stored_score(members[i].value) : 0;
        w->routes->member = members[i].route;
        if (w->wants_place && members[i].found)
            add_place(&old, score, w->member, w->intent ? TREE_TO_DELETE : TREE_TO_READ,
                      &w->routes->old_score);
        if (w->intent == TREE_TO_PUT)
            add_place(&new, w->new_score + (w->adds ? score : 0), w->member, TREE_TO_PUT,
                      &w->routes->new_score);
    }
    find_places(trees->by_score, &old);
    find_places(trees->by_score, &new);
}
