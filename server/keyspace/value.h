/*
 * How the keyspace's values sit in its tree. A tree has room for only a few tags, so a tag tells
 * the form of the bytes, and the type of a value is a number within them:
 *
 *     VALUE_SHORT_STRING   the string itself
 *     VALUE_LONG_STRING    pointer -> struct long_string
 *     VALUE_PACKED         type (1 byte), then a small collection in that type's own format
 *     VALUE_COLLECTION     pointer -> struct collection, the type, and then its own fields
 *
 * A tag with TREE_TIMED added says that a trailer follows those bytes; see trailer.h.
 */
#ifndef ORDIS_SERVER_KEYSPACE_VALUE_H
#define ORDIS_SERVER_KEYSPACE_VALUE_H

#include "server/keyspace/packed.h"
#include "server/keyspace/trailer.h"
#include "server/system/limits.h"
#include "trees/tree.h"

enum {
    SHORT_STRING_MAX = 500,
    SCORE_BYTES = 8,
    VALUE_BYTES_MAX = 1 + PACKED_BYTES_MAX,
};

enum value_form { VALUE_SHORT_STRING, VALUE_LONG_STRING, VALUE_PACKED, VALUE_COLLECTION };

/* Each has a table of operations; see type.h. */
enum value_type { TYPE_STRING, TYPE_ZSET, TYPE_HASH, TYPE_SET, TYPE_LIST, TYPES };

/* The first member of whatever a value points to. */
struct object {
    size_t references;
};

struct long_string {
    struct object object;
    uint32_t len, capacity;
    char bytes[];
};

/* The first member of a large collection of any type. */
struct collection {
    struct object object;
    enum value_type type;
    bool is_unswept; /* nothing refers to it, or a range of it was deleted */
    struct collection *next_unswept;
};

static inline enum value_form value_form(struct tree_value v)
{
    return (enum value_form)(v.tag & ~TREE_TIMED);
}

static inline bool value_has_trailer(struct tree_value v)
{
    return v.tag & TREE_TIMED;
}

static inline const char *value_end(struct tree_value v)
{
    return v.bytes.ptr + v.bytes.len;
}

/* Without its trailer. */
static inline struct tree_value value_bare(struct tree_value v)
{
    if (value_has_trailer(v))
        v.bytes.len -= trailer_size(value_end(v));
    v.tag = (uint8_t)value_form(v);
    return v;
}

static inline int64_t value_deadline(struct tree_value v)
{
    return value_has_trailer(v) ? trailer_deadline(value_end(v)) : NO_DEADLINE;
}

static inline struct usage value_usage(struct tree_value v)
{
    return value_has_trailer(v) ? trailer_usage(value_end(v)) : (struct usage){USAGE_NONE, 0};
}

static inline bool value_is_string(struct tree_value v)
{
    return value_form(v) == VALUE_SHORT_STRING || value_form(v) == VALUE_LONG_STRING;
}

static inline bool value_is_pointer(struct tree_value v)
{
    return value_form(v) == VALUE_LONG_STRING || value_form(v) == VALUE_COLLECTION;
}

static inline enum value_type value_type(struct tree_value v)
{
    if (value_is_string(v))
        return TYPE_STRING;
    if (value_form(v) == VALUE_PACKED)
        return (enum value_type)(uint8_t)v.bytes.ptr[0];
    return ((const struct collection *)tree_value_pointer(v))->type;
}

/* As TYPE gives it. */
const char *value_type_name(struct tree_value v);
/* As OBJECT ENCODING gives it: Redis's name for the nearest of its own forms. */
const char *value_encoding(struct tree_value v);

/* Whether it is a hash, a set or a list. See map.h. */
static inline bool value_is_map(struct tree_value v)
{
    const enum value_type type = value_type(v);
    return type == TYPE_HASH || type == TYPE_SET || type == TYPE_LIST;
}

static inline struct slice value_string(struct tree_value v)
{
    if (value_form(v) == VALUE_SHORT_STRING)
        return value_bare(v).bytes;
    const struct long_string *s = tree_value_pointer(v);
    return (struct slice){s->bytes, s->len};
}

/* What follows the type in a VALUE_PACKED. */
static inline struct slice value_packed(struct tree_value v)
{
    return slice_skip(value_bare(v).bytes, 1);
}

#endif
