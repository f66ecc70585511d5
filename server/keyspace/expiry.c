/* Keys whose time has come: deleted where that is ours to decide, hidden where it is not. */
#include "server/keyspace/internal.h"

int64_t keyspace_deadline(const struct keyspace *ks, struct slice key)
{
    return deadlines_get(&ks->deadlines, key);
}

bool keyspace_is_overdue(const struct keyspace *ks)
{
    return keyspace_has_passed(ks, ks->deadlines.earliest) || hidden_needs_review(ks);
}

struct keyspace_census keyspace_census(const struct keyspace *ks)
{
    const struct deadlines *d = &ks->deadlines;
    const size_t due = deadlines_count_due(d, ks->clock->unix_ms);
    return (struct keyspace_census){tree_size(ks->keys) - due, tree_size(d->by_key) - due,
                                    deadlines_mean_ttl(d, ks->clock->unix_ms)};
}

static void retire(struct keyspace *ks, struct slice key, int64_t deadline)
{
    if (ks->dataset->hiding)
        keyspace_hide(ks, key, deadline);
    else
        ks->dataset->counts.expired += keyspace_remove(ks, key);
}

bool keyspace_expire(struct keyspace *ks, struct slice key)
{
    if (hidden_needs_review(ks))
        hidden_review_key(ks, key);
    const int64_t deadline = keyspace_deadline(ks, key);
    if (!keyspace_has_passed(ks, deadline))
        return false;
    retire(ks, key, deadline);
    return true;
}

size_t keyspace_reap(struct keyspace *ks, size_t budget)
{
    size_t spent = 0;
    while (spent < budget && hidden_needs_review(ks))
        spent += hidden_review(ks, budget - spent);
    for (struct slice key; spent < budget && keyspace_is_overdue(ks); spent++)
        if (deadlines_next_due(&ks->deadlines, ks->clock->unix_ms, &key))
            retire(ks, key, ks->deadlines.earliest);
    return spent;
}

bool keyspace_reap_all(struct keyspace *ks)
{
    /* The rest of one review and a whole one are enough, unless memory fails. */
    for (size_t steps = 2 * (tree_size(ks->hidden) + 1); steps > 0 && hidden_needs_review(ks);
         steps--)
        hidden_review(ks, SIZE_MAX);
    keyspace_reap(ks, tree_size(ks->deadlines.by_time) + 1);
    return !keyspace_is_overdue(ks);
}

bool keyspace_set_deadline(struct keyspace *ks, struct slice key, int64_t deadline)
{
    if (keyspace_has_passed(ks, deadline))
        return keyspace_remove(ks, key);
    const int64_t old = keyspace_deadline(ks, key);
    if (!deadlines_offer(&ks->deadlines, key, deadline))
        return false;
    deadlines_settle(&ks->deadlines, key, deadline, old);
    if (deadline != NO_DEADLINE)
        keyspace_note_deadline(ks);
    keyspace_emit(ks, &(struct effect){.kind = EFFECT_DEADLINE, .key = key, .deadline = deadline});
    return true;
}
