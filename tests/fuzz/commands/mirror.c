/* What a follower of CHANGES knows of each key: its string, its absence, or that it changed. */
#include "tests/fuzz/commands/model.h"

static const char TOUCHED[] = "";

/* The number in a line such as "*3". */
static size_t take_header(struct slice *reply, char type)
{
    const char *const end = memchr(reply->ptr, '\r', reply->len);
    uint64_t n;
    require(end && reply->ptr[0] == type);
    const struct slice line = slice_take(*reply, (size_t)(end - reply->ptr));
    require(number_parse_unsigned(slice_skip(line, 1), &n));
    *reply = slice_skip(*reply, line.len + 2);
    return n;
}

static struct slice take_bulk(struct slice *reply)
{
    const size_t len = take_header(reply, '$');
    const struct slice bulk = slice_take(*reply, len);
    *reply = slice_skip(*reply, len + 2);
    return bulk;
}

static void apply_change(struct slice mirror[NAMES], struct slice *reply)
{
    const size_t words = take_header(reply, '*');
    const struct slice kind = take_bulk(reply);
    const struct slice first = words > 1 ? take_bulk(reply) : name_of(0);
    struct slice last = words > 1 ? first : name_of(NAMES - 1), value = {0};
    if (slice_is(kind, "put"))
        value = take_bulk(reply);
    else if (slice_is(kind, "touch"))
        value = slice_of(TOUCHED);
    else if (slice_is(kind, "delrange"))
        last = take_bulk(reply);
    else
        require(slice_is(kind, words > 1 ? "del" : "flush"));
    for (unsigned key = 0; key < NAMES; key++)
        if (slice_compare(name_of(key), first) >= 0 && slice_compare(name_of(key), last) <= 0)
            mirror[key] = value;
}

struct slice mirror_apply(struct slice mirror[NAMES], struct slice reply, size_t *changes)
{
    require(take_header(&reply, '*') == 2);
    const struct slice cursor = take_bulk(&reply);
    *changes = take_header(&reply, '*');
    for (size_t i = 0; i < *changes; i++)
        apply_change(mirror, &reply);
    require(reply.len == 0);
    return cursor;
}

void mirror_compare(struct story *s, const struct slice mirror[NAMES], struct slice prefix)
{
    for (unsigned key = 0; key < NAMES; key++) {
        const struct entry *e = &keys_of(s)[key];
        if (!slice_starts_with(name_of(key), prefix) || !exists(e))
            require(!mirror[key].ptr);
        else if (mirror[key].ptr != TOUCHED)
            require(mirror[key].ptr && e->string.ptr && slice_equal(mirror[key], e->string));
    }
}
