/*
 * Pages are cut from aligned 2 MiB chunks, whose first page says which of the others are free.
 * A large pool asks for huge pages, which spare a lookup its TLB misses. Trimming punches holes
 * in a chunk, and tells the kernel not to fill them in again to make a huge page. Where the
 * system's pages are larger than ours, one goes back when the last of ours in it is trimmed.
 */
#include "base/pages.h"

#include <sanitizer/asan_interface.h>
#include <stdint.h>
#include <sys/mman.h>

#include "base/vm.h"

enum {
    CHUNK_BYTES = 2 << 20,
    CHUNK_PAGES = CHUNK_BYTES / PAGE_BYTES,
    SMALL_CHUNKS = 4, /* a pool this small is not worth rounding up to huge pages */
    IDLE_KEPT = 64,
};

struct page_set {
    uint64_t bits[CHUNK_PAGES / 64];
    size_t count;
};

struct chunk {
    LIST_ENTRY(chunk) idle_link, absent_link;
    struct page_set idle, absent;
};

static bool set_has(const struct page_set *s, size_t i)
{
    return s->bits[i / 64] >> (i % 64) & 1;
}

static void set_add(struct page_set *s, size_t i)
{
    s->bits[i / 64] |= (uint64_t)1 << (i % 64);
    s->count++;
}

/* Removes the lowest member of a set that has one. */
static size_t set_pop(struct page_set *s)
{
    size_t word = 0;
    while (!s->bits[word])
        word++;
    const size_t bit = (size_t)__builtin_ctzll(s->bits[word]);
    s->bits[word] &= s->bits[word] - 1;
    s->count--;
    return word * 64 + bit;
}

static char *page_at(struct chunk *c, size_t i)
{
    return (char *)c + i * PAGE_BYTES;
}

static bool add_chunk(struct pages *p)
{
    char *map = vm_map(2 * CHUNK_BYTES);
    if (!map)
        return false;
    /* Mappings grow downwards: keeping the top lets neighbouring chunks share one. */
    const size_t lead = CHUNK_BYTES - (uintptr_t)map % CHUNK_BYTES;
    vm_unmap(map, lead);
    if (lead < CHUNK_BYTES)
        vm_unmap(map + lead + CHUNK_BYTES, CHUNK_BYTES - lead);

    struct chunk *c = (void *)(map + lead);
    madvise(c, CHUNK_BYTES, ++p->chunks > SMALL_CHUNKS ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
    for (size_t i = 1; i < CHUNK_PAGES; i++)
        set_add(&c->absent, i);
    LIST_INSERT_HEAD(&p->with_absent, c, absent_link);
    return true;
}

static void drop_chunk(struct pages *p, struct chunk *c)
{
    if (c->idle.count)
        LIST_REMOVE(c, idle_link);
    if (c->absent.count)
        LIST_REMOVE(c, absent_link);
    p->idle -= c->idle.count;
    p->chunks--;
    ASAN_UNPOISON_MEMORY_REGION(c, CHUNK_BYTES);
    vm_unmap(c, CHUNK_BYTES);
}

void pages_fini(struct pages *p)
{
    while (!LIST_EMPTY(&p->with_idle))
        drop_chunk(p, LIST_FIRST(&p->with_idle));
    while (!LIST_EMPTY(&p->with_absent))
        drop_chunk(p, LIST_FIRST(&p->with_absent));
}

void *pages_take(struct pages *p)
{
    char *page;
    struct chunk *c = LIST_FIRST(&p->with_idle);
    if (c) {
        page = page_at(c, set_pop(&c->idle));
        p->idle--;
        if (!c->idle.count)
            LIST_REMOVE(c, idle_link);
    } else {
        if (LIST_EMPTY(&p->with_absent) && !add_chunk(p))
            return NULL;
        c = LIST_FIRST(&p->with_absent);
        page = page_at(c, set_pop(&c->absent));
        if (!c->absent.count)
            LIST_REMOVE(c, absent_link);
    }
    ASAN_UNPOISON_MEMORY_REGION(page, PAGE_BYTES);
    return page;
}

void pages_give(struct pages *p, void *page)
{
    const size_t offset = (uintptr_t)page % CHUNK_BYTES;
    struct chunk *c = (void *)((char *)page - offset);
    if (!c->idle.count)
        LIST_INSERT_HEAD(&p->with_idle, c, idle_link);
    set_add(&c->idle, offset / PAGE_BYTES);
    p->idle++;
    ASAN_POISON_MEMORY_REGION(page, PAGE_BYTES);
}

/* Trims the lowest idle page, and those that only free pages part from it. */
static void trim_first_run(struct chunk *c)
{
    const size_t first = set_pop(&c->idle);
    size_t last = first, free_from = first, free_to = first + 1;
    set_add(&c->absent, first);
    while (set_has(&c->absent, free_from - 1)) /* page 0 never is */
        free_from--;
    for (; free_to < CHUNK_PAGES; free_to++) {
        if (set_has(&c->idle, free_to))
            set_add(&c->absent, last = set_pop(&c->idle));
        else if (!set_has(&c->absent, free_to))
            break;
    }
    vm_discard(page_at(c, first), page_at(c, last + 1), page_at(c, free_from), page_at(c, free_to));
}

bool pages_trim(struct pages *p)
{
    if (p->idle <= IDLE_KEPT)
        return false;
    struct chunk *c = LIST_FIRST(&p->with_idle);
    if (c->idle.count + c->absent.count == CHUNK_PAGES - 1) {
        drop_chunk(p, c);
        return true;
    }

    LIST_REMOVE(c, idle_link);
    if (!c->absent.count)
        LIST_INSERT_HEAD(&p->with_absent, c, absent_link);
    p->idle -= c->idle.count;
    madvise(c, CHUNK_BYTES, MADV_NOHUGEPAGE);
    while (c->idle.count)
        trim_first_run(c);
    return true;
}
