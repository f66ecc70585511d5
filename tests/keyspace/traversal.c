/* A traversal misses no key that stays, and ends however keys arrive. */
#include <stdio.h>

#include "base/random.h"
#include "server/keyspace/traversal.h"
#include "tests/trees/unit.h"

struct fixture {
    struct heap heap;
    struct tree *trees[TRAVERSAL_TREES];
    struct bookmark bookmark;
};

static void fixture_init(struct fixture *f)
{
    f->heap = (struct heap){0};
    for (size_t i = 0; i < TRAVERSAL_TREES; i++)
        require(f->trees[i] = tree_new(&(struct tree_options){tree_kinds[0], .heap = &f->heap}));
    bookmark_init(&f->bookmark, &f->heap);
}

static void fixture_fini(struct fixture *f)
{
    for (size_t i = 0; i < TRAVERSAL_TREES; i++)
        tree_free(f->trees[i]);
    bookmark_fini(&f->bookmark);
    heap_fini(&f->heap);
}

static void put(struct tree *t, struct slice key, uint8_t number)
{
    require(tree_put(t, key, (struct tree_value){{(const char *)&number, 1}, 0}) != TREE_NOMEM);
}

/* Counts each key's visits by the number in its value. False at the end. */
static bool visit(struct fixture *f, size_t count, size_t room, size_t *visits)
{
    struct traversal t;
    for (traversal_resume(&t, &f->bookmark, f->trees[0], f->trees[1]); t.at; traversal_step(&t)) {
        if (count-- == 0) {
            require(traversal_pause(&t, room) && buffer_length(&f->bookmark.gaps) <= room);
            return true;
        }
        visits[(uint8_t)t.at->value.bytes.ptr[0]]++;
    }
    return false;
}

enum { KEYS = 121 }; /* all of up to four bytes, from three */

static struct slice key_numbered(size_t n, char to[4])
{
    size_t len = 0;
    for (; n > 0; n = (n - 1) / 3)
        to[len++] = "\0a\xff"[(n - 1) % 3];
    return (struct slice){to, len};
}

/* Deletes a key, or puts it into either tree. Returns whether it is there. */
static bool change(struct fixture *f, size_t n, struct random *r)
{
    char bytes[4];
    const struct slice key = key_numbered(n, bytes);
    const size_t home = random_below(r, TRAVERSAL_TREES + 1);
    for (size_t i = 0; i < TRAVERSAL_TREES; i++)
        if (i == home)
            put(f->trees[i], key, (uint8_t)n);
        else
            tree_delete(f->trees[i], key);
    return home < TRAVERSAL_TREES;
}

static void what_stays_is_visited_once(void **state)
{
    (void)state;
    struct random r = {1};
    for (size_t round = 0; round < 500; round++) {
        struct fixture f;
        bool stays[KEYS];
        size_t visits[KEYS] = {0};
        fixture_init(&f);
        for (size_t n = 0; n < KEYS; n++)
            stays[n] = random_below(&r, 4) <= round % 4 && change(&f, n, &r);
        while (visit(&f, random_below(&r, 4), round % 3 ? SIZE_MAX : 40, visits)) {
            for (size_t i = random_below(&r, 8); i > 0; i--) {
                const size_t n = random_below(&r, KEYS);
                stays[n] &= change(&f, n, &r);
            }
        }
        for (size_t n = 0; n < KEYS; n++)
            assert_in_range(visits[n], stays[n], 1);
        fixture_fini(&f);
    }
}

static void enqueue(struct fixture *f, size_t queue, size_t n)
{
    char key[32];
    put(f->trees[0], (struct slice){key, (size_t)sprintf(key, "queue%zu:%06zu", queue, n)}, 0);
}

static void queues_that_grow_faster_are_left_behind(void **state)
{
    (void)state;
    enum { QUEUES = 3, LENGTH = 200, PAGE = 10 };
    static const char *const neighbours[] = {"a", "z", "queue2:999999", "queue0:001500!"};
    for (size_t i = 0; i < COUNT_OF(neighbours); i++) {
        struct fixture f;
        size_t visits[2] = {0}, tail = 0;
        fixture_init(&f);
        put(f.trees[i % 2], slice_of(neighbours[i]), 1);
        do {
            require(tail < 100 * LENGTH);
            for (const size_t end = tail + (tail ? PAGE + 1 : LENGTH); tail < end; tail++)
                for (size_t queue = 0; queue < QUEUES; queue++)
                    enqueue(&f, queue, tail);
        } while (visit(&f, PAGE, SIZE_MAX, visits));
        require(visits[0] >= QUEUES * LENGTH && visits[1] == 1);
        fixture_fini(&f);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_stays_is_visited_once),
        cmocka_unit_test(queues_that_grow_faster_are_left_behind),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
