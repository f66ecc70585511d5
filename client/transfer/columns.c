#include "client/transfer/columns.h"

#include "base/number.h"
#include "client/program.h"

/* A column for each role is sought under its own name first, and then under the likely ones. */
struct role {
    const char *name;
    const char *const *likely;
};

static const char *const key_names[] = {"key",    "keys", "member",   "id",  "name", "word", "term",
                                        "player", "user", "username", "sku", "code", NULL};
static const char *const value_names[] = {"value", "values", "val", "score", "points", NULL};
static const char *const other_names[] = {"description", "definition", "title", "email", "url",
                                          "price",       "count",      "total", "date",  "rank",
                                          "amount",      "timestamp",  "data",  NULL};

static bool is_any(struct slice cell, const char *const *names)
{
    while (*names && !slice_is(cell, *names))
        names++;
    return *names;
}

/* A quoted name keeps the spaces around it, and nobody means them. */
static struct slice name_at(const struct row *row, size_t i)
{
    struct slice name = row_field(row, i);
    while (name.len > 0 && name.ptr[0] == ' ')
        name = slice_skip(name, 1);
    while (name.len > 0 && name.ptr[name.len - 1] == ' ')
        name.len--;
    return name;
}

/* Counts the columns with any of these names, leaving out `taken`. *found is the last. */
static size_t find(const struct row *row, const char *const *names, size_t taken, size_t *found)
{
    size_t matches = 0;
    for (size_t i = 0; row && i < row->count; i++) {
        if (i != taken && is_any(name_at(row, i), names)) {
            *found = i;
            matches++;
        }
    }
    return matches;
}

size_t columns_familiar(const struct row *row)
{
    size_t n = 0;
    for (size_t i = 0; i < row->count; i++) {
        const struct slice name = name_at(row, i);
        n += is_any(name, key_names) || is_any(name, value_names) || is_any(name, other_names);
    }
    return n;
}

static bool is_name(const char *pick)
{
    return pick && !number_parse_unsigned(slice_of(pick), &(uint64_t){0});
}

bool columns_picked_by_name(const struct table_options *o)
{
    return is_name(o->key_column) || is_name(o->value_column);
}

static bool has(const struct row *row, const char *name)
{
    return find(row, (const char *[]){name, NULL}, NO_COLUMN, &(size_t){0}) > 0;
}

bool columns_named_in(const struct row *row, const struct table_options *o)
{
    if (columns_picked_by_name(o))
        return (!is_name(o->key_column) || has(row, o->key_column)) &&
               (!is_name(o->value_column) || has(row, o->value_column));
    for (size_t i = 0; i < row->count; i++)
        if (score_is_number(row_field(row, i)) && columns_familiar(row) < 2)
            return false;
    /* A row without a number cannot be data for a sorted set, so one name is enough. */
    return columns_familiar(row) >= (o->zset && row_width(row) > 1 ? 1 : 2) ||
           (o->keys_only && row_width(row) == 1 && has(row, "key"));
}

/* For messages. The text is never freed, since the program is about to end. */
static const char *listing(const struct layout *l, const struct row *header)
{
    enum { MOST = 12 };
    struct buffer b = new_buffer();
    buffer_printf(&b, "%s", counted(l->width, "column").text);
    if (!header)
        return contents(&b).ptr;
    for (size_t i = 0; i < min_size(l->width, MOST); i++)
        buffer_printf(&b, "%s%s", i ? ", " : " (", excerpt(name_at(header, i)).text);
    buffer_printf(&b, "%s", l->width > MOST ? ", ...)" : ")");
    return contents(&b).ptr;
}

static size_t picked(const struct layout *l, const struct input *in, const struct row *header,
                     const char *pick)
{
    uint64_t number;
    size_t column = NO_COLUMN;
    if (!pick)
        return NO_COLUMN;
    if (number_parse_unsigned(slice_of(pick), &number))
        column = number >= 1 && number <= l->width ? (size_t)number - 1 : NO_COLUMN;
    else if (find(header, (const char *[]){pick, NULL}, NO_COLUMN, &column) > 1)
        input_die(in, l->header_line, "several columns are named '%s'; give a number", pick);
    if (column == NO_COLUMN)
        die("%s has no column '%s' among its %s", in->name, pick, listing(l, header));
    return column;
}

static size_t only(const struct row *header, const char *const *names, size_t taken)
{
    size_t column = NO_COLUMN;
    return find(header, names, taken, &column) == 1 ? column : NO_COLUMN;
}

static size_t by_role(const struct row *header, struct role role, size_t taken)
{
    const size_t column = only(header, (const char *[]){role.name, NULL}, taken);
    return column != NO_COLUMN ? column : only(header, role.likely, taken);
}

void columns_choose(struct layout *l, const struct input *in, const struct row *header,
                    const struct table_options *o)
{
    const struct role key = {o->zset ? "member" : "key", key_names};
    const struct role value = {o->zset ? "score" : "value", value_names};
    const size_t needed = o->keys_only ? 1 : 2;
    if (l->width < needed)
        die("%s has one column; name its --delimiter%s", in->name,
            o->zset ? "" : ", or give --keys-only for keys with empty values");

    l->key = picked(l, in, header, o->key_column);
    l->value = picked(l, in, header, o->value_column);
    if (l->value == NO_COLUMN && !o->keys_only)
        l->value = by_role(header, value, l->key);
    if (l->key == NO_COLUMN)
        l->key = by_role(header, key, l->value);
    if (l->key == NO_COLUMN && l->width == needed)
        l->key = l->value == 0;
    if (l->value == NO_COLUMN && l->width == 2 && !o->keys_only)
        l->value = l->key == 0;

    if (l->key == NO_COLUMN || (l->value == NO_COLUMN && !o->keys_only))
        die("%s has %s; choose with --%s%s%s", in->name, listing(l, header), key.name,
            o->keys_only ? "" : " and --", o->keys_only ? "" : value.name);
}
