/* Keys whose time has come: deleted where that is ours to decide, hidden where it is not. */
#include "server/keyspace/internal.h"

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
    entry = value_retain(entry, ks->value_scratch);
    memcpy(ks->value_scratch + entry.bytes.len, &deadline, sizeof deadline);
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
    const struct tree_value value = value_retain(hidden_value(entry, &deadline), ks->value_scratch);
    return keyspace_store(ks, key, value, deadline) && tree_delete(ks->hidden, key);
}

void keyspace_set_hiding(struct keyspace *ks, bool hiding)
{
    ks->hiding = hiding;
    if (hiding)
        return;
    struct tree_cursor c;
    for (bool more = tree_select(ks->hidden, 0, &c); more; more = tree_step(&c, TREE_FORWARD))
        keyspace_emit(ks, &(struct effect){.kind = EFFECT_DELETE, .key = c.key});
    ks->expired += tree_size(ks->hidden);
    tree_delete_range(ks->hidden, 0, SIZE_MAX);
}

static void retire(struct keyspace *ks, struct slice key, int64_t deadline)
{
    if (ks->hiding)
        hide(ks, key, deadline);
    else
        ks->expired += keyspace_remove(ks, key);
}

bool keyspace_expire(struct keyspace *ks, struct slice key)
{
    const int64_t deadline = deadlines_get(&ks->deadlines, key);
    if (deadline == NO_DEADLINE || deadline > ks->now)
        return false;
    retire(ks, key, deadline);
    return true;
}

size_t keyspace_reap(struct keyspace *ks, size_t budget)
{
    size_t spent = 0;
    for (struct slice key; spent < budget && keyspace_is_overdue(ks); spent++)
        if (deadlines_next_due(&ks->deadlines, ks->now, &key))
            retire(ks, key, ks->deadlines.earliest);
    return spent;
}

bool keyspace_set_deadline(struct keyspace *ks, struct slice key, int64_t deadline)
{
    if (deadline != NO_DEADLINE && deadline <= ks->now)
        return keyspace_remove(ks, key);
    const int64_t old = deadlines_get(&ks->deadlines, key);
    if (!deadlines_offer(&ks->deadlines, key, deadline))
        return false;
    deadlines_settle(&ks->deadlines, key, deadline, old);
    keyspace_emit(ks, &(struct effect){.kind = EFFECT_DEADLINE, .key = key, .deadline = deadline});
    return true;
}
