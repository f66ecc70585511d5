#include "server/keyspace/type.h"

const struct value_ops *const value_types[TYPES] = {
    [TYPE_STRING] = &string_ops, [TYPE_ZSET] = &zset_ops, [TYPE_HASH] = &hash_ops,
    [TYPE_SET] = &set_ops,       [TYPE_LIST] = &list_ops,
};

const char *value_type_name(struct tree_value v)
{
    return value_ops(v)->name;
}

const char *value_encoding(struct tree_value v)
{
    return value_ops(v)->encoding(v);
}
