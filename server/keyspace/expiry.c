/* Keys whose time has come: deleted where that is ours to decide, hidden where it is not. */
#include "server/keyspace/internal.h"

int64_t keyspace_deadline(const struct keyspace *ks, struct slice key)
{
    return deadlines_get(&ks->deadlines, key);
}

bool keyspace_is_overdue(const struct keyspace *ks)
{
    return keyspace_has_passed(ks, ks->deadlines.earliest);
}

struct keyspace_census keyspace_census(const struct keyspace *ks)
{
    const struct deadlines *d = &ks->deadlines;
    const size_t due = deadlines_count_due(d, ks->clock->unix_ms);
    return (struct keyspace_census){tree_size(ks->keys) - due, tree_size(d->by_key) - due,
                                    deadlines_mean_ttl(d, ks->clock->unix_ms)};
}

struct tree_value hidden_value(struct tree_value entry, int64_t *deadline)
{
    entry.bytes.len -= sizeof *deadline;
    memcpy(deadline, entry.bytes.ptr + entry.bytes.len, sizeof *deadline);
    return entry;
}

/* Without memory the key stays where it is, overdue, and is tried again. */
static void hide(struct keyspace *ks, struct slice key, int64_t deadline)
{
    struct tree_value entry;
    if (!tree_get(ks->keys, key, &entry))
        return;
    entry = value_retain(entry, ks->scratch.value);
    memcpy(ks->scratch.value + entry.bytes.len, &deadline, sizeof deadline);
    entry.bytes.len += sizeof deadline;
    if (tree_put(ks->hidden, key, entry) == TREE_NOMEM) {
        keyspace_release(ks, entry);
        return;
    }
    tree_delete(ks->keys, key);
    deadlines_remove(&ks->deadlines, key);
    keyspace_emit(ks, &(struct effect){.kind = EFFECT_HIDE, .key = key});
}

bool keyspace_unhide(struct keyspace *ks, struct slice key)
{
    struct tree_value entry;
    if (tree_size(ks->hidden) == 0 || !tree_get(ks->hidden, key, &entry))
        return true;
    int64_t deadline;
    const struct tree_value value = value_retain(hidden_value(entry, &deadline), ks->scratch.value);
    return keyspace_store(ks, key, value, deadline) && tree_delete(ks->hidden, key);
}

void keyspace_set_hiding(struct keyspace *ks, bool hiding)
{
    const bool stops = ks->hiding && !hiding;
    ks->hiding = hiding;
    if (!stops)
        return;
    struct tree_cursor c;
    for (bool more = tree_select(ks->hidden, 0, &c); more; more = tree_step(&c, TREE_FORWARD))
        keyspace_emit(ks, &(struct effect){.kind = EFFECT_DELETE, .key = c.key});
    ks->counts.expired += tree_size(ks->hidden);
    tree_delete_range(ks->hidden, 0, SIZE_MAX);
}

static void retire(struct keyspace *ks, struct slice key, int64_t deadline)
{
    if (ks->hiding)
        hide(ks, key, deadline);
    else
        ks->counts.expired += keyspace_remove(ks, key);
}

bool keyspace_expire(struct keyspace *ks, struct slice key)
{
    const int64_t deadline = keyspace_deadline(ks, key);
    if (!keyspace_has_passed(ks, deadline))
        return false;
    retire(ks, key, deadline);
    return true;
}

size_t keyspace_reap(struct keyspace *ks, size_t budget)
{
    size_t spent = 0;
    for (struct slice key; spent < budget && keyspace_is_overdue(ks); spent++)
        if (deadlines_next_due(&ks->deadlines, ks->clock->unix_ms, &key))
            retire(ks, key, ks->deadlines.earliest);
    return spent;
}

bool keyspace_reap_all(struct keyspace *ks)
{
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
    ks->counts.deadlines_set += deadline != NO_DEADLINE;
    keyspace_emit(ks, &(struct effect){.kind = EFFECT_DEADLINE, .key = key, .deadline = deadline});
    return true;
}
