/*
 * Keys that have expired where that may not be acted on. They lie aside, from where an effect can
 * bring them back. So can the clock, if it was ahead; and once hiding ends they are deleted. Either
 * takes a review, which is done in slices as reaping is.
 */
#include "server/keyspace/internal.h"

enum { KEY_BYTES_A_STEP = 64 }; /* so that a budget bounds what is logged too */

static int64_t later(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

bool hidden_add(struct keyspace *ks, struct slice key, struct tree_value value)
{
    const int64_t deadline = value_deadline(value);
    value = value_retain(value, ks->scratch.value);
    if (tree_put(ks->hidden, key, value) == TREE_NOMEM) {
        keyspace_release(ks, value);
        return false;
    }
    ks->hidden_latest = later(ks->hidden_latest, deadline);
    if (ks->review.from_len > 0) /* it may be behind the review */
        ks->review.latest = later(ks->review.latest, deadline);
    keyspace_emit(ks, &(struct effect){.kind = EFFECT_HIDE, .key = key});
    return true;
}

bool keyspace_unhide(struct keyspace *ks, struct slice key)
{
    struct tree_value value;
    if (tree_size(ks->hidden) == 0 || !tree_get(ks->hidden, key, &value))
        return true;
    value = value_retain(value, ks->scratch.value);
    if (keyspace_put(ks, key, value, value_deadline(value)) == TREE_NOMEM)
        return false;
    tree_delete(ks->hidden, key);
    keyspace_emit(ks, &(struct effect){.kind = EFFECT_UNHIDE, .key = key});
    return true;
}

void hidden_delete(struct keyspace *ks, struct slice key)
{
    if (tree_size(ks->hidden) == 0 || !tree_delete(ks->hidden, key))
        return;
    ks->dataset->counts.expired += !ks->applying;
    keyspace_emit(ks, &(struct effect){.kind = EFFECT_DELETE, .key = key});
    keyspace_announce(ks, KEY_EXPIRED, key);
}

void hidden_delete_range(struct keyspace *ks, struct slice first, struct slice last)
{
    const struct span span = tree_span_between(ks->hidden, first, last);
    tree_delete_range(ks->hidden, span.from, span.to);
    keyspace_sweep_later(ks);
}

/* ---- Reviewing ---- */

void hidden_review_key(struct keyspace *ks, struct slice key)
{
    struct tree_value entry;
    if (!tree_get(ks->hidden, key, &entry))
        return;
    if (!keyspace_has_passed(ks, value_deadline(entry)))
        keyspace_unhide(ks, key);
    else if (!ks->dataset->hiding)
        hidden_delete(ks, key);
}

/*
 * Deletes `first`, which is at the cursor, and the expired keys that follow it with no visible key
 * in between. That takes only one effect.
 */
static size_t delete_neighbours(struct keyspace *ks, struct slice first, struct tree_cursor *c,
                                size_t most)
{
    struct tree_cursor visible;
    const bool bounded = tree_seek(ks->keys, first, &visible);
    struct slice last = {ks->scratch.key, 0};
    size_t count = 0;
    do {
        copy_bytes(ks->scratch.key, c->key.ptr, c->key.len);
        last.len = c->key.len;
        count++;
        keyspace_announce(ks, KEY_EXPIRED, last);
    } while (count < most && tree_step(c, TREE_FORWARD) &&
             keyspace_has_passed(ks, value_deadline(c->value)) &&
             (!bounded || slice_compare(c->key, visible.key) < 0));

    const enum effect_kind kind = count == 1 ? EFFECT_DELETE : EFFECT_DELETE_RANGE;
    keyspace_emit(ks, &(struct effect){.kind = kind, .key = first, .bytes = last});
    hidden_delete_range(ks, first, last);
    ks->dataset->counts.expired += count;
    return count;
}

size_t hidden_review(struct keyspace *ks, size_t budget)
{
    struct review *r = &ks->review;
    struct tree_cursor c;
    if (!tree_seek(ks->hidden, (struct slice){r->from, r->from_len}, &c)) {
        ks->hidden_latest = r->latest;
        r->latest = NO_DEADLINE;
        r->from_len = 0;
        return 1;
    }
    const struct slice key = {r->from, c.key.len};
    copy_bytes(r->from, c.key.ptr, key.len);
    r->from[key.len] = '\0'; /* the least key after it */
    r->from_len = key.len + 1;

    const int64_t deadline = value_deadline(c.value);
    const bool expired = keyspace_has_passed(ks, deadline);
    if (expired && !ks->dataset->hiding)
        return min_size(delete_neighbours(ks, key, &c, budget) + key.len / KEY_BYTES_A_STEP,
                        budget);
    if (expired || !keyspace_unhide(ks, key))
        r->latest = later(r->latest, deadline);
    return 1;
}
