#include "client/transfer/objects.h"

#include "client/transfer/json_text.h"
#include "client/transfer/json_values.h"
#include "client/transfer/jsonl.h"

static size_t place_of(const struct row *names, struct slice name)
{
    for (size_t i = 0; i < names->count; i++)
        if (slice_equal(row_field(names, i), name))
            return i;
    return NO_COLUMN;
}

/* ---- What the first objects show ---- */

static void learn_names(struct objects *o, json_t *object)
{
    enum { MOST_KNOWN = 2000 };
    for (void *at = json_object_iter(object); at && o->known.count < MOST_KNOWN;
         at = json_object_iter_next(object, at))
        if (place_of(&o->known, slice_of(json_object_iter_key(at))) == NO_COLUMN)
            row_add(&o->known, slice_of(json_object_iter_key(at)));
}

/* One record among them decides, for to take records as rows would lose their deadlines. */
static void survey(struct objects *o, struct json_values *values, bool may_be_records)
{
    enum { SURVEYED = 100 };
    enum jsonl_likeness most = JSONL_NO_SIGN;
    struct slice text;
    for (size_t n = 0; n < SURVEYED && json_values_next(values, &text); n++) {
        json_t *object = json_parse(text, &(json_error_t){0});
        const enum jsonl_likeness likeness = jsonl_likeness_of(object);
        most = likeness > most ? likeness : most;
        if (o->known.count == 0)
            o->known.line = values->in->line;
        learn_names(o, object);
        json_decref(object);
        if (may_be_records && most == JSONL_RECORD)
            break;
    }
    o->are_records = o->known.count == 0 || (may_be_records && most != JSONL_OWN_FIELDS);
}

/* From now on a column is sought in each object, under the very name that it was found by. */
static void fix_names(struct template *t, const struct row *known)
{
    for (size_t i = 0; i < t->count; i++) {
        struct part *p = &t->parts[i];
        if (!p->name)
            continue;
        const struct slice name = row_field(known, p->column);
        free(p->name);
        p->name = must(strndup(name.ptr, name.len));
    }
}

void objects_init(struct objects *o, struct input *in, const struct table_options *options)
{
    static const char *const forms[] = {[JSON_FORM_LINES] = "JSON Lines",
                                        [JSON_FORM_ARRAY] = "a JSON array",
                                        [JSON_FORM_OBJECTS] = "JSON objects"};
    *o = (struct objects){.compact = new_buffer()};
    row_init(&o->known);
    row_init(&o->names);
    row_init(&o->cells);
    shaper_init(&o->shaper, &o->columns, 0, options);

    struct json_values values;
    json_values_init(&values, in);
    survey(o, &values,
           takes_value_column(options) && !options->key_column && !options->value_column &&
               !options->zset);
    struct buffer found = new_buffer();
    buffer_printf(&found, "%s", forms[values.form]);
    if (!o->are_records) {
        const struct heading heading = {in, &o->known, o->known.count, .is_of_objects = true};
        columns_init(&o->columns, &heading, options);
        columns_describe(&o->columns, &heading, options, &found);
        fix_names(&o->columns.key, &o->known);
        fix_names(&o->columns.value, &o->known);
    }
    say("%s: %s, %s", in->name, in->encoding, contents(&found).ptr);
    buffer_fini(&found);
}

void objects_fini(struct objects *o)
{
    shaper_fini(&o->shaper);
    columns_fini(&o->columns);
    row_fini(&o->known);
    row_fini(&o->names);
    row_fini(&o->cells);
    buffer_fini(&o->compact);
}

/* ---- An object as a row ---- */

static void flatten(struct objects *o, json_t *object, struct slice text)
{
    row_clear(&o->names);
    row_clear(&o->cells);
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at)) {
        const json_t *value = json_object_iter_value(at);
        const struct slice written = json_next_member(&text);
        if (json_is_null(value))
            continue;
        buffer_truncate(&o->compact, 0);
        if (!json_is_string(value))
            json_append_compact(&o->compact, written);
        row_add(&o->names, slice_of(json_object_iter_key(at)));
        row_add(&o->cells, json_is_string(value) ? json_slice(value) : contents(&o->compact));
    }
}

/* False after rejecting the object. */
static bool find_columns(const struct objects *o, struct reading *r, struct template *t)
{
    for (size_t i = 0; i < t->count; i++) {
        struct part *p = &t->parts[i];
        if (p->name && (p->column = place_of(&o->names, slice_of(p->name))) == NO_COLUMN) {
            reading_reject(r, r->in->line, "%s is missing or null",
                           excerpt(slice_of(p->name)).text);
            return false;
        }
    }
    return true;
}

/* False after rejecting the object. */
static bool has_plain_key(const struct objects *o, struct reading *r, const json_t *object)
{
    const struct template *t = &o->columns.key;
    for (size_t i = 0; i < t->count; i++) {
        const json_t *part = t->parts[i].name ? json_object_get(object, t->parts[i].name) : NULL;
        if (json_is_object(part) || json_is_array(part)) {
            reading_reject(r, r->in->line,
                           "%s is nested, and so no part of a key; jq can take out what it holds",
                           excerpt(slice_of(t->parts[i].name)).text);
            return false;
        }
    }
    return true;
}

static void notice_dropped(struct objects *o, json_t *object, uint64_t line)
{
    for (size_t i = 0; i < o->names.count && !o->deadline.line; i++)
        if (columns_drop_deadline(&o->columns, row_field(&o->names, i), o->shaper.options))
            witness(&o->deadline, line, row_field(&o->names, i));
    if (json_object_get(object, "db") && jsonl_likeness_of(object) == JSONL_RECORD)
        witness(&o->database, line, SLICE("db"));
}

static void take_as_row(struct objects *o, struct reading *r, json_t *object, struct slice text)
{
    flatten(o, object, text);
    o->cells.line = r->in->line;
    if (r->first)
        notice_dropped(o, object, r->in->line);
    if (find_columns(o, r, &o->columns.key) && find_columns(o, r, &o->columns.value) &&
        has_plain_key(o, r, object))
        shaper_take(&o->shaper, r, &o->names, &o->cells);
}

void objects_read(struct objects *o, struct reading *r)
{
    struct json_values values;
    struct jsonl_reader records;
    json_values_init(&values, r->in);
    jsonl_reader_init(&records);
    for (struct slice text; json_values_next(&values, &text);) {
        const bool is_line = values.form == JSON_FORM_LINES;
        json_error_t error;
        json_t *json = json_parse(text, &error);
        if (!json)
            reading_reject(r, r->in->line, "not %sJSON: %s", is_line ? "a line of " : "",
                           error.text);
        else if (!json_is_object(json))
            reading_reject(r, r->in->line,
                           "each %s must be one object, such as {\"key\":\"k\",\"value\":\"v\"}",
                           is_line ? "line" : "element");
        else if (o->are_records)
            jsonl_take(&records, r, json, text);
        else
            take_as_row(o, r, json, text);
        json_decref(json);
    }
    if (r->first) {
        witness_remark(&records.extra, r->in,
                       "is left out, as are any other fields that export does not write; --hash "
                       "keeps them all");
        witness_remark(&o->deadline, r->in, DEADLINE_IS_DROPPED);
        witness_remark(&o->database, r->in,
                       "is not heeded when fields are picked; all goes into one database");
        shaper_conclude(&o->shaper, r);
    }
    jsonl_reader_fini(&records);
}
