/* Walks in tiny slices under random changes, and the backlog. ORDIS_ROUNDS asks for more. */
#include "base/random.h"
#include "server/codec/effects.h"
#include "server/keyspace/internal.h"
#include "server/keyspace/label.h"
#include "server/keyspace/snapshot.h"
#include "server/replication/backlog.h"
#include "tests/durable/keys.h"
#include "tests/trees/unit.h"

enum { DATABASES = 2, MEMBERS = 8, LONGEST = 3 * SHORT_STRING_MAX };

static const char *const keys[] = {"", "k", "ka", "kk", "kkk", "z"};

struct source {
    struct dataset *dataset;
    struct clock clock;
    struct buffer stream;
    bool is_replica, prefers_maps;
    char labels[MEMBERS][LABEL_BYTES_MAX];
    struct random random;
    char noise[PACKED_BYTES_MAX + LONGEST];
};

static void record(void *context, struct keyspace *ks, const struct effect *effect)
{
    struct source *s = context;
    size_t database = 0;
    effect_select(effect_encode, &s->stream, &database, keyspace_number(ks));
    if (effect->kind == EFFECT_REPLACE)
        keyspace_describe(ks, effect->key, effect_encode, &s->stream);
    else if (effect_is_stored(effect))
        effect_encode(&s->stream, effect);
    effect_select(effect_encode, &s->stream, &database, 0);
}

static size_t below(struct source *s, size_t bound)
{
    return (size_t)random_below(&s->random, bound);
}

static struct slice any_key(struct source *s)
{
    return slice_of(keys[below(s, COUNT_OF(keys))]);
}

/* The longer members make a set into trees, which a walk can stop in the middle of. */
static struct effect any_effect(struct source *s)
{
    static const enum effect_kind kinds[] = {
        EFFECT_SET,  EFFECT_PATCH, EFFECT_PATCH, EFFECT_DEADLINE, EFFECT_DEADLINE, EFFECT_ZADD,
        EFFECT_ZADD, EFFECT_ZADD,  EFFECT_ZADD,  EFFECT_ZADD,     EFFECT_ZREM,     EFFECT_ZREM,
    };
    struct effect e = {.kind = kinds[below(s, COUNT_OF(kinds))],
                       .key = any_key(s),
                       .bytes = SLICE(""),
                       .offset = 0};
    if (e.kind == EFFECT_ZADD || e.kind == EFFECT_ZREM) {
        const size_t member = below(s, MEMBERS);
        e.bytes = (struct slice){s->noise + member % 3, member + member % 2 * PACKED_BYTES_MAX};
        e.score = (double)below(s, 5);
    } else if (e.kind != EFFECT_DEADLINE) {
        e.bytes = (struct slice){s->noise + below(s, LONGEST), below(s, LONGEST)};
    }
    if (e.kind == EFFECT_PATCH)
        e.offset = below(s, LONGEST);
    else if (e.kind == EFFECT_DEADLINE || e.kind == EFFECT_SET)
        e.deadline = below(s, 2) ? s->clock.unix_ms + 1 + (int64_t)below(s, 20) : NO_DEADLINE;
    return e;
}

/* The longer fields make a hash or a set into a tree, and the longer elements a list. */
static struct slice any_field(struct source *s, enum effect_kind put)
{
    const size_t n = below(s, MEMBERS);
    if (put == EFFECT_LSET)
        return label_encode(s->labels[n], (struct label){(int64_t)n / 2 - 2, n % 2});
    return (struct slice){s->noise + n % 3, n + n % 2 * LONGEST};
}

/* Mostly of the type that the key has, so that it grows. */
static struct effect any_map_effect(struct source *s, struct keyspace *ks)
{
    static const enum effect_kind puts[TYPES] = {
        [TYPE_HASH] = EFFECT_HSET, [TYPE_SET] = EFFECT_SADD, [TYPE_LIST] = EFFECT_LSET};
    struct effect e = {.kind = EFFECT_HSET + below(s, 3), .key = any_key(s), .value = SLICE("")};
    const struct tree_value *value = keyspace_find(ks, e.key);
    if (value && value_is_map(*value) && below(s, 20))
        e.kind = puts[value_type(*value)];
    e.bytes = any_field(s, e.kind);
    const size_t choice = below(s, 10);
    if (choice == 0) {
        e.value = any_field(s, e.kind);
        e.kind = EFFECT_REMOVE_RANGE;
    } else if (choice < 3) {
        e.kind = EFFECT_REMOVE;
    } else if (e.kind != EFFECT_SADD) {
        e.value = (struct slice){s->noise + below(s, 9), below(s, 2) * below(s, 3 * LONGEST)};
    }
    return e;
}

static struct keyspace *any_database(struct source *s)
{
    return dataset_database(s->dataset, below(s, DATABASES));
}

static void rename_copy_or_move(struct source *s, struct keyspace *ks, struct slice from,
                                struct slice to)
{
    struct keyspace *into = below(s, 3) ? ks : any_database(s);
    if (into == ks && slice_equal(from, to))
        return;
    const bool is_taken = keyspace_find(into, from) != NULL;
    if (!keyspace_find(ks, from))
        return;
    if (into == ks && below(s, 4))
        require(keyspace_rename(ks, from, to));
    else if (!is_taken)
        require(keyspace_move(ks, from, into));
    else
        require(keyspace_copy(ks, from, into, to));
}

static void change(struct source *s)
{
    struct keyspace *ks = any_database(s);
    const struct slice from = any_key(s), to = any_key(s);
    const size_t choice = below(s, 100);
    struct effect e = s->prefers_maps && below(s, 10) ? any_map_effect(s, ks) : any_effect(s);
    s->clock.unix_ms += below(s, 50) == 0 ? -30 : 1;
    if (!s->is_replica && below(s, 20) == 0) /* as in a pause */
        ks->dataset->hiding = !ks->dataset->hiding;
    keyspace_reap(ks, below(s, 2));
    if (choice < 20 && !s->is_replica) {
        rename_copy_or_move(s, ks, from, to);
        return;
    }
    if (choice < 20) {
        e.kind = EFFECT_RENAME;
        e.bytes = from;
    } else if (choice > 94) {
        e.kind = choice == 99 ? EFFECT_FLUSH : choice > 96 ? EFFECT_DELETE : EFFECT_DELETE_RANGE;
        e.bytes = to;
    }
    if (s->is_replica) /* it passes on what it is sent */
        record(s, ks, &e);
    if (e.kind == EFFECT_DELETE_RANGE && !s->is_replica)
        keyspace_delete_span(ks, tree_span_between(ks->keys, e.key, e.bytes));
    else
        require(keyspace_apply(ks, &e));
}

static void list_with_hidden(struct buffer *to, struct keyspace *ks)
{
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        require(keyspace_unhide(ks, slice_of(keys[i])));
    list_keys(to, ks);
}

static void walk_once(struct source *s, struct dataset *copy, struct heap *heap)
{
    struct walk walk;
    walk_init(&walk, heap);
    buffer_truncate(&s->stream, 0);
    s->prefers_maps ^= below(s, 30) == 0;
    do {
        const size_t before = buffer_length(&s->stream);
        for (size_t n = below(s, 4); n > 0; n--)
            change(s);
        effects_tell_walk(&walk, slice_skip(buffer_slice(&s->stream), before));
    } while (walk_step(&walk, s->dataset, 1 + below(s, 200), effect_encode, &s->stream) ==
             WALK_MORE);
    walk_fini(&walk);

    dataset_flush(copy);
    dataset_sweep(copy, SIZE_MAX);
    dataset_sweep(s->dataset, SIZE_MAX);
    assert_null(dataset_check(s->dataset));
    require(effects_are_sound(buffer_slice(&s->stream)));
    require(effects_apply(copy, buffer_slice(&s->stream), false));
    struct buffer wanted = {.heap = heap}, got = {.heap = heap};
    for (size_t i = 0; i < DATABASES; i++) {
        list_with_hidden(&wanted, dataset_database(s->dataset, i));
        list_keys(&got, dataset_database(copy, i));
        require(slice_equal(buffer_slice(&wanted), buffer_slice(&got)));
    }
    buffer_fini(&wanted);
    buffer_fini(&got);
}

static void walk_under_changes(bool is_replica)
{
    const char *asked = getenv("ORDIS_ROUNDS");
    struct heap heap = {0};
    const struct tree_options options = {.kind = tree_kinds[0], .heap = &heap};
    struct source s = {
        .stream.heap = &heap, .clock.unix_ms = 1000, .random = {1}, .is_replica = is_replica};
    s.dataset = dataset_new(DATABASES, &options, &s.clock, &heap);
    struct dataset *copy = dataset_new(DATABASES, &options, &s.clock, &heap);
    require(s.dataset && copy);
    for (size_t i = 0; i < sizeof s.noise; i++)
        s.noise[i] = (char)('a' + below(&s, 26));
    s.dataset->hiding = is_replica;
    dataset_observe(s.dataset, is_replica ? NULL : record, &s);

    for (long round = asked ? strtol(asked, NULL, 10) : 6000; round > 0; round--)
        walk_once(&s, copy, &heap);
    dataset_free(s.dataset);
    dataset_free(copy);
    buffer_fini(&s.stream);
    assert_int_equal(heap.used, 0);
    heap_fini(&heap);
}

static void a_primary_walks_under_changes(void **state)
{
    (void)state;
    walk_under_changes(false);
}

static void a_replica_walks_its_hidden_keys_too(void **state)
{
    (void)state;
    walk_under_changes(true);
}

static bool refuse_now_and_then(void *random)
{
    return random_below(random, 200) == 0;
}

static void the_backlog_gives_whole_transactions_from_any_of_them(void **state)
{
    (void)state;
    enum { APPENDS = 4000, MOST = 5000, PERIOD = 251 };
    static char pattern[MOST + PERIOD];
    static uint64_t ends[APPENDS + 1];
    for (size_t i = 0; i < sizeof pattern; i++)
        pattern[i] = (char)(i % PERIOD);
    struct random r = {1};
    struct heap heap = {.refuse = refuse_now_and_then, .context = &r};
    struct backlog b;
    backlog_init(&b, &heap);

    for (size_t n = 1; n <= APPENDS; n++) {
        const size_t len = 1 + random_below(&r, MOST);
        backlog_append(&b, (struct slice){pattern + b.end % PERIOD, len});
        assert_int_equal(b.end, ends[n] = ends[n - 1] + len);
        const uint64_t start = b.start, kept = ends[n - min_size(n, 100)];
        backlog_trim(&b, kept);
        require(b.start <= max_size(start, kept) && b.end - b.start < 110 * MOST);

        size_t i = n - 1 - random_below(&r, min_size(n, 100));
        if (ends[i] < b.start)
            continue;
        const struct slice read = backlog_read(&b, ends[i]);
        const uint64_t end = ends[i] + read.len;
        assert_memory_equal(read.ptr, pattern + ends[i] % PERIOD, min_size(read.len, MOST));
        while (++i < n && ends[i] < end)
            continue;
        assert_int_equal(ends[i], end);
    }
    backlog_reset(&b, 0);
    assert_int_equal(heap.used, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_primary_walks_under_changes),
        cmocka_unit_test(a_replica_walks_its_hidden_keys_too),
        cmocka_unit_test(the_backlog_gives_whole_transactions_from_any_of_them),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
