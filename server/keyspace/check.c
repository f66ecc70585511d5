/* What must hold within each of the keyspace's trees, and between them. */
#include "server/keyspace/internal.h"
#include "server/keyspace/type.h"

static const char *check_value(struct tree_value value)
{
    if (value_type(value) >= TYPES)
        return "a value has no known type";
    return value_ops(value)->check ? value_ops(value)->check(value) : NULL;
}

static const char *check_visible(const struct keyspace *ks)
{
    const char *fault = tree_check(ks->keys);
    struct tree_cursor c;
    for (bool more = !fault && tree_select(ks->keys, 0, &c); more && !fault;
         more = tree_step(&c, TREE_FORWARD))
        fault = check_value(c.value);
    return fault;
}

static const char *check_hidden(const struct keyspace *ks)
{
    const char *fault = tree_check(ks->hidden);
    struct tree_cursor c;
    for (bool more = !fault && tree_select(ks->hidden, 0, &c); more && !fault;
         more = tree_step(&c, TREE_FORWARD)) {
        if (tree_get(ks->keys, c.key, &(struct tree_value){0}))
            return "a key is both hidden and visible";
        fault = value_deadline(c.value) == NO_DEADLINE ? "a hidden key has no deadline"
                                                       : check_value(c.value);
    }
    return fault;
}

const char *keyspace_check(const struct keyspace *ks)
{
    const char *fault = check_visible(ks);
    return fault ? fault : check_hidden(ks);
}
