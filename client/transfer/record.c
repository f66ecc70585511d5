#include "client/transfer/record.h"

#include <stdio.h>

void totals_add(struct totals *t, const struct record *record)
{
    t->strings += !record->members;
    t->sets += record->members && !record->continued;
    t->members += record->member_count;
    t->deadlines += record->deadline && !record->continued;
}

struct excerpt totals_text(const struct totals *t)
{
    struct buffer b = new_buffer();
    if (t->strings || !t->members)
        buffer_printf(&b, "%s%s", counted(t->strings, "string").text, t->members ? " and " : "");
    if (t->sets)
        buffer_printf(&b, "%s of ", counted(t->sets, "sorted set").text);
    if (t->members)
        buffer_printf(&b, "%s", counted(t->members, "member").text);
    if (t->deadlines)
        buffer_printf(&b, " (%s)", counted(t->deadlines, "deadline").text);
    struct excerpt e;
    snprintf(e.text, sizeof e.text, "%s", contents(&b).ptr);
    buffer_fini(&b);
    return e;
}
