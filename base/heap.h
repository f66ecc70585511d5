/* Memory that is counted, and that a test can starve. One thread only. */
#ifndef ORDIS_BASE_HEAP_H
#define ORDIS_BASE_HEAP_H

#include <stdbool.h>
#include <stddef.h>

#include "base/pages.h"

/* A zeroed heap is ready for use. */
struct heap {
    size_t used;  /* bytes handed out, with the allocator's own overhead */
    size_t limit; /* if not 0, an allocation fails rather than take `used` above this */
    /* If set, asked before each allocation, which fails when the answer is true. */
    bool (*refuse)(void *context);
    void *context;
    /*
     * If set, told of each allocation beforehand, to free as many bytes of garbage. So `used` does
     * not rise while there is garbage, however fast that is made. It must not allocate.
     */
    void (*collect)(void *collector, size_t bytes);
    void *collector;
    struct pages pages;
    struct arena *arena; /* if NULL, blocks come from malloc */
};

/*
 * For a heap that is to last, before it is used: lets heap_trim return its free blocks too. Under
 * AddressSanitizer, which can watch only malloc's blocks, it does nothing.
 */
void heap_use_arena(struct heap *h);
/* Everything taken from h must have been freed. */
void heap_fini(struct heap *h);

/* As malloc, calloc, realloc and free: NULL means no memory, and nothing has changed. */
void *heap_alloc(struct heap *h, size_t size);
void *heap_zalloc(struct heap *h, size_t size);
void *heap_realloc(struct heap *h, void *block, size_t size);
void heap_free(struct heap *h, void *block);
/* What a block adds to h->used. */
size_t heap_block_size(const struct heap *h, const void *block);

/* PAGE_BYTES bytes, aligned to that. */
void *heap_alloc_page(struct heap *h);
void heap_free_page(struct heap *h, void *page);

/* Call this at intervals: free blocks are kept for one, in case they are needed again. */
void heap_age(struct heap *h);
/* Returns a little free memory to the system. True while there may be more to return. */
bool heap_trim(struct heap *h);

#endif
