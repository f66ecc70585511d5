#include "tests/trees/model.h"

#include "tests/trees/unit.h"

enum { KEY_MAX = 1 << 20, SERIALS_MAX = 1 << 18, NOISE_SHIFTS = 4093 };
enum fate { HELD, DUE, RELEASED };

/* Values are windows on the same noise, so none needs storing. A tagged one names itself. */
static struct tree_value bytes_of(struct model_value v)
{
    static char noise[MODEL_VALUE_MAX + NOISE_SHIFTS], tagged[MODEL_VALUE_MAX];
    static struct random random;
    if (random.state == 0)
        for (size_t i = 0; i < sizeof noise; i++)
            noise[i] = (char)random_next(&random);
    const char *window = noise + v.serial % NOISE_SHIFTS;
    if (v.tag == 0)
        return (struct tree_value){{window, v.len}, 0};
    memcpy(tagged, window, v.len);
    memcpy(tagged, &v.serial, sizeof v.serial);
    return (struct tree_value){{tagged, v.len}, v.tag};
}

static void expect_bytes(struct tree_value got, struct model_value want)
{
    require(got.tag == want.tag);
    require(slice_equal(got.bytes, bytes_of(want).bytes));
}

static void release(void *context, struct tree_value value)
{
    struct model *m = context;
    struct model_value v = {.len = (uint32_t)value.bytes.len, .tag = value.tag};
    require(v.tag > 0 && v.len >= sizeof v.serial);
    memcpy(&v.serial, value.bytes.ptr, sizeof v.serial);
    require(v.serial < m->serials && m->fates[v.serial] == DUE);
    expect_bytes(value, v);
    m->fates[v.serial] = RELEASED;
    m->due--;
}

static void condemn(struct model *m, struct model_value v)
{
    m->fates[v.serial] = v.tag ? DUE : RELEASED;
    m->due += v.tag > 0;
}

static bool refuse(void *context)
{
    struct model *m = context;
    m->allocations++;
    return m->refuse_at > 0 &&
           (m->keep_refusing ? m->allocations >= m->refuse_at : m->allocations == m->refuse_at);
}

static int compare_keys(const void *a, const void *b)
{
    return slice_compare(*(const struct slice *)a, *(const struct slice *)b);
}

/* Each key has a block of its exact size, so that a sanitizer sees a read past its end. */
static void make_keys(struct model *m, key_maker *make, size_t count)
{
    static char scratch[KEY_MAX];
    for (size_t i = 0; i < count; i++) {
        const size_t len = make(scratch, i, &m->random);
        char *copy = malloc(max_size(len, 1));
        require(copy);
        m->keys[i] = (struct slice){memcpy(copy, scratch, len), len};
    }
    qsort(m->keys, count, sizeof *m->keys, compare_keys);
    for (size_t i = 0; i < count; i++) {
        if (m->key_count > 0 && slice_equal(m->keys[m->key_count - 1], m->keys[i]))
            free((char *)m->keys[i].ptr);
        else
            m->keys[m->key_count++] = m->keys[i];
    }
}

void model_init(struct model *m, struct tree_options options, uint64_t seed, key_maker *make,
                size_t count)
{
    *m = (struct model){
        .heap = {.refuse = refuse, .context = m},
        .random = {seed},
        .keys = calloc(count, sizeof *m->keys),
        .values = calloc(count, sizeof *m->values),
        .present = calloc(count, sizeof *m->present),
        .fates = malloc(SERIALS_MAX),
    };
    require(m->keys && m->values && m->present && m->fates);
    make_keys(m, make, count);
    options.heap = &m->heap;
    options.release = release;
    options.context = m;
    m->tree = tree_new(&options);
    require(m->tree);
}

void model_fini(struct model *m)
{
    model_expect_all(m);
    for (size_t i = 0; i < m->size; i++)
        condemn(m, m->values[m->present[i]]);
    tree_free(m->tree);
    assert_int_equal(m->due, 0);
    assert_int_equal(m->heap.used, 0);
    heap_fini(&m->heap);
    for (size_t i = 0; i < m->key_count; i++)
        free((char *)m->keys[i].ptr);
    free(m->keys);
    free(m->values);
    free(m->present);
    free(m->fates);
}

size_t model_rank(const struct model *m, size_t key)
{
    size_t low = 0, high = m->size;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (m->present[middle] < key)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

bool model_has(const struct model *m, size_t key)
{
    const size_t rank = model_rank(m, key);
    return rank < m->size && m->present[rank] == key;
}

/* Moves the array's tail from one position to another. */
static void shift(struct model *m, size_t from, size_t to)
{
    memmove(m->present + to, m->present + from, (m->size - from) * sizeof *m->present);
    m->size = m->size - from + to;
}

static void expect_totals(const struct model *m)
{
    assert_int_equal(tree_size(m->tree), m->size);
    assert_int_equal(tree_bytes(m->tree), m->heap.used);
}

bool model_put(struct model *m, size_t key, size_t len, uint8_t tag, struct tree_probe *probe)
{
    require(m->serials < SERIALS_MAX && len <= MODEL_VALUE_MAX);
    const struct model_value old = m->values[key];
    const struct model_value v = {m->serials++, (uint32_t)len, len < sizeof v.serial ? 0 : tag};
    const bool had = model_has(m, key);
    m->fates[v.serial] = HELD;
    if (had)
        condemn(m, old);

    /* A copy, as checking a released value reuses the space that bytes_of lends. */
    static char copy[MODEL_VALUE_MAX];
    const struct tree_value value = {{memcpy(copy, bytes_of(v).bytes.ptr, len), len}, v.tag};
    const enum tree_status status =
        probe ? tree_put_at(m->tree, probe, value) : tree_put(m->tree, m->keys[key], value);

    if (status == TREE_NOMEM) {
        require(m->refuse_at > 0 && m->allocations >= m->refuse_at);
        require(!had || len > old.len);
        if (had && old.tag) {
            require(m->fates[old.serial] == DUE);
            m->fates[old.serial] = HELD;
            m->due--;
        }
    } else if (had) {
        require(status == TREE_REPLACED && m->fates[old.serial] == RELEASED);
        m->values[key] = v;
    } else {
        require(status == TREE_ADDED);
        const size_t rank = model_rank(m, key);
        shift(m, rank, rank + 1);
        m->present[rank] = (uint32_t)key;
        m->values[key] = v;
    }
    expect_totals(m);
    return status != TREE_NOMEM;
}

void model_delete(struct model *m, size_t key)
{
    const bool had = model_has(m, key);
    if (had) {
        const size_t rank = model_rank(m, key);
        condemn(m, m->values[key]);
        shift(m, rank + 1, rank);
    }
    require(tree_delete(m->tree, m->keys[key]) == had);
    require(!had || m->fates[m->values[key].serial] == RELEASED);
    expect_totals(m);
}

void model_delete_range(struct model *m, size_t from, size_t to)
{
    const size_t end = min_size(to, m->size);
    for (size_t i = from; i < end; i++)
        condemn(m, m->values[m->present[i]]);
    if (from < end)
        shift(m, end, from);
    tree_delete_range(m->tree, from, to);
    expect_totals(m);
}

size_t model_sweep(struct model *m, size_t budget)
{
    size_t calls = 1;
    for (; tree_sweep(m->tree, budget); calls++)
        require(calls < SERIALS_MAX);
    assert_int_equal(m->due, 0);
    expect_totals(m);
    return calls;
}

void model_refuse(struct model *m, size_t nth, bool persistently)
{
    m->allocations = 0;
    m->refuse_at = nth;
    m->keep_refusing = persistently;
}

bool model_relent(struct model *m)
{
    const bool failed = m->allocations >= m->refuse_at;
    m->refuse_at = 0;
    return failed;
}

void model_expect_key(const struct model *m, size_t key)
{
    const bool present = model_has(m, key);
    struct tree_value value;
    size_t rank;
    require(tree_get(m->tree, m->keys[key], &value) == present);
    if (present)
        expect_bytes(value, m->values[key]);
    require(tree_rank(m->tree, m->keys[key], &rank) == present);
    assert_int_equal(rank, model_rank(m, key));
}

void model_expect_probe(const struct model *m, struct tree_probe *probe, size_t key)
{
    const size_t rank = probe->by_rank ? probe->rank : model_rank(m, key);
    const bool present = probe->by_rank ? rank < m->size : model_has(m, key);
    require(tree_locate(m->tree, probe) == present && probe->found == present);
    assert_int_equal(probe->rank, rank);
    if (present)
        expect_bytes(probe->value, m->values[m->present[rank]]);
    struct tree_cursor c;
    model_expect_scan(m, &c, tree_open(m->tree, probe, &c), rank, TREE_FORWARD, 0);
}

void model_expect_scan(const struct model *m, struct tree_cursor *c, bool on, size_t rank,
                       enum tree_direction direction, size_t steps)
{
    for (;; steps--) {
        require(on == (rank < m->size));
        if (!on)
            return;
        require(slice_equal(c->key, m->keys[m->present[rank]]));
        expect_bytes(c->value, m->values[m->present[rank]]);
        if (steps == 0)
            return;
        on = tree_step(c, direction);
        rank = direction == TREE_FORWARD ? rank + 1 : rank - 1;
    }
}

void model_expect_sound(const struct model *m)
{
    expect_sound(m->tree);
    expect_totals(m);
}

void model_expect_all(const struct model *m)
{
    const size_t last = m->size - 1;
    struct tree_cursor c;
    model_expect_sound(m);
    model_expect_scan(m, &c, tree_select(m->tree, 0, &c), 0, TREE_FORWARD, SIZE_MAX);
    model_expect_scan(m, &c, tree_select(m->tree, last, &c), last, TREE_BACKWARD, SIZE_MAX);
}
