/* The operations of the string type. */
#include "server/keyspace/internal.h"
#include "server/keyspace/type.h"

static bool free_string(struct heap *heap, struct object *object, size_t budget)
{
    (void)budget;
    heap_free(heap, object);
    return false;
}

static size_t size(const struct keyspace *ks, const struct object *object)
{
    return heap_block_size(ks->options.heap, object);
}

static bool describe(struct description *d, struct slice key, struct tree_value value,
                     int64_t deadline)
{
    struct walk *w = d->walk;
    if (w->offset == 0)
        w->length = value_string(value).len;
    const struct slice string = slice_take(value_string(value), w->length);
    const size_t most = max_size(d->budget, SHORT_STRING_MAX);
    const struct slice piece = slice_take(slice_skip(string, w->offset), most);
    if (w->offset == 0)
        description_add(
            d,
            &(struct effect){.kind = EFFECT_SET, .key = key, .bytes = piece, .deadline = deadline});
    else if (piece.len > 0)
        description_add(d,
                        &(struct effect){
                            .kind = EFFECT_PATCH, .key = key, .bytes = piece, .offset = w->offset});
    w->offset += piece.len;
    return w->offset >= string.len;
}

static bool apply(struct keyspace *ks, const struct effect *effect, size_t n)
{
    (void)n; /* a string has no members */
    if (effect->kind == EFFECT_SET)
        return keyspace_set(ks, effect->key, effect->bytes, effect->deadline);
    const struct tree_value *old = keyspace_peek(ks, effect->key);
    if (old && !value_is_string(*old))
        keyspace_remove(ks, effect->key);
    return keyspace_patch(ks, effect->key, effect->offset, effect->bytes);
}

static const char *encoding(struct tree_value value)
{
    enum { EMBEDDED_MAX = 44 };
    const struct slice string = value_string(value);
    if (string.len > EMBEDDED_MAX)
        return "raw";
    return number_parse(string, &(int64_t){0}) ? "int" : "embstr";
}

const struct value_ops string_ops = {
    .name = "string",
    .effects = EFFECT_BIT(EFFECT_SET) | EFFECT_BIT(EFFECT_PATCH),
    .description_replaces = true,
    .free = free_string,
    .size = size,
    .describe = describe,
    .apply = apply,
    .encoding = encoding,
};
