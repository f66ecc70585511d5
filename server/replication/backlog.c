#include "server/replication/backlog.h"

enum { SEGMENT_BYTES = 16 * 1024 };

/*
 * What is appended is never split, so a segment ends where a transaction does. The places where one
 * append follows another are kept at the back:
 *
 *     | first | second | third |    gap    | where the third starts | where the second starts |
 */
struct segment {
    uint64_t start;
    size_t len, capacity, joins;
    char bytes[];
};

typedef uint16_t join;
static_assert(SEGMENT_BYTES <= UINT16_MAX, "a larger segment has only one append");

static char *place_of_join(struct segment *segment, size_t i)
{
    return segment->bytes + segment->capacity - (i + 1) * sizeof(join);
}

static size_t join_at(struct segment *segment, size_t i)
{
    join at;
    memcpy(&at, place_of_join(segment, i), sizeof at);
    return at;
}

static bool has_room(const struct segment *segment, size_t len)
{
    return segment->len + len + (segment->joins + 1) * sizeof(join) <= segment->capacity;
}

void backlog_init(struct backlog *b, struct heap *heap)
{
    *b = (struct backlog){.segments.heap = heap};
}

static size_t segment_count(const struct backlog *b)
{
    return buffer_length(&b->segments) / sizeof(struct segment *);
}

static struct segment *segment_at(const struct backlog *b, size_t i)
{
    struct segment *segment;
    memcpy(&segment, buffer_slice(&b->segments).ptr + i * sizeof segment, sizeof segment);
    return segment;
}

void backlog_trim(struct backlog *b, uint64_t offset)
{
    while (segment_count(b) > 0 && b->start + segment_at(b, 0)->len <= offset) {
        b->start += segment_at(b, 0)->len;
        heap_free(b->segments.heap, segment_at(b, 0));
        buffer_consume(&b->segments, sizeof(struct segment *));
    }
}

void backlog_reset(struct backlog *b, uint64_t offset)
{
    backlog_trim(b, b->end);
    buffer_fini(&b->segments);
    b->start = b->end = offset;
}

void backlog_append(struct backlog *b, struct slice effects)
{
    struct segment *segment = segment_count(b) > 0 ? segment_at(b, segment_count(b) - 1) : NULL;
    if (segment && has_room(segment, effects.len)) {
        memcpy(place_of_join(segment, segment->joins++), &(join){(join)segment->len}, sizeof(join));
    } else {
        const size_t capacity = effects.len < SEGMENT_BYTES / 8 ? SEGMENT_BYTES : effects.len;
        if (!buffer_room(&b->segments, sizeof segment) ||
            !(segment = heap_alloc(b->segments.heap, sizeof *segment + capacity))) {
            backlog_reset(b, b->end + effects.len);
            return;
        }
        *segment = (struct segment){.start = b->end, .capacity = capacity};
        buffer_append(&b->segments, (struct slice){(const char *)&segment, sizeof segment});
    }
    memcpy(segment->bytes + segment->len, effects.ptr, effects.len);
    segment->len += effects.len;
    b->end += effects.len;
}

static struct segment *segment_with(const struct backlog *b, uint64_t offset)
{
    size_t low = 0;
    for (size_t high = segment_count(b); high - low > 1;) {
        const size_t middle = low + (high - low) / 2;
        if (segment_at(b, middle)->start <= offset)
            low = middle;
        else
            high = middle;
    }
    return segment_at(b, low);
}

struct slice backlog_read(const struct backlog *b, uint64_t offset)
{
    const struct segment *segment = segment_with(b, offset);
    return slice_skip((struct slice){segment->bytes, segment->len}, offset - segment->start);
}

struct slice backlog_read_one(const struct backlog *b, uint64_t offset, size_t *before)
{
    struct segment *segment = segment_with(b, offset);
    const size_t from = offset - segment->start;
    size_t passed = 0; /* joins */
    for (size_t high = segment->joins; passed < high;) {
        const size_t middle = passed + (high - passed) / 2;
        if (join_at(segment, middle) <= from)
            passed = middle + 1;
        else
            high = middle;
    }
    const size_t start = passed > 0 ? join_at(segment, passed - 1) : 0;
    const size_t end = passed < segment->joins ? join_at(segment, passed) : segment->len;
    *before = from - start;
    return (struct slice){segment->bytes + start, end - start};
}
