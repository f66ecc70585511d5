#include "server/keyspace/packed.h"

#include <math.h>

/* A score's form from SCORE_WHOLE on is one of these, plus a count of bytes. */
enum {
    SCORE_WHOLE = 0x80,
    SCORE_THOUSANDTHS = 0x90,
    SCORE_BITS = 0xa0, /* the double itself, less the zeros at its end */
    SCORE_LENGTH = 0x0f,
};

enum { IS_INTEGER = 1, TWO_BYTES = 0x80 }; /* in a member's form */

static_assert(2 * PACKED_BYTES_MAX < TWO_BYTES << 8, "any member's form fits two bytes");

/* ---- Numbers, in as few big-endian bytes as they need ---- */

/* 0, -1, 1, -2 become 0, 1, 2, 3, so that a number near zero is short. */
static uint64_t zigzag(int64_t n)
{
    return n < 0 ? ~((uint64_t)n << 1) : (uint64_t)n << 1;
}

static int64_t unzigzag(uint64_t n)
{
    return (int64_t)(n & 1 ? ~(n >> 1) : n >> 1);
}

static struct slice write_number(char to[8], uint64_t n)
{
    store_be64(to, n);
    return slice_skip((struct slice){to, 8}, n ? (size_t)__builtin_clzll(n) / 8 : 8);
}

static uint64_t read_number(struct slice bytes)
{
    uint64_t n = 0;
    for (size_t i = 0; i < bytes.len; i++)
        n = n << 8 | (uint8_t)bytes.ptr[i];
    return n;
}

/* ---- An entry's parts, as they are stored ---- */

struct parts {
    unsigned score_form;
    bool is_integer;
    struct slice member, score;
};

static inline struct parts parts_at(struct slice packed, size_t at)
{
    const uint8_t *entry = (const uint8_t *)packed.ptr + at;
    const bool two_bytes = entry[1] & TWO_BYTES;
    const size_t form = two_bytes ? (size_t)(entry[1] - TWO_BYTES) << 8 | entry[2] : entry[1];
    const struct slice member = {(const char *)entry + 2 + two_bytes, form / 2};
    const size_t score_len = entry[0] < SCORE_WHOLE ? 0 : entry[0] & SCORE_LENGTH;
    return (struct parts){
        entry[0], form & IS_INTEGER, member, {member.ptr + member.len, score_len}};
}

static void encode_member(struct parts *p, struct slice member, char room[8])
{
    int64_t n;
    p->is_integer = member.len < NUMBER_TEXT_MAX && number_parse(member, &n);
    p->member = p->is_integer ? write_number(room, zigzag(n)) : member;
}

static void encode_score(struct parts *p, double score, char room[8])
{
    const bool is_modest = fabs(score) < 0x1p53 && !(score == 0 && signbit(score));
    const int64_t whole = is_modest ? (int64_t)score : 0;
    const int64_t thousandths = is_modest ? llround(score * 1000) : 0;

    if (is_modest && (double)whole == score && whole >= 0 && whole < SCORE_WHOLE) {
        p->score = SLICE("");
        p->score_form = (unsigned)whole;
    } else if (is_modest && (double)whole == score) {
        p->score = write_number(room, zigzag(whole));
        p->score_form = SCORE_WHOLE + (unsigned)p->score.len;
    } else if (is_modest && (double)thousandths / 1000 == score) {
        p->score = write_number(room, zigzag(thousandths));
        p->score_form = SCORE_THOUSANDTHS + (unsigned)p->score.len;
    } else {
        uint64_t bits;
        memcpy(&bits, &score, sizeof bits);
        store_be64(room, bits);
        p->score = (struct slice){room, 8 - (size_t)__builtin_ctzll(bits) / 8};
        p->score_form = SCORE_BITS + (unsigned)p->score.len;
    }
}

/* ---- Entries ---- */

size_t packed_next(struct slice packed, size_t at)
{
    const struct slice score = parts_at(packed, at).score;
    return (size_t)(score.ptr - packed.ptr) + score.len;
}

size_t packed_count(struct slice packed)
{
    size_t count = 0;
    for (size_t at = 0; at < packed.len; at = packed_next(packed, at))
        count++;
    return count;
}

double packed_score(struct slice packed, size_t at)
{
    const struct parts p = parts_at(packed, at);
    if (p.score_form < SCORE_WHOLE)
        return p.score_form;
    const uint64_t n = read_number(p.score);
    if (p.score_form < SCORE_THOUSANDTHS)
        return (double)unzigzag(n);
    if (p.score_form < SCORE_BITS)
        return (double)unzigzag(n) / 1000;
    const uint64_t bits = p.score.len > 0 ? n << 8 * (8 - p.score.len) : 0;
    double score;
    memcpy(&score, &bits, sizeof score);
    return score;
}

void packed_read(struct slice packed, size_t at, struct packed_entry *e)
{
    const struct parts p = parts_at(packed, at);
    e->member = p.is_integer ? number_format(e->digits, unzigzag(read_number(p.member))) : p.member;
    e->score = packed_score(packed, at);
}

size_t packed_find(struct slice packed, struct slice member)
{
    char room[8];
    struct parts wanted;
    encode_member(&wanted, member, room);
    size_t at = 0;
    for (; at < packed.len; at = packed_next(packed, at)) {
        const struct parts p = parts_at(packed, at);
        if (p.is_integer == wanted.is_integer && slice_equal(p.member, wanted.member))
            break;
    }
    return at;
}

/* Below 0, 0 or above 0 as the entry is below the pair, equal to it or above it. */
static int compare(struct slice packed, size_t at, double score, struct slice member)
{
    const double its_score = packed_score(packed, at);
    if (its_score != score)
        return its_score < score ? -1 : 1;
    struct packed_entry e;
    packed_read(packed, at, &e);
    return slice_compare(e.member, member);
}

size_t packed_seek(struct slice packed, double score, struct slice member, bool past_equal,
                   size_t *rank)
{
    size_t at = 0;
    for (*rank = 0; at < packed.len; at = packed_next(packed, at), ++*rank) {
        const int order = compare(packed, at, score, member);
        if (order > 0 || (order == 0 && !past_equal))
            break;
    }
    return at;
}

struct slice packed_write(char *to, double score, struct slice member)
{
    char member_room[8], score_room[8], *end = to;
    struct parts p;
    encode_member(&p, member, member_room);
    encode_score(&p, score, score_room);

    const size_t form = 2 * p.member.len + (p.is_integer ? IS_INTEGER : 0);
    *end++ = (char)p.score_form;
    if (form >= TWO_BYTES)
        *end++ = (char)(TWO_BYTES + (form >> 8));
    *end++ = (char)form;
    copy_bytes(end, p.member.ptr, p.member.len);
    copy_bytes(end + p.member.len, p.score.ptr, p.score.len);
    return (struct slice){to, (size_t)(end - to) + p.member.len + p.score.len};
}

const char *packed_check(struct slice packed)
{
    if (packed.len == 0 || packed.len > PACKED_BYTES_MAX ||
        packed_count(packed) > PACKED_MEMBERS_MAX)
        return "a packed sorted set is empty or too large";
    for (size_t at = 0, next; at < packed.len; at = next) {
        struct packed_entry e;
        packed_read(packed, at, &e);
        next = packed_next(packed, at);
        if (packed_find(packed, e.member) != at)
            return "a packed sorted set has a member twice";
        if (next < packed.len && compare(packed, next, e.score, e.member) <= 0)
            return "a packed sorted set is out of order";
    }
    return NULL;
}
