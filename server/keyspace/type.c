#include "server/keyspace/type.h"

const struct value_ops *const value_types[TYPES] = {
    [TYPE_STRING] = &string_ops,
    [TYPE_ZSET] = &zset_ops,
};

const char *value_type_name(struct tree_value v)
{
    return value_ops(v)->name;
}
