/* How the keyspace's values sit in its tree. The tag says which form the bytes take. */
#ifndef ORDIS_SERVER_KEYSPACE_VALUE_H
#define ORDIS_SERVER_KEYSPACE_VALUE_H

#include "server/keyspace/packed.h"
#include "trees/tree.h"

enum {
    KEY_MAX = 1 << 20, /* a member of a sorted set too */
    STRING_MAX = 512 << 20,
    SHORT_STRING_MAX = 500,
    SCORE_BYTES = 8,
    VALUE_BYTES_MAX = PACKED_BYTES_MAX,
};

enum value_tag {
    VALUE_SHORT_STRING, /* the string itself */
    VALUE_LONG_STRING,  /* a pointer to a struct long_string */
    VALUE_PACKED_ZSET,  /* the members in order, see packed.h */
    VALUE_ZSET_TREES,   /* a pointer to a struct zset_trees */
};

enum value_type { TYPE_NONE, TYPE_STRING, TYPE_ZSET };

/* The first member of whatever a value points to. */
struct shared {
    size_t references;
};

struct long_string {
    struct shared shared;
    uint32_t len, capacity;
    char bytes[];
};

static inline enum value_type value_type(struct tree_value v)
{
    return v.tag <= VALUE_LONG_STRING ? TYPE_STRING : TYPE_ZSET;
}

static inline const char *value_type_name(enum value_type type)
{
    return (const char *[]){"none", "string", "zset"}[type];
}

static inline bool value_is_pointer(struct tree_value v)
{
    return v.tag == VALUE_LONG_STRING || v.tag == VALUE_ZSET_TREES;
}

static inline void *value_pointer(struct tree_value v)
{
    void *pointer;
    memcpy(&pointer, v.bytes.ptr, sizeof pointer);
    return pointer;
}

/* The value lasts as long as the variable that `pointer` is the address of. */
static inline struct tree_value value_pointing(const void *pointer, enum value_tag tag)
{
    return (struct tree_value){{pointer, sizeof(void *)}, tag};
}

static inline struct slice value_string(struct tree_value v)
{
    if (v.tag == VALUE_SHORT_STRING)
        return v.bytes;
    const struct long_string *s = value_pointer(v);
    return (struct slice){s->bytes, s->len};
}

/* A copy of v in `to` that outlives changes to its tree. It must be stored or released. */
static inline struct tree_value value_retain(struct tree_value v, char *to)
{
    if (value_is_pointer(v))
        ((struct shared *)value_pointer(v))->references++;
    v.bytes.ptr = memcpy(to, v.bytes.ptr, v.bytes.len);
    return v;
}

#endif
