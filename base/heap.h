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
    struct pages pages;
};

/* Everything taken from h must have been freed. */
void heap_fini(struct heap *h);

/* As malloc, calloc, realloc and free: NULL means no memory, and nothing has changed. */
void *heap_alloc(struct heap *h, size_t size);
void *heap_zalloc(struct heap *h, size_t size);
void *heap_realloc(struct heap *h, void *block, size_t size);
void heap_free(struct heap *h, void *block);
/* What a block adds to h->used. */
size_t heap_block_size(const void *block);

/* PAGE_BYTES bytes, aligned to that. Free pages go back to the system with pages_trim. */
void *heap_alloc_page(struct heap *h);
void heap_free_page(struct heap *h, void *page);

#endif
