/* Comparing keyspaces. */
#ifndef ORDIS_TESTS_DURABLE_KEYS_H
#define ORDIS_TESTS_DURABLE_KEYS_H

#include "server/codec/effects.h"
#include "server/keyspace/zset.h"

static inline void list_members(struct buffer *to, const struct zset *z)
{
    struct zset_cursor c;
    for (bool more = zset_select(z, 0, &c); more; more = zset_step(&c, TREE_FORWARD)) {
        buffer_printf(to, " %a %zu:", c.score, c.member.len);
        buffer_append(to, c.member);
    }
}

/* Appends a line for each key: its deadline, and its value in a form that is the same for all. */
static inline void list_keys(struct buffer *to, struct keyspace *ks)
{
    struct tree_cursor c;
    for (bool more = tree_select(keyspace_tree(ks), 0, &c); more;
         more = tree_step(&c, TREE_FORWARD)) {
        buffer_quote(to, c.key);
        buffer_printf(to, " %lld ", (long long)value_deadline(c.value));
        if (value_type(c.value) == TYPE_STRING) {
            buffer_append(to, value_string(c.value));
        } else if (value_type(c.value) == TYPE_ZSET) {
            const struct zset z = zset_of(ks, c.value);
            list_members(to, &z);
        } else {
            keyspace_describe(ks, c.key, effect_encode, to);
        }
        buffer_append(to, SLICE("\n"));
    }
}

#endif
