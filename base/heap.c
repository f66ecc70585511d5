#include "base/heap.h"

#include <malloc.h>
#include <sanitizer/asan_interface.h> /* which gives GCC a __has_feature */
#include <stdlib.h>

#include "base/arena.h"
#include "base/slice.h"

void heap_use_arena(struct heap *h)
{
#if defined(__SANITIZE_ADDRESS__) || __has_feature(address_sanitizer)
    (void)h;
#else
    h->arena = arena_new();
#endif
}

void heap_fini(struct heap *h)
{
    pages_fini(&h->pages);
    arena_free(h->arena);
    h->arena = NULL;
}

static bool may_grow(struct heap *h, size_t growth)
{
    if (h->collect && growth > 0)
        h->collect(h->collector, growth);
    if (h->limit && growth > h->limit - min_size(h->used, h->limit))
        return false;
    return !h->refuse || !h->refuse(h->context);
}

size_t heap_block_size(const struct heap *h, const void *block)
{
    if (h->arena)
        return arena_block_size(block);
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
    const size_t before = heap_block_size(h, block);
    if (!may_grow(h, size - min_size(before, size)))
        return NULL;
    void *moved = h->arena ? arena_resize(h->arena, block, size) : realloc(block, size ? size : 1);
    if (moved)
        h->used += heap_block_size(h, moved) - before;
    return moved;
}

void heap_free(struct heap *h, void *block)
{
    if (!block)
        return;
    h->used -= heap_block_size(h, block);
    if (h->arena)
        arena_release(h->arena, block);
    else
        free(block);
}

void *heap_alloc_page(struct heap *h)
{
    void *page = may_grow(h, PAGE_BYTES) ? pages_take(&h->pages) : NULL;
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

void heap_age(struct heap *h)
{
    if (h->arena)
        arena_age(h->arena);
}

bool heap_trim(struct heap *h)
{
    const bool pages_left = pages_trim(&h->pages);
    return (h->arena && arena_trim(h->arena)) || pages_left;
}
