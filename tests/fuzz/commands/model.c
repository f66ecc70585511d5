#include "tests/fuzz/commands/model.h"

static int by_bytes(const void *a, const void *b)
{
    return slice_compare(*(const struct slice *)a, *(const struct slice *)b);
}

/* Stems that are each other's prefixes, and too long for a leaf or for many in a packed set; edgy
 * endings. */
static void make_names(struct slice names[NAMES])
{
    enum { STEMS = 8, LONGEST = 600 };
    static const struct {
        char byte;
        size_t len;
    } stems[STEMS] = {{0, 0},    {'a', 1},       {'a', 2}, {'a', 20},
                      {'b', 63}, {'b', LONGEST}, {'c', 8}, {'\xff', 3}};
    static const char endings[] = "\0\1\n ()+-0123456789[*?\\AZdefxyz";
    static char text[NAMES][LONGEST + 1];
    for (size_t i = 0; i < NAMES; i++) {
        const size_t len = stems[i % STEMS].len, ending = i / STEMS;
        memset(text[i], stems[i % STEMS].byte, len);
        text[i][len] = (char)(ending < sizeof endings - 1 ? endings[ending] : '\xe0' + ending);
        names[i] = (struct slice){text[i], len + (ending < NAMES / STEMS - 1)};
    }
    qsort(names, NAMES, sizeof *names, by_bytes);
    for (size_t i = 1; i < NAMES; i++)
        require(!slice_equal(names[i - 1], names[i]));
}

struct slice name_of(unsigned name)
{
    static struct slice names[NAMES];
    if (!names[0].ptr)
        make_names(names);
    return names[name];
}

void *story_alloc(struct story *s, size_t size)
{
    void *block = heap_zalloc(s->blocks.heap, size);
    buffer_append(&s->blocks, (struct slice){(const char *)&block, sizeof block});
    return block;
}

void story_fini(struct story *s)
{
    for (void *block; buffer_length(&s->blocks) > 0; buffer_consume(&s->blocks, sizeof block)) {
        memcpy(&block, buffer_slice(&s->blocks).ptr, sizeof block);
        heap_free(s->blocks.heap, block);
    }
    buffer_fini(&s->blocks);
    buffer_fini(&s->words.out);
    buffer_fini(&s->requests.out);
    buffer_fini(&s->expected.out);
}

enum kind kind_of(const struct entry *e)
{
    if (e->string.ptr)
        return STRING;
    if (e->scores)
        return ZSET;
    if (e->fields)
        return HASH;
    if (e->members)
        return SET;
    return e->list ? LIST : ABSENT;
}

void story_expire(struct story *s)
{
    for (unsigned database = 0; database < DATABASES; database++) {
        struct entry *const keys = s->model.entries[database];
        for (struct entry *e = keys; e < keys + NAMES; e++)
            if (e->deadline && e->deadline <= s->now)
                *e = (struct entry){0};
    }
}

void put_bytes(struct story *s, struct slice word)
{
    reply_bulk(&s->words, word);
    s->word_count++;
}

void put(struct story *s, const char *format, ...)
{
    char text[128], *rest = text;
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);
    for (const char *word; (word = strtok_r(rest, " ", &rest));)
        put_bytes(s, slice_of(word));
}

bool put_perhaps(struct story *s, const char *word)
{
    const bool given = pick(s, 3) == 1;
    if (given)
        put_bytes(s, slice_of(word));
    return given;
}

unsigned put_name(struct story *s)
{
    const unsigned choice = pick(s, 12), name = choice < 8 ? choice * 33 : pick(s, NAMES);
    put_bytes(s, name_of(name));
    return name;
}

struct entry *put_key(struct story *s)
{
    return &keys_of(s)[put_name(s)];
}

struct entry *put_key_of(struct story *s, enum kind kind)
{
    struct view v = {.count = 0};
    for (unsigned key = 0; key < NAMES; key++)
        if (kind_of(&keys_of(s)[key]) == kind)
            v.names[v.count++] = key;
    const unsigned choice = pick(s, 256);
    if (v.count == 0 || choice % 4 == 0)
        return put_key(s);
    const unsigned key = v.names[choice / 4 % (unsigned)v.count];
    put_bytes(s, name_of(key));
    return &keys_of(s)[key];
}

struct slice put_value(struct story *s)
{
    static const size_t lengths[] = {0, 1, 7, 8, 9, 40, 255, 499, 500, 501, 3000};
    const unsigned kind = pick(s, COUNT_OF(lengths) + 2), seed = pick(s, 256);
    const bool is_text = kind < COUNT_OF(lengths);
    char *text = story_alloc(s, is_text ? lengths[kind] : NUMBER_TEXT_MAX);
    const struct slice value =
        is_text ? (struct slice){memset(text, (int)seed, lengths[kind]), lengths[kind]}
                : number_format(text, seed < 250 ? (int64_t)seed - 9 : INT64_MAX);
    put_bytes(s, value);
    return value;
}

void end_request(struct story *s)
{
    reply_array(&s->requests, s->word_count);
    buffer_append(&s->requests.out, buffer_slice(&s->words.out));
    buffer_truncate(&s->words.out, 0);
    s->word_count = 0;
}

bool expect_wrong_type(struct story *s, bool wrong)
{
    if (wrong)
        reply_error(&s->expected,
                    "WRONGTYPE Operation against a key holding the wrong kind of value");
    return wrong;
}

void expect_bytes(struct story *s, struct slice bytes)
{
    if (bytes.ptr)
        reply_bulk(&s->expected, bytes);
    else
        reply_null(&s->expected);
}

void expect_string(struct story *s, const struct entry *e)
{
    expect_bytes(s, e->string);
}

static void expect_figure(struct story *s, const char *name, struct decimal_sum figure, bool exists)
{
    char text[DECIMAL_TEXT_MAX];
    reply_text(&s->expected, name);
    expect_bytes(s, exists ? decimal_format(text, figure) : (struct slice){0});
}

void expect_summary(struct story *s, const struct summary *numbers, int count)
{
    const size_t n = numbers->count;
    reply_map(&s->expected, 6);
    reply_count_field(&s->expected, "count", n);
    reply_count_field(&s->expected, "skipped", (size_t)count - n);
    expect_figure(s, "sum", numbers->sum, true);
    expect_figure(s, "min", decimal_widen(numbers->min), n > 0);
    expect_figure(s, "max", decimal_widen(numbers->max), n > 0);
    expect_figure(s, "mean", decimal_widen(decimal_mean(numbers->sum, max_size(n, 1))), n > 0);
}

void view_reverse(struct view *v)
{
    const struct view was = *v;
    for (int i = 0; i < v->count; i++)
        v->names[i] = was.names[v->count - 1 - i];
}

void view_keep(struct view *v, int first, int last)
{
    int kept = 0;
    for (int i = 0; i < v->count; i++)
        if (first <= i && i <= last)
            v->names[kept++] = v->names[i];
    v->count = kept;
}

void put_limit(struct story *s, struct view *v)
{
    if (!put_perhaps(s, "LIMIT"))
        return;
    const int offset = (int)pick(s, 40), count = (int)pick(s, 40) - 1;
    put(s, "%d %d", offset, count);
    view_keep(v, offset, count < 0 ? NAMES : offset + count - 1);
}
