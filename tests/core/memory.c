/*
 * The pool of pages and the arena, on systems with pages of 4, 16 and 64 KiB. The system calls are
 * wrapped to align and round as such a kernel does.
 */
#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/arena.h"
#include "base/random.h"
#include "tests/trees/unit.h"

enum { MB = 1 << 20, PAGE_MAX = 64 * 1024 };

/* ---- The system ---- */

static size_t system_page;
static size_t mapped;    /* bytes */
static size_t discarded; /* the most that one call gave back */

long __real_sysconf(int name);
long __wrap_sysconf(int name);
void *__real_mmap64(void *at, size_t bytes, int protection, int flags, int fd, off_t offset);
void *__wrap_mmap64(void *at, size_t bytes, int protection, int flags, int fd, off_t offset);
int __real_munmap(void *map, size_t bytes);
int __wrap_munmap(void *map, size_t bytes);
void *__wrap_mremap(void *map, size_t bytes, size_t new_bytes, int flags);
int __real_madvise(void *from, size_t bytes, int advice);
int __wrap_madvise(void *from, size_t bytes, int advice);

long __wrap_sysconf(int name)
{
    return name == _SC_PAGESIZE ? (long)system_page : __real_sysconf(name);
}

void *__wrap_mmap64(void *at, size_t bytes, int protection, int flags, int fd, off_t offset)
{
    bytes = round_up(bytes, system_page);
    char *map = __real_mmap64(at, bytes + PAGE_MAX, protection, flags, fd, offset);
    require(map != MAP_FAILED);
    const size_t lead = round_up((uintptr_t)map, PAGE_MAX) - (uintptr_t)map;
    if (lead > 0)
        __real_munmap(map, lead);
    __real_munmap(map + lead + bytes, PAGE_MAX - lead);
    __real_madvise(map + lead, bytes, MADV_NOHUGEPAGE);
    mapped += bytes;
    return map + lead;
}

int __wrap_munmap(void *map, size_t bytes)
{
    require((uintptr_t)map % system_page == 0);
    mapped -= round_up(bytes, system_page);
    return __real_munmap(map, round_up(bytes, system_page));
}

void *__wrap_mremap(void *map, size_t bytes, size_t new_bytes, int flags)
{
    require(flags == MREMAP_MAYMOVE && new_bytes > bytes);
    void *moved =
        __wrap_mmap64(NULL, new_bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    memcpy(moved, map, bytes);
    __wrap_munmap(map, bytes);
    return moved;
}

int __wrap_madvise(void *from, size_t bytes, int advice)
{
    if ((uintptr_t)from % system_page != 0) {
        errno = EINVAL;
        return -1;
    }
    if (advice != MADV_DONTNEED)
        return 0;
    discarded = max_size(discarded, bytes);
    return __real_madvise(from, round_up(bytes, system_page), advice);
}

/* Whether the system's page that holds this byte is mapped, and in memory. */
static bool is_resident(const void *byte)
{
    const size_t real_page = (size_t)__real_sysconf(_SC_PAGESIZE);
    unsigned char status;
    return mincore((void *)round_down((uintptr_t)byte, real_page), 1, &status) == 0 && status & 1;
}

/* ---- Pages ---- */

static void expect_filled(const char *bytes, size_t size, char fill)
{
    require(size == 0 || (bytes[0] == fill && memcmp(bytes, bytes + 1, size - 1) == 0));
}

static char fill_of(size_t i)
{
    return (char)(1 + i % 100);
}

static void trimming_spares_the_pages_in_use(void **state)
{
    (void)state;
    enum { COUNT = 3000 };
    static char *pages[COUNT];
    struct pages pool = {0};
    struct random r = {1};
    for (size_t i = 0; i < COUNT; i++)
        pages[i] = memset(pages_take(&pool), fill_of(i), PAGE_BYTES);

    for (size_t left = COUNT; left > 0;) {
        for (size_t i = 0; i < COUNT; i++) {
            if (pages[i] && random_below(&r, 3) == 0) {
                pages_give(&pool, pages[i]);
                pages[i] = NULL;
                left--;
            }
        }
        while (pages_trim(&pool))
            continue;
        for (size_t i = 0; i < COUNT; i++)
            if (pages[i])
                expect_filled(pages[i], PAGE_BYTES, fill_of(i));
    }
    pages_fini(&pool);
    assert_int_equal(mapped, 0);
}

static void pages_that_are_freed_one_by_one_go_back_together(void **state)
{
    (void)state;
    enum { COUNT = 4096, KEPT_EVERY = 256, STRIDE = 16 };
    static char *pages[COUNT];
    struct pages pool = {0};
    for (size_t i = 0; i < COUNT; i++)
        pages[i] = memset(pages_take(&pool), 1, PAGE_BYTES);
    for (size_t round = 0; round < STRIDE; round++) {
        for (size_t i = round; i < COUNT; i += STRIDE)
            if (i % KEPT_EVERY != 0)
                pages_give(&pool, pages[i]);
        while (pages_trim(&pool))
            continue;
    }
    size_t resident = 0;
    for (size_t i = 0; i < COUNT; i++)
        resident += is_resident(pages[i]);
    assert_in_range(resident, COUNT / KEPT_EVERY, COUNT / 3);

    for (size_t i = 0; i < COUNT; i += KEPT_EVERY)
        pages_give(&pool, pages[i]);
    pages_fini(&pool);
}

/* ---- The arena ---- */

static void trim_all(struct arena *a)
{
    arena_age(a);
    arena_age(a);
    while (arena_trim(a))
        continue;
}

static size_t any_size(struct random *r)
{
    static const size_t bounds[] = {40, 40, 600, 600, 3000, 3000, 9000, 100000};
    if (random_below(r, 500) == 0)
        return random_below(r, 3 * MB);
    return random_below(r, bounds[random_below(r, COUNT_OF(bounds))]);
}

static void blocks_keep_their_bytes_and_all_memory_comes_back(void **state)
{
    (void)state;
    enum { COUNT = 1000, STEPS = 40000 };
    char *blocks[COUNT] = {0};
    size_t sizes[COUNT] = {0};
    struct arena *a = arena_new();
    struct random r = {1};
    for (size_t step = 0; step < STEPS; step++) {
        const size_t i = random_below(&r, COUNT);
        const bool thinning = step / (STEPS / 8) % 2;
        expect_filled(blocks[i], sizes[i], fill_of(i));
        if (random_below(&r, 10) < (thinning ? 9 : 3)) {
            arena_release(a, blocks[i]);
            blocks[i] = NULL;
            sizes[i] = 0;
        } else {
            const size_t size = any_size(&r);
            blocks[i] = arena_resize(a, blocks[i], size);
            require(blocks[i] && (uintptr_t)blocks[i] % 16 == 0);
            require(arena_block_size(blocks[i]) > size);
            expect_filled(blocks[i], min_size(size, sizes[i]), fill_of(i));
            memset(blocks[i], fill_of(i), sizes[i] = size);
        }
        if (step % 50 == 0)
            arena_age(a);
        arena_trim(a);
    }
    for (size_t i = 0; i < COUNT; i++)
        arena_release(a, blocks[i]);
    trim_all(a);
    assert_int_equal(mapped, 0);
    arena_free(a);
}

static void a_hole_is_used_again_for_a_block_of_its_size(void **state)
{
    (void)state;
    enum { COUNT = 5000, SIZE = 1030 };
    static char *blocks[COUNT];
    struct arena *a = arena_new();
    for (size_t i = 0; i < COUNT; i++)
        assert_in_range(arena_block_size(blocks[i] = arena_resize(a, NULL, SIZE)), SIZE, SIZE + 48);
    const size_t before = mapped;
    for (size_t i = 0; i < COUNT; i += 2)
        arena_release(a, blocks[i]);
    for (size_t i = 0; i < COUNT; i += 2)
        blocks[i] = arena_resize(a, NULL, SIZE);
    assert_int_equal(mapped, before);
    assert_null(arena_resize(a, blocks[0], SIZE_MAX));
    for (size_t i = 0; i < COUNT; i++)
        arena_release(a, blocks[i]);
    arena_free(a);
    assert_int_equal(mapped, 0);
}

static void ever_larger_blocks_leave_nothing_behind(void **state)
{
    (void)state;
    struct arena *a = arena_new();
    for (size_t size = 2 * MB; size < 8 * MB; size += PAGE_MAX) {
        arena_release(a, arena_resize(a, arena_resize(a, NULL, size), size + PAGE_MAX / 2));
        assert_in_range(mapped, size, 3 * size);
    }
    arena_free(a);
}

static void free_memory_goes_back_in_steps_once_it_has_aged(void **state)
{
    (void)state;
    enum { COUNT = 20000, SIZE = 1000, KEPT_EVERY = 1000 };
    static char *blocks[COUNT];
    struct arena *a = arena_new();
    for (size_t i = 0; i < COUNT; i++)
        blocks[i] = memset(arena_resize(a, NULL, SIZE), 1, SIZE);
    arena_release(a, memset(arena_resize(a, NULL, 16 * MB), 1, 16 * MB));
    for (size_t i = 0; i < COUNT; i++)
        if (i * 7919 % COUNT % KEPT_EVERY != 0)
            arena_release(a, blocks[i * 7919 % COUNT]);
    arena_age(a);
    assert_false(arena_trim(a));

    discarded = 0;
    trim_all(a);
    assert_in_range(discarded, system_page, MB + 2 * system_page);
    size_t resident = 0;
    for (size_t i = 0; i < COUNT; i++)
        resident += is_resident(blocks[i]);
    assert_in_range(resident, COUNT / KEPT_EVERY, COUNT / 6);
    for (size_t i = 0; i < COUNT; i += KEPT_EVERY)
        arena_release(a, blocks[i]);
    arena_free(a);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(trimming_spares_the_pages_in_use),
        cmocka_unit_test(pages_that_are_freed_one_by_one_go_back_together),
        cmocka_unit_test(blocks_keep_their_bytes_and_all_memory_comes_back),
        cmocka_unit_test(a_hole_is_used_again_for_a_block_of_its_size),
        cmocka_unit_test(ever_larger_blocks_leave_nothing_behind),
        cmocka_unit_test(free_memory_goes_back_in_steps_once_it_has_aged),
    };
    int failures = 0;
    for (system_page = (size_t)__real_sysconf(_SC_PAGESIZE); system_page <= PAGE_MAX;
         system_page *= 4) {
        print_message("pages of %zu bytes\n", system_page);
        failures += cmocka_run_group_tests(tests, NULL, NULL);
    }
    return failures;
}
