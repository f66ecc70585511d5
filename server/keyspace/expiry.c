/* Keys whose time has come: deleted where that is ours to decide, hidden where it is not. */
#include "server/keyspace/internal.h"

bool keyspace_has_passed(const struct keyspace *ks, int64_t deadline)
{
    return deadline <= ks->clock->unix_ms && deadline != NO_DEADLINE && !ks->applying;
}

bool keyspace_is_overdue(const struct keyspace *ks)
{
    return keyspace_has_passed(ks, tree_timing(ks->keys).earliest) || hidden_needs_review(ks);
}

struct keyspace_census keyspace_census(const struct keyspace *ks)
{
    enum { SAMPLES = 16 };
    const size_t timed = tree_timing(ks->keys).count, samples = min_size(timed, SAMPLES);
    int64_t left[SAMPLES], mean = 0;
    size_t alive = 0;
    for (size_t i = 0; i < samples; i++) {
        struct tree_cursor c;
        tree_select(ks->keys, tree_select_timed(ks->keys, timed * (2 * i + 1) / samples / 2), &c);
        left[alive] = value_deadline(c.value) - ks->clock->unix_ms;
        alive += left[alive] > 0;
    }
    for (size_t i = 0; i < alive; i++)
        mean += left[i] / (int64_t)alive;
    const size_t due = alive < samples ? timed * (samples - alive) / samples : 0;
    return (struct keyspace_census){tree_size(ks->keys) - due, timed - due, mean};
}

/* Tells of a key that has expired, and returns whether it is to leave the tree. */
static bool take(void *keyspace, struct slice key, struct tree_value value)
{
    struct keyspace *ks = keyspace;
    if (ks->dataset->hiding)
        return hidden_add(ks, key, value); /* else it stays, overdue, and is tried again */
    ks->dataset->counts.expired++;
    keyspace_emit(ks, &(struct effect){.kind = EFFECT_DELETE, .key = key});
    keyspace_announce(ks, KEY_EXPIRED, key);
    return true;
}

void keyspace_retire(struct keyspace *ks, struct tree_probe *found)
{
    if (take(ks, found->key, found->value))
        tree_delete_at(ks->keys, found);
}

bool keyspace_reap_span(struct keyspace *ks, struct span span, size_t *budget)
{
    if (hidden_needs_review(ks)) { /* which may bring keys back, into any span */
        while (*budget > 0 && hidden_needs_review(ks))
            *budget -= hidden_review(ks, *budget);
        return false;
    }
    struct tree_reaper reaper = {ks->clock->unix_ms, *budget, take, ks};
    const bool had_none = tree_reap(ks->keys, span, &reaper);
    *budget = reaper.budget;
    return had_none;
}

size_t keyspace_reap(struct keyspace *ks, size_t budget)
{
    size_t left = budget;
    while (left > 0 && keyspace_is_overdue(ks))
        keyspace_reap_span(ks, (struct span){0, SIZE_MAX}, &left);
    return budget - left;
}

bool keyspace_reap_all(struct keyspace *ks)
{
    /* The rest of one review and a whole one are enough, unless memory fails. */
    for (size_t steps = 2 * (tree_size(ks->hidden) + 1); steps > 0 && hidden_needs_review(ks);
         steps--)
        hidden_review(ks, SIZE_MAX);
    keyspace_reap(ks, 2 * tree_timing(ks->keys).count + 1); /* each may take a search in vain too */
    return !keyspace_is_overdue(ks);
}

bool keyspace_set_deadline(struct keyspace *ks, struct slice key, int64_t deadline)
{
    if (keyspace_has_passed(ks, deadline))
        return keyspace_remove(ks, key);
    struct tree_probe *probe = keyspace_probe(ks, key);
    tree_locate(ks->keys, probe);
    const struct trailer trailer = {deadline, value_usage(probe->value)};
    const struct tree_value value = value_retain(probe->value, ks->scratch.value);
    if (keyspace_put_with(ks, probe, value, trailer) == TREE_NOMEM)
        return false;
    if (deadline != NO_DEADLINE)
        keyspace_note_deadline(ks);
    keyspace_emit(ks, &(struct effect){.kind = EFFECT_DEADLINE, .key = key, .deadline = deadline});
    return true;
}
