#include "server/keyspace/packed_map.h"

bool packed_map_rank(struct slice packed, struct slice field, size_t *rank)
{
    size_t low = 0;
    for (size_t high = packed_map_count(packed); low < high;) {
        const size_t middle = (low + high) / 2;
        const int order = slice_compare(packed_map_at(packed, middle).field, field);
        if (order == 0) {
            *rank = middle;
            return true;
        }
        if (order < 0)
            low = middle + 1;
        else
            high = middle;
    }
    *rank = low;
    return false;
}

bool packed_map_fits(struct slice packed, struct span gone, const struct map_entry *added)
{
    const size_t freed = packed_map_end(packed, gone.to) - packed_map_end(packed, gone.from) +
                         span_size(gone) * sizeof(uint16_t);
    const size_t needed = PACKED_MAP_OVERHEAD + added->field.len + added->value.len;
    return added->field.len <= PACKED_MAP_FIELD_MAX &&
           packed_map_count(packed) - span_size(gone) < PACKED_MAP_ENTRIES_MAX &&
           packed.len - freed + needed <= PACKED_MAP_BYTES_MAX;
}

/* A fixed number at a time, which the compiler turns into vector instructions. */
enum { ENDS_A_STEP = 8 };

static void shift_ends(uint16_t *ends, size_t n, uint16_t distance)
{
    for (size_t i = 0; i < n; i += ENDS_A_STEP)
        for (size_t k = 0; k < ENDS_A_STEP; k++)
            ends[i + k] += distance;
}

struct slice packed_map_splice(char to[PACKED_MAP_BYTES_MAX], struct slice packed, struct span gone,
                               const struct map_entry *added)
{
    const size_t count = packed_map_count(packed), used = packed_map_end(packed, count);
    const size_t start = packed_map_end(packed, gone.from);
    const size_t old_end = packed_map_end(packed, gone.to);
    const size_t new_end = added ? start + 1 + added->field.len + added->value.len : start;

    /* The entries may be about to move over these. */
    uint16_t ends[PACKED_MAP_ENTRIES_MAX + ENDS_A_STEP];
    const size_t later = count - gone.to;
    size_t n = gone.from;
    memcpy(ends, packed.ptr + used, n * sizeof *ends);
    if (added)
        ends[n++] = (uint16_t)new_end;
    memcpy(ends + n, packed.ptr + used + gone.to * sizeof *ends, later * sizeof *ends);
    memset(ends + n + later, 0, ENDS_A_STEP * sizeof *ends);
    shift_ends(ends + n, later, (uint16_t)(new_end - old_end));
    n += later;

    if (to != packed.ptr)
        memcpy(to, packed.ptr, start);
    memmove(to + new_end, packed.ptr + old_end, used - old_end);
    if (added) {
        to[start] = (char)added->field.len;
        copy_bytes(to + start + 1, added->field.ptr, added->field.len);
        copy_bytes(to + new_end - added->value.len, added->value.ptr, added->value.len);
    }
    const size_t ends_at = used + new_end - old_end, count_at = ends_at + n * sizeof *ends;
    memcpy(to + ends_at, ends, n * sizeof *ends);
    to[count_at] = (char)n;
    return (struct slice){to, count_at + 1};
}

const char *packed_map_check(struct slice packed)
{
    const size_t count = packed.len > 0 ? packed_map_count(packed) : 0;
    if (count == 0 || count > PACKED_MAP_ENTRIES_MAX || packed.len > PACKED_MAP_BYTES_MAX)
        return "a packed collection is empty or too large";
    const size_t index_bytes = count * sizeof(uint16_t) + 1;
    if (packed.len < index_bytes || packed_map_end(packed, count) != packed.len - index_bytes)
        return "the parts of a packed collection do not add up";
    for (size_t i = 0; i < count; i++) {
        const size_t start = packed_map_end(packed, i), end = packed_map_end(packed, i + 1);
        if (end > packed.len - index_bytes || start + 1 + (uint8_t)packed.ptr[start] > end)
            return "the parts of a packed collection do not add up";
        if (i > 0 &&
            slice_compare(packed_map_at(packed, i - 1).field, packed_map_at(packed, i).field) >= 0)
            return "a packed collection is out of order";
    }
    return NULL;
}
