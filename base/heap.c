#include "base/heap.h"

#include <malloc.h>
#include <stdlib.h>

#include "base/slice.h"

static bool refused(const struct heap *h, size_t growth)
{
    if (h->limit && growth > 0 && growth > h->limit - min_size(h->used, h->limit))
        return true;
    return h->refuse && h->refuse(h->context);
}

void heap_fini(struct heap *h)
{
    pages_fini(&h->pages);
}

size_t heap_block_size(const void *block)
{
    /* malloc keeps a size word in front of each block. */
    return block ? malloc_usable_size((void *)block) + sizeof(size_t) : 0;
}

void *heap_alloc(struct heap *h, size_t size)
{
    return heap_realloc(h, NULL, size);
}

void *heap_zalloc(struct heap *h, size_t size)
{
    void *block = heap_alloc(h, size);
    return block ? memset(block, 0, size) : NULL;
}

void *heap_realloc(struct heap *h, void *block, size_t size)
{
    const size_t before = heap_block_size(block);
    void *moved =
        refused(h, size - min_size(before, size)) ? NULL : realloc(block, size ? size : 1);
    if (moved)
        h->used += heap_block_size(moved) - before;
    return moved;
}

void heap_free(struct heap *h, void *block)
{
    h->used -= heap_block_size(block);
    free(block);
}

void *heap_alloc_page(struct heap *h)
{
    void *page = refused(h, PAGE_BYTES) ? NULL : pages_take(&h->pages);
    if (page)
        h->used += PAGE_BYTES;
    return page;
}

void heap_free_page(struct heap *h, void *page)
{
    if (!page)
        return;
    h->used -= PAGE_BYTES;
    pages_give(&h->pages, page);
}
