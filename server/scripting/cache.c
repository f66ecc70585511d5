#include "server/scripting/cache.h"

#include <sha1.h>

struct digest digest_of(struct slice bytes)
{
    struct digest digest;
    SHA1Data((const uint8_t *)bytes.ptr, bytes.len, digest.text);
    return digest;
}

void script_cache_init(struct script_cache *cache, struct heap *heap)
{
    *cache = (struct script_cache){.heap = heap};
    TAILQ_INIT(&cache->evictable);
}

void script_cache_fini(struct script_cache *cache)
{
    assert(cache->count == 0);
    tree_free(cache->by_digest);
    cache->by_digest = NULL;
}

struct script *script_cache_find(const struct script_cache *cache, struct slice digest)
{
    struct digest lower;
    struct tree_value value;
    if (cache->count == 0 || digest.len != digest_text(&lower).len)
        return NULL;
    for (size_t i = 0; i < digest.len; i++)
        lower.text[i] = ascii_lower(digest.ptr[i]);
    return tree_get(cache->by_digest, digest_text(&lower), &value) ? tree_value_pointer(value)
                                                                   : NULL;
}

struct script *script_cache_any(const struct script_cache *cache)
{
    struct tree_cursor c;
    const bool found = cache->count > 0 && tree_select(cache->by_digest, cache->count - 1, &c);
    return found ? tree_value_pointer(c.value) : NULL;
}

struct script *script_cache_add(struct script_cache *cache, const struct script *script)
{
    if (!cache->by_digest && !(cache->by_digest = tree_new_default(cache->heap)))
        return NULL;
    struct script *own = heap_alloc(cache->heap, sizeof *own);
    if (!own || tree_put(cache->by_digest, digest_text(&script->digest),
                         tree_value_pointing(&own, 0)) == TREE_NOMEM) {
        heap_free(cache->heap, own);
        return NULL;
    }
    *own = *script;
    TAILQ_INSERT_TAIL(&cache->evictable, own, in_evictable);
    cache->count++;
    cache->bytes += own->bytes;
    return own;
}

void script_cache_remove(struct script_cache *cache, struct script *script)
{
    if (script->is_pinned)
        cache->pinned_bytes -= script->bytes;
    else
        TAILQ_REMOVE(&cache->evictable, script, in_evictable);
    cache->count--;
    cache->bytes -= script->bytes;
    tree_delete(cache->by_digest, digest_text(&script->digest));
    heap_free(cache->heap, script);
}

void script_cache_touch(struct script_cache *cache, struct script *script)
{
    if (script->is_pinned)
        return;
    TAILQ_REMOVE(&cache->evictable, script, in_evictable);
    TAILQ_INSERT_TAIL(&cache->evictable, script, in_evictable);
}

void script_cache_pin(struct script_cache *cache, struct script *script)
{
    if (script->is_pinned)
        return;
    TAILQ_REMOVE(&cache->evictable, script, in_evictable);
    script->is_pinned = true;
    cache->pinned_bytes += script->bytes;
}
