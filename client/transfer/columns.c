#include "client/transfer/columns.h"

#include "base/number.h"
#include "client/program.h"
#include "client/transfer/record.h"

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
static struct slice trimmed(struct slice name)
{
    while (name.len > 0 && name.ptr[0] == ' ')
        name = slice_skip(name, 1);
    while (name.len > 0 && name.ptr[name.len - 1] == ' ')
        name.len--;
    return name;
}

struct slice column_name(const struct row *row, size_t i)
{
    const struct slice name = trimmed(row_field(row, i));
    const bool is_commented = i == 0 && row->mark == MARK_HASH_AND_SPACE && name.len > 1;
    return is_commented ? trimmed(slice_skip(name, 1)) : name;
}

/* Counts the columns with any of these names, leaving out `taken`. *found is the last. */
static size_t find(const struct row *row, const char *const *names, size_t taken, size_t *found)
{
    size_t matches = 0;
    for (size_t i = 0; row && i < row->count; i++) {
        if (i != taken && is_any(column_name(row, i), names)) {
            *found = i;
            matches++;
        }
    }
    return matches;
}

/* The same for a name that the user gives, with or without a # that starts the row. */
static size_t find_picked(const struct row *row, const char *name, size_t *found)
{
    const size_t matches = find(row, (const char *[]){name, NULL}, NO_COLUMN, found);
    if (matches > 0 || !row || !row->mark)
        return matches;
    const struct slice first = trimmed(row_field(row, 0));
    if (!slice_is(first, name) && !slice_is(slice_skip(first, 1), name))
        return 0;
    *found = 0;
    return 1;
}

static bool has_any(const struct row *row, const char *const *names)
{
    return find(row, names, NO_COLUMN, &(size_t){0}) > 0;
}

static bool has(const struct row *row, const char *name)
{
    return find_picked(row, name, &(size_t){0}) > 0;
}

size_t columns_familiar(const struct row *row)
{
    size_t n = 0;
    for (size_t i = 0; i < row->count; i++) {
        const struct slice name = column_name(row, i);
        n += is_any(name, key_names) || is_any(name, value_names) || is_any(name, other_names);
    }
    return n;
}

bool columns_name_both_roles(const struct row *row)
{
    return has_any(row, key_names) && has_any(row, value_names);
}

/* ---- What the options pick ---- */

static bool is_number(const char *pick)
{
    return number_parse_unsigned(slice_of(pick), &(uint64_t){0});
}

/* A column's own name may have braces in it. */
static bool is_template(const char *pick, const struct row *names)
{
    return strchr(pick, '{') && !has(names, pick);
}

/* Whether the row has all the names in a pick. NULL has none. */
static bool has_names_of(const struct row *row, const char *pick)
{
    if (!pick || is_number(pick))
        return true;
    if (!is_template(pick, row))
        return has(row, pick);
    struct template t;
    bool has_all = template_init(&t, pick) == NULL;
    for (const struct part *p = t.parts; has_all && p < t.parts + t.count; p++)
        has_all = !p->name || is_number(p->name) || has(row, p->name);
    template_fini(&t);
    return has_all;
}

bool columns_picked_by_name(const struct table_options *o)
{
    return !has_names_of(NULL, o->key_column) || !has_names_of(NULL, o->value_column);
}

bool columns_named_in(const struct row *row, const struct table_options *o)
{
    if (columns_picked_by_name(o))
        return has_names_of(row, o->key_column) && has_names_of(row, o->value_column);
    for (size_t i = 0; i < row->count; i++)
        if (score_is_number(row_field(row, i)) && columns_familiar(row) < 2)
            return false;
    /* A row without a number cannot be data for a sorted set, so one name is enough. */
    return columns_familiar(row) >= (o->zset && row_width(row) > 1 ? 1 : 2) ||
           (o->keys_only && row_width(row) == 1 && !row->mark && has(row, "key"));
}

/* ---- Choosing ---- */

static const char *noun(const struct heading *h)
{
    return h->is_of_objects ? "field" : "column";
}

/* For messages. The text is never freed, since the program is about to end. */
static const char *listing(const struct heading *h)
{
    enum { MOST = 12 };
    struct buffer b = new_buffer();
    buffer_printf(&b, "%s", counted(h->width, noun(h)).text);
    if (!h->names || h->width == 0)
        return contents(&b).ptr;
    for (size_t i = 0; i < min_size(h->width, MOST); i++)
        buffer_printf(&b, "%s%s", i ? ", " : " (", excerpt(column_name(h->names, i)).text);
    buffer_printf(&b, "%s", h->width > MOST ? ", ...)" : ")");
    return contents(&b).ptr;
}

static size_t column_of(const struct heading *h, const char *pick)
{
    uint64_t number;
    size_t column = NO_COLUMN;
    for (size_t i = 0; h->is_of_objects && i < h->width; i++)
        if (slice_equal(row_field(h->names, i), slice_of(pick)))
            return i;
    if (number_parse_unsigned(slice_of(pick), &number) && number >= 1 && number <= h->width)
        column = (size_t)number - 1;
    else if (find_picked(h->names, pick, &column) > 1)
        input_die(h->in, h->names->line, "several %ss are named '%s'; give a number", noun(h),
                  pick);
    if (column == NO_COLUMN)
        die("%s has no %s '%s' among its %s", h->in->name, noun(h), pick, listing(h));
    return column;
}

static void take_column(struct template *t, const struct heading *h, size_t column)
{
    template_init_column(
        t, h->names ? column_name(h->names, column) : slice_of(grouped(column + 1).text), column);
}

/* Returns the column that it takes, or the last if there are several. */
static size_t take_pick(struct template *t, const struct heading *h, const char *pick)
{
    size_t column = NO_COLUMN;
    if (pick && !is_template(pick, h->names)) {
        take_column(t, h, column = column_of(h, pick));
    } else if (pick) {
        const char *wrong = template_init(t, pick);
        if (wrong)
            die_usage("cannot use the template '%s': %s", pick, wrong);
        for (struct part *p = t->parts; p < t->parts + t->count; p++)
            if (p->name)
                column = p->column = column_of(h, p->name);
    }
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

static size_t columns_in(const struct template *t)
{
    size_t n = 0;
    for (size_t i = 0; i < t->count; i++)
        n += t->parts[i].name != NULL;
    return n;
}

void columns_init(struct columns *c, const struct heading *h, const struct table_options *o)
{
    const struct role key_role = {o->zset ? "member" : "key", key_names};
    const struct role value_role = {o->zset ? "score" : "value", value_names};
    const bool takes_value = takes_value_column(o);
    const size_t needed = takes_value ? 2 : 1;
    if (h->width < needed && !h->is_of_objects)
        die("%s has one column; name its --delimiter%s", h->in->name,
            o->zset ? "" : ", or give --keys-only for keys with empty values");

    *c = (struct columns){0};
    size_t key = take_pick(&c->key, h, o->key_column);
    size_t value = take_pick(&c->value, h, o->value_column);
    if (value == NO_COLUMN && takes_value)
        value = by_role(h->names, value_role, key);
    if (key == NO_COLUMN)
        key = by_role(h->names, key_role, value);
    if (key == NO_COLUMN && h->width == needed && (!h->is_of_objects || value != NO_COLUMN))
        key = value == 0;
    if (value == NO_COLUMN && takes_value && h->width == 2 && columns_in(&c->key) < 2)
        value = key == 0;

    if (key == NO_COLUMN || (value == NO_COLUMN && takes_value))
        die("%s has %s; choose with --%s%s%s%s%s", h->in->name, listing(h), key_role.name,
            takes_value ? " and --" : "", takes_value ? value_role.name : "",
            takes_value && !o->zset && h->names ? ", or take them all with --hash" : "",
            h->is_of_objects ? ". If the records lie within a field, take them out with jq" : "");
    if (!o->key_column)
        take_column(&c->key, h, key);
    if (!o->value_column && takes_value)
        take_column(&c->value, h, value);
}

void columns_fini(struct columns *c)
{
    template_fini(&c->key);
    template_fini(&c->value);
}

static void describe(const struct template *t, const char *role, const char *pick,
                     const struct heading *h, struct buffer *to)
{
    if (!template_is_column(t)) {
        buffer_printf(to, ", %s as %s", role, excerpt(slice_of(pick)).text);
        return;
    }
    buffer_printf(to, ", %s in %s", role, noun(h));
    if (!h->is_of_objects)
        buffer_printf(to, " %zu", t->parts->column + 1);
    if (h->names)
        buffer_printf(to, " %s", excerpt(row_field(h->names, t->parts->column)).text);
}

void columns_describe(const struct columns *c, const struct heading *h,
                      const struct table_options *o, struct buffer *to)
{
    describe(&c->key, o->zset ? "members" : "keys", o->key_column, h, to);
    if (takes_value_column(o))
        describe(&c->value, o->zset ? "scores" : "values", o->value_column, h, to);
    if (o->hash)
        buffer_printf(to, ", each a hash of all %ss", noun(h));
}

static bool takes(const struct template *t, struct slice name)
{
    for (size_t i = 0; i < t->count; i++)
        if (t->parts[i].name && slice_is(name, t->parts[i].name))
            return true;
    return false;
}

bool columns_drop_deadline(const struct columns *c, struct slice name,
                           const struct table_options *o)
{
    return is_deadline_name(name) && !o->hash && !takes(&c->key, name) && !takes(&c->value, name);
}
