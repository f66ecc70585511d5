/*
 * The compiled scripts, by their SHA-1. One that only EVAL has brought may be evicted, the least
 * recently used first; a client that is told NOSCRIPT sends it again.
 */
#ifndef ORDIS_SERVER_SCRIPTING_CACHE_H
#define ORDIS_SERVER_SCRIPTING_CACHE_H

#include <sys/queue.h>

#include "server/scripting/shebang.h"
#include "trees/tree.h"

/* In lower-case hex. */
struct digest {
    char text[41];
};

struct digest digest_of(struct slice bytes);

static inline struct slice digest_text(const struct digest *digest)
{
    return (struct slice){digest->text, sizeof digest->text - 1};
}

struct script {
    struct digest digest;
    struct shebang shebang;
    bool has_used_order, is_pinned;
    int function; /* its reference in Lua's registry */
    size_t bytes;
    TAILQ_ENTRY(script) in_evictable;
};

struct script_cache {
    struct heap *heap;
    struct tree *by_digest; /* NULL until the first is added */
    TAILQ_HEAD(, script) evictable;
    size_t count, bytes, pinned_bytes;
};

void script_cache_init(struct script_cache *cache, struct heap *heap);
/* It must be empty. It may be used again. */
void script_cache_fini(struct script_cache *cache);

/* In either letter case. NULL if there is none. */
struct script *script_cache_find(const struct script_cache *cache, struct slice digest);
/* NULL if it is empty. */
struct script *script_cache_any(const struct script_cache *cache);
/* Returns the cache's copy, or NULL without memory. */
struct script *script_cache_add(struct script_cache *cache, const struct script *script);
void script_cache_remove(struct script_cache *cache, struct script *script);

/* Counts it as used just now. */
void script_cache_touch(struct script_cache *cache, struct script *script);
/* It is never to be evicted. */
void script_cache_pin(struct script_cache *cache, struct script *script);

#endif
