/*
 * Boundary tags and segregated fits. A region is a mapping, filled with blocks from end to end:
 *
 *     | pad | size  payload | size  links ... size | size  payload | 0 |
 *             in use          free                   in use          end
 *
 * A block that is released merges with its free neighbours, so no two free blocks touch. Free
 * blocks are binned by size. A large one also knows which part of it may be resident: its dirty
 * range, which trimming gives back. A region that is free and clean is unmapped.
 */
#include "base/arena.h"

#include <stdlib.h>
#include <sys/queue.h>

#include "base/slice.h"
#include "base/vm.h"

enum {
    WORD = sizeof(size_t),
    GRAIN = 16,
    SMALLEST = 32,   /* room for the links of a bin, and both sizes */
    LARGE = 4096,    /* a free block below this holds no whole page, and is never trimmed */
    ALONE = 1 << 20, /* a block this large is worth a region of its own, which grows by mremap */
    REGION_MIN = 2 << 20,
    REGION_MAX = 64 << 20,
    REGION_OVERHEAD = 2 * WORD,
    TRIM_STEP = 1 << 20,
};

/* The low bits of a block's size. */
enum { IS_FREE = 1, FOLLOWS_FREE = 2, IS_FIRST = 4, FLAGS = GRAIN - 1 };

/* Each size below EXACT_SIZES has a bin, and each doubling after that has 16. */
enum { EXACT_BITS = 10, EXACT_SIZES = 1 << EXACT_BITS, SPLIT_BITS = 4, SIZE_BITS = 46 };
enum { BINS = EXACT_SIZES / GRAIN + ((SIZE_BITS - EXACT_BITS) << SPLIT_BITS) };

struct range {
    char *from, *to;
};

struct block {
    size_t header;
    LIST_ENTRY(block) in_bin;    /* if it is free */
    struct range dirty;          /* and large */
    TAILQ_ENTRY(block) in_dirty; /* and that is not empty */
};

struct arena {
    LIST_HEAD(, block) bins[BINS];
    uint64_t filled[BINS / 64]; /* a bit for each bin that has a block */
    TAILQ_HEAD(, block) dirty;  /* the longest unused first */
    size_t mapped;
    size_t idle;       /* the bytes in dirty ranges */
    size_t least_idle; /* since it last aged */
    size_t surplus;
};

/* ---- Blocks ---- */

static size_t size_of(const struct block *b)
{
    return b->header & ~(size_t)FLAGS;
}

static struct block *block_at(const void *base, ptrdiff_t offset)
{
    return (void *)((char *)base + offset);
}

static struct block *next_of(const struct block *b)
{
    return block_at(b, (ptrdiff_t)size_of(b));
}

/* The last word of the block before b, which is that block's size if it is free. */
static size_t *footer_before(struct block *b)
{
    return (size_t *)b - 1;
}

static bool fills_its_region(const struct block *b)
{
    return b->header & IS_FIRST && size_of(next_of(b)) == 0;
}

static struct range extent_of(const struct block *b)
{
    return (struct range){(char *)b, (char *)next_of(b)};
}

static size_t range_size(struct range r)
{
    return r.from < r.to ? (size_t)(r.to - r.from) : 0;
}

/* The least range that covers both. */
static struct range range_join(struct range a, struct range b)
{
    if (range_size(a) == 0 || range_size(b) == 0)
        return range_size(a) == 0 ? b : a;
    return (struct range){a.from < b.from ? a.from : b.from, a.to > b.to ? a.to : b.to};
}

/* ---- Bins ---- */

static size_t bin_of(size_t size)
{
    if (size < EXACT_SIZES)
        return size / GRAIN;
    const size_t top_bit = 63 - (size_t)__builtin_clzll(size);
    const size_t split = (size >> (top_bit - SPLIT_BITS)) % (1 << SPLIT_BITS);
    return EXACT_SIZES / GRAIN + ((top_bit - EXACT_BITS) << SPLIT_BITS) + split;
}

/* b has its header, and neither neighbour is free. */
static void add_free(struct arena *a, struct block *b, struct range dirty)
{
    const size_t size = size_of(b), bin = bin_of(size);
    b->header |= IS_FREE;
    next_of(b)->header |= FOLLOWS_FREE;
    *footer_before(next_of(b)) = size;
    LIST_INSERT_HEAD(&a->bins[bin], b, in_bin);
    a->filled[bin / 64] |= (uint64_t)1 << (bin % 64);
    if (size < LARGE)
        return;
    b->dirty = dirty;
    a->idle += range_size(dirty);
    if (range_size(dirty) > 0)
        TAILQ_INSERT_TAIL(&a->dirty, b, in_dirty);
}

/* Returns its dirty range. */
static struct range remove_free(struct arena *a, struct block *b)
{
    const size_t size = size_of(b), bin = bin_of(size);
    b->header &= ~(size_t)IS_FREE;
    next_of(b)->header &= ~(size_t)FOLLOWS_FREE;
    LIST_REMOVE(b, in_bin);
    if (LIST_EMPTY(&a->bins[bin]))
        a->filled[bin / 64] &= ~((uint64_t)1 << (bin % 64));
    if (size < LARGE)
        return extent_of(b);
    a->idle -= range_size(b->dirty);
    if (range_size(b->dirty) > 0)
        TAILQ_REMOVE(&a->dirty, b, in_dirty);
    return b->dirty;
}

static struct block *find_free(const struct arena *a, size_t size)
{
    /* The blocks in its own bin may be too small, but often one has just the size. */
    enum { TRIES = 4 };
    size_t bin = bin_of(size);
    struct block *b = LIST_FIRST(&a->bins[bin]);
    for (size_t i = 0; b && i < TRIES; i++, b = LIST_NEXT(b, in_bin))
        if (size_of(b) >= size)
            return b;

    for (bin++; bin < BINS; bin = round_up(bin + 1, 64)) {
        const uint64_t from_here = a->filled[bin / 64] >> (bin % 64);
        if (from_here)
            return LIST_FIRST(&a->bins[bin + (size_t)__builtin_ctzll(from_here)]);
    }
    return NULL;
}

/* Frees what b has beyond `size`, of which only `dirty` may be resident. No free block follows. */
static void keep_front(struct arena *a, struct block *b, size_t size, struct range dirty)
{
    const size_t spare = size_of(b) - size;
    if (spare >= SMALLEST) {
        b->header -= spare;
        struct block *rest = next_of(b);
        rest->header = spare;
        if (range_size(dirty) > 0 && dirty.from < (char *)rest)
            dirty.from = (char *)rest;
        add_free(a, rest, dirty);
    }
    a->least_idle = min_size(a->least_idle, a->idle);
    a->surplus = min_size(a->surplus, a->idle);
}

/* ---- Regions ---- */

static size_t region_size_for(size_t block_size)
{
    return round_up(block_size + REGION_OVERHEAD, vm_page_size());
}

/* Makes a mapping one block, which is in use. */
static struct block *format_region(struct arena *a, void *map, size_t bytes)
{
    struct block *b = block_at(map, WORD);
    b->header = (bytes - REGION_OVERHEAD) | IS_FIRST;
    next_of(b)->header = 0;
    a->mapped += bytes;
    return b;
}

static void unmap_region(struct arena *a, struct block *b)
{
    const size_t bytes = size_of(b) + REGION_OVERHEAD;
    a->mapped -= bytes;
    vm_unmap(block_at(b, -WORD), bytes);
}

/* Returns a step of the longest unused memory to the system, and says how much that was. */
static size_t trim_oldest(struct arena *a)
{
    struct block *b = TAILQ_FIRST(&a->dirty);
    const size_t step = min_size(range_size(b->dirty), TRIM_STEP);
    vm_discard(b->dirty.to - step, b->dirty.to, (char *)(b + 1), (char *)footer_before(next_of(b)));
    b->dirty.to -= step;
    a->idle -= step;
    a->least_idle -= min_size(step, a->least_idle);
    a->surplus -= min_size(step, a->surplus);
    if (range_size(b->dirty) > 0)
        return step;

    TAILQ_REMOVE(&a->dirty, b, in_dirty);
    if (fills_its_region(b)) {
        remove_free(a, b);
        unmap_region(a, b);
    }
    return step;
}

/* Regions never merge, so those that ever larger blocks leave behind would pile up unused. */
static void trim_in_exchange(struct arena *a, size_t bytes)
{
    while (bytes > 0 && a->idle > 0)
        bytes -= min_size(bytes, trim_oldest(a));
}

static struct block *take_from_new_region(struct arena *a, size_t size)
{
    const size_t shared = min_size(max_size(a->mapped / 8, REGION_MIN), REGION_MAX);
    const size_t bytes = region_size_for(size >= ALONE ? size : shared);
    trim_in_exchange(a, size);
    void *map = vm_map(bytes);
    if (!map)
        return NULL;
    struct block *b = format_region(a, map, bytes);
    if (size < ALONE)
        keep_front(a, b, size, (struct range){0});
    return b;
}

static struct block *grow_region(struct arena *a, struct block *b, size_t size)
{
    const size_t bytes = size_of(b) + REGION_OVERHEAD, new_bytes = region_size_for(size);
    trim_in_exchange(a, new_bytes - bytes);
    void *map = vm_remap(block_at(b, -WORD), bytes, new_bytes);
    if (!map)
        return NULL;
    a->mapped -= bytes;
    return format_region(a, map, new_bytes);
}

/* ---- Taking and releasing ---- */

static struct block *take(struct arena *a, size_t size)
{
    struct block *b = find_free(a, size);
    if (!b)
        return take_from_new_region(a, size);
    keep_front(a, b, size, remove_free(a, b));
    return b;
}

static struct block *grow(struct arena *a, struct block *b, size_t size)
{
    struct block *next = next_of(b);
    if (next->header & IS_FREE && size_of(b) + size_of(next) >= size) {
        const struct range dirty = remove_free(a, next);
        b->header += size_of(next);
        keep_front(a, b, size, dirty);
        return b;
    }
    if (fills_its_region(b))
        return grow_region(a, b, size);
    struct block *moved = take(a, size);
    if (moved) {
        memcpy(block_at(moved, WORD), block_at(b, WORD), size_of(b) - WORD);
        arena_release(a, block_at(b, WORD));
    }
    return moved;
}

void *arena_resize(struct arena *a, void *block, size_t size)
{
    if (size >= (size_t)1 << (SIZE_BITS - 1))
        return NULL;
    size = max_size(round_up(size + WORD, GRAIN), SMALLEST);
    if (size <= arena_block_size(block))
        return block;
    struct block *b = block ? grow(a, block_at(block, -WORD), size) : take(a, size);
    return b ? block_at(b, WORD) : NULL;
}

void arena_release(struct arena *a, void *block)
{
    if (!block)
        return;
    struct block *b = block_at(block, -WORD), *next = next_of(b);
    struct range dirty = extent_of(b);
    /* Trimming spared the neighbours' bookkeeping, which merging makes needless. */
    if (next->header & IS_FREE) {
        dirty.to += min_size(sizeof *next, size_of(next));
        dirty = range_join(dirty, remove_free(a, next));
        b->header += size_of(next);
    }
    if (b->header & FOLLOWS_FREE) {
        struct block *previous = block_at(b, -(ptrdiff_t)*footer_before(b));
        dirty.from -= WORD;
        dirty = range_join(dirty, remove_free(a, previous));
        previous->header += size_of(b);
        b = previous;
    }
    add_free(a, b, dirty);
}

size_t arena_block_size(const void *block)
{
    return block ? size_of(block_at(block, -WORD)) : 0;
}

/* ---- Giving memory back ---- */

void arena_age(struct arena *a)
{
    a->surplus = a->least_idle;
    a->least_idle = a->idle;
}

bool arena_trim(struct arena *a)
{
    return a->surplus > 0 && trim_oldest(a) > 0;
}

struct arena *arena_new(void)
{
    struct arena *a = calloc(1, sizeof *a);
    if (a)
        TAILQ_INIT(&a->dirty);
    return a;
}

void arena_free(struct arena *a)
{
    if (!a)
        return;
    for (struct block *b; (b = find_free(a, SMALLEST));) {
        remove_free(a, b);
        if (fills_its_region(b))
            unmap_region(a, b);
    }
    free(a);
}
