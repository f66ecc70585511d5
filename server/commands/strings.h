/* What the commands on strings share. */
#ifndef ORDIS_SERVER_COMMANDS_STRINGS_H
#define ORDIS_SERVER_COMMANDS_STRINGS_H

#include "server/exec/notify.h"

/* An absent key gives "" and clears *exists. Any other type is an error. */
static inline bool call_find_string(struct call *c, struct slice key, struct slice *string,
                                    bool *exists)
{
    const struct tree_value *value = call_find(c, key);
    *exists = value != NULL;
    *string = SLICE("");
    if (value && !value_is_string(*value))
        return call_wrong_type(c);
    if (value)
        *string = value_string(*value);
    return true;
}

/* A negative index counts from the end, but no further than the start. */
static inline size_t string_index(int64_t index, size_t len)
{
    if (index >= 0)
        return (size_t)index;
    return index < -(int64_t)len ? 0 : len - (size_t)-index;
}

#endif
