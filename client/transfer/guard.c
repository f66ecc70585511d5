#include "client/transfer/guard.h"

static bool starts_with_any(struct slice s, const char *bytes)
{
    return s.len > 0 && s.ptr[0] && strchr(bytes, s.ptr[0]);
}

static bool is_negative_number(struct slice cell)
{
    struct slice rest = slice_skip(cell, 1);
    while (starts_with_any(rest, "0123456789."))
        rest = slice_skip(rest, 1);
    return cell.len > 1 && cell.ptr[0] == '-' && rest.len == 0;
}

bool guard_needed(struct slice cell)
{
    static const char *const wide_signs[] = {"\uff1d", "\uff0b", "\uff0d", "\uff20"};

    if (is_negative_number(cell))
        return false;
    while (cell.len > 0 && (cell.ptr[0] == '\'' || (unsigned char)cell.ptr[0] <= ' '))
        cell = slice_skip(cell, 1);
    for (size_t i = 0; i < COUNT_OF(wide_signs); i++)
        if (slice_starts_with(cell, slice_of(wide_signs[i])))
            return true;
    return starts_with_any(cell, "=+-@");
}
