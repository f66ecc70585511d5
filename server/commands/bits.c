/* Strings as arrays of bits. Bit 0 is the highest of the first byte. */
#include "server/commands/strings.h"

static unsigned mask_of(size_t offset)
{
    return 0x80U >> (offset % 8);
}

static uint8_t byte_at(struct slice string, size_t i)
{
    return i < string.len ? (uint8_t)string.ptr[i] : 0;
}

static bool bit_at(struct slice string, size_t offset)
{
    return byte_at(string, offset / 8) & mask_of(offset);
}

/* ---- One bit ---- */

static bool parse_offset(struct call *c, size_t *offset)
{
    static const char complaint[] = "bit offset is not an integer or out of range";
    return call_at_least(c, c->argv[2], 0, complaint, offset) &&
           (*offset / 8 < (size_t)c->env->settings.max_bulk || call_error(c, "ERR %s", complaint));
}

static void run_getbit(struct call *c)
{
    size_t offset;
    struct slice string;
    if (parse_offset(c, &offset) && call_find_string(c, c->argv[1], &string, &(bool){false}))
        reply_integer(c->reply, bit_at(string, offset));
}

static void run_setbit(struct call *c)
{
    const bool bit = slice_equal(c->argv[3], SLICE("1"));
    size_t offset;
    struct slice string;
    if (!parse_offset(c, &offset))
        return;
    if (!bit && !slice_equal(c->argv[3], SLICE("0"))) {
        call_error(c, "ERR bit is not an integer or out of range");
        return;
    }
    if (!call_find_string(c, c->argv[1], &string, &(bool){false}))
        return;
    const unsigned old = byte_at(string, offset / 8), mask = mask_of(offset);
    const uint8_t byte = (uint8_t)(bit ? old | mask : old & ~mask);
    const bool changes = byte != old || offset / 8 >= string.len;
    if (changes &&
        !keyspace_patch(c->ks, c->argv[1], offset / 8, (struct slice){(const char *)&byte, 1})) {
        call_no_memory(c);
        return;
    }
    if (changes)
        call_notify(c, NOTIFY_STRING, "setbit", c->argv[1]);
    reply_integer(c->reply, (old & mask) != 0);
}

/* ---- A range of bits ---- */

/* Both ends are included. */
struct range {
    int64_t start, end;
    size_t unit; /* in bits */
};

static bool parse_unit(struct call *c, struct slice arg, struct range *r)
{
    if (slice_is(arg, "bit"))
        r->unit = 1;
    return r->unit == 1 || slice_is(arg, "byte") || call_syntax_error(c);
}

static struct span bits_in(struct slice string, struct range r)
{
    const size_t units = 8 * string.len / r.unit;
    const size_t from = min_size(string_index(r.start, units), units);
    const size_t to = min_size(string_index(r.end, units) + 1, units);
    return (struct span){from * r.unit, to * r.unit};
}

/* Whether a whole word of the span starts at that offset. */
static bool word_at(struct slice string, struct span bits, size_t offset, uint64_t *word)
{
    if (offset % 8 != 0 || offset + 64 > bits.to)
        return false;
    memcpy(word, string.ptr + offset / 8, sizeof *word);
    return true;
}

static size_t count_ones(struct slice string, struct span bits)
{
    size_t count = 0;
    for (size_t offset = bits.from; offset < bits.to;) {
        uint64_t word;
        for (; word_at(string, bits, offset, &word); offset += 64)
            count += (size_t)__builtin_popcountll(word);
        if (offset < bits.to)
            count += bit_at(string, offset++);
    }
    return count;
}

/* bits.to if there is none. */
static size_t find_bit(struct slice string, struct span bits, bool bit)
{
    const uint64_t without = bit ? 0 : UINT64_MAX;
    for (size_t offset = bits.from; offset < bits.to;) {
        uint64_t word;
        if (word_at(string, bits, offset, &word) && word == without)
            offset += 64;
        else if (bit_at(string, offset++) == bit)
            return offset - 1;
    }
    return bits.to;
}

static bool counts_backwards(struct range r)
{
    return r.start < 0 && r.end < 0 && r.start > r.end;
}

static bool parse_bitcount(struct call *c, struct range *r)
{
    if (c->argc == 2)
        return true;
    if (c->argc == 3 || c->argc > 5)
        return call_syntax_error(c);
    return call_integer(c, c->argv[2], &r->start) && call_integer(c, c->argv[3], &r->end) &&
           (c->argc == 4 || counts_backwards(*r) || parse_unit(c, c->argv[4], r));
}

static void run_bitcount(struct call *c)
{
    struct range r = {0, -1, .unit = 8};
    struct slice string;
    bool exists;
    if (call_find_string(c, c->argv[1], &string, &exists) && (!exists || parse_bitcount(c, &r)))
        reply_count(c->reply, counts_backwards(r) ? 0 : count_ones(string, bits_in(string, r)));
}

static bool parse_bitpos(struct call *c, struct range *r)
{
    if (c->argc > 6)
        return call_syntax_error(c);
    return (c->argc < 4 || call_integer(c, c->argv[3], &r->start)) &&
           (c->argc < 6 || parse_unit(c, c->argv[5], r)) &&
           (c->argc < 5 || call_integer(c, c->argv[4], &r->end));
}

static void run_bitpos(struct call *c)
{
    struct range r = {0, -1, .unit = 8};
    int64_t bit;
    struct slice string;
    bool exists;
    if (!call_integer(c, c->argv[2], &bit))
        return;
    if (bit != 0 && bit != 1) {
        call_error(c, "ERR The bit argument must be 1 or 0.");
        return;
    }
    if (!call_find_string(c, c->argv[1], &string, &exists) || (exists && !parse_bitpos(c, &r)))
        return;
    const struct span bits = bits_in(string, r);
    const size_t offset = find_bit(string, bits, bit);
    /* Unless the range was given an end, the string goes on with zeros. */
    const bool found_beyond = bit == 0 && (!exists || (c->argc < 5 && span_size(bits) > 0));
    reply_integer(c->reply, offset < bits.to || found_beyond ? (int64_t)offset : -1);
}

/* ---- Whole strings ---- */

enum logic { AND, OR, XOR, NOT };

static bool parse_logic(struct call *c, enum logic *logic)
{
    static const char *const names[] = {"and", "or", "xor", "not"};
    for (*logic = AND; !slice_is(c->argv[1], names[*logic]); ++*logic)
        if (*logic == NOT)
            return call_syntax_error(c);
    return *logic != NOT || c->argc == 4 ||
           call_error(c, "ERR BITOP NOT must be called with a single source key.");
}

static uint64_t apply(enum logic logic, uint64_t so_far, uint64_t word)
{
    if (logic == AND)
        return so_far & word;
    return logic == OR ? so_far | word : so_far ^ word;
}

static void fold(enum logic logic, char *result, struct slice string)
{
    size_t i = 0;
    for (; i + 8 <= string.len; i += 8)
        store_be64(result + i, apply(logic, load_be64(result + i), load_be64(string.ptr + i)));
    for (; i < string.len; i++)
        result[i] = (char)apply(logic, (uint8_t)result[i], (uint8_t)string.ptr[i]);
}

/* A shorter string goes on with zeros. NOT is XOR with ones. */
static bool combine(struct call *c, enum logic logic, size_t shortest, size_t longest)
{
    char *result = heap_alloc(&c->env->work, longest);
    if (!result)
        return false;
    const size_t ones = logic == AND || logic == NOT ? shortest : 0;
    memset(result, 0xff, ones);
    memset(result + ones, 0, longest - ones);
    for (size_t i = 3; i < c->argc; i++) {
        const struct tree_value *value = keyspace_peek(c->ks, c->argv[i]);
        if (value)
            fold(logic, result, value_string(*value));
    }
    const bool stored =
        keyspace_set(c->ks, c->argv[2], (struct slice){result, longest}, NO_DEADLINE);
    heap_free(&c->env->work, result);
    if (stored)
        call_notify(c, NOTIFY_STRING, "set", c->argv[2]);
    return stored;
}

static void run_bitop(struct call *c)
{
    enum logic logic;
    size_t shortest = SIZE_MAX, longest = 0;
    if (!parse_logic(c, &logic))
        return;
    for (size_t i = 3; i < c->argc; i++) {
        struct slice string;
        if (!call_find_string(c, c->argv[i], &string, &(bool){false}))
            return;
        shortest = min_size(shortest, string.len);
        longest = max_size(longest, string.len);
    }
    if (longest == 0 && keyspace_delete(c->ks, c->argv[2]))
        call_notify(c, NOTIFY_GENERIC, "del", c->argv[2]);
    if (longest == 0 || combine(c, logic, shortest, longest))
        reply_count(c->reply, longest);
    else
        call_no_memory(c);
}

static const struct command commands[] = {
    {.name = "getbit",
     .arity = 3,
     .flags = FAST_READ,
     .run = run_getbit,
     .usage = "key offset",
     .summary = "Give a bit of a string.",
     .since = "0.2.0",
     .keys = ONE_KEY},
    {.name = "setbit",
     .arity = 4,
     .flags = CMD_ADDS,
     .run = run_setbit,
     .usage = "key offset value",
     .summary = "Set or clear a bit of a string, and give what it was.",
     .since = "0.2.0",
     .keys = ONE_KEY},
    {.name = "bitcount",
     .arity = -2,
     .flags = CMD_READ,
     .run = run_bitcount,
     .usage = "key [start end [BYTE|BIT]]",
     .summary = "Count the bits that are set.",
     .since = "0.2.0",
     .keys = ONE_KEY},
    {.name = "bitpos",
     .arity = -3,
     .flags = CMD_READ,
     .run = run_bitpos,
     .usage = "key bit [start] [end [BYTE|BIT]]",
     .summary = "Find the first bit that is set, or clear.",
     .since = "0.2.0",
     .keys = ONE_KEY},
    {.name = "bitop",
     .arity = -4,
     .flags = CMD_ADDS | CMD_FETCHES,
     .run = run_bitop,
     .usage = "(AND|OR|XOR|NOT) destination key...",
     .summary = "Combine strings bit by bit, and store the result.",
     .since = "0.2.0",
     .keys = {.first = 2, .last = -1, .step = 1},
     .access = ACCESS_STORE},
    {0},
};

const struct command_group bit_group = {"bitmap", commands};
