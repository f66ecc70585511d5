#include "client/transfer/jsonl.h"

#include <ctype.h>
#include <inttypes.h>
#include <jansson.h>
#include <math.h>
#include <stdio.h>

#include "base/number.h"
#include "client/text.h"

static void write_score(struct buffer *to, double score)
{
    char room[NUMBER_TEXT_MAX];
    const struct slice text = number_format_double(room, score);
    const struct slice quote = isinf(score) ? SLICE("\"") : SLICE("");
    buffer_append(to, quote);
    /* Readers take -0 for the integer 0. */
    buffer_append(to, slice_equal(text, SLICE("-0")) ? SLICE("-0.0") : text);
    buffer_append(to, quote);
}

static void write_entry(struct buffer *to, enum record_type type, const struct entry *e)
{
    if (!record_types[type].paired) {
        text_json(to, e->name);
        return;
    }
    buffer_append(to, SLICE("["));
    text_json(to, e->name);
    buffer_append(to, SLICE(","));
    if (type == RECORD_ZSET)
        write_score(to, e->score);
    else
        text_json(to, e->value);
    buffer_append(to, SLICE("]"));
}

void jsonl_write(struct buffer *to, const struct record *record)
{
    buffer_append(to, SLICE("{"));
    if (record->database)
        buffer_printf(to, "\"db\":%d,", record->database);
    buffer_append(to, SLICE("\"key\":"));
    text_json(to, record->key);
    buffer_append(to, SLICE(",\""));
    buffer_append(to, slice_of(record_types[record->type].json));
    buffer_append(to, SLICE("\":"));
    if (record->type == RECORD_STRING) {
        text_json(to, record->value);
    } else {
        for (size_t i = 0; i < record->entry_count; i++) {
            buffer_append(to, i ? SLICE(",") : SLICE("["));
            write_entry(to, record->type, &record->entries[i]);
        }
        buffer_append(to, record->continued ? SLICE("],\"continued\":true") : SLICE("]"));
    }
    if (record->deadline)
        buffer_printf(to, ",\"expires_at\":%" PRId64, record->deadline);
    buffer_append(to, SLICE("}\n"));
}

static struct slice string_of(const json_t *json)
{
    return (struct slice){json_string_value(json), json_string_length(json)};
}

static int hex_value(char digit)
{
    return digit <= '9' ? digit - '0' : ascii_lower(digit) - 'a' + 10;
}

/* The bytes belong to json: hex digits are replaced there by what they stand for. */
static bool read_bytes(json_t *json, struct slice *bytes)
{
    json_t *hex = json_object_size(json) == 1 ? json_object_get(json, "hex") : NULL;
    if (!json_is_string(hex ? hex : json))
        return false;
    *bytes = string_of(hex ? hex : json);
    if (!hex)
        return true;
    if (bytes->len % 2 || strspn(bytes->ptr, "0123456789abcdefABCDEF") != bytes->len)
        return false;
    char *decoded = must_calloc(bytes->len / 2, 1);
    for (size_t i = 0; i < bytes->len; i += 2)
        decoded[i / 2] = (char)(hex_value(bytes->ptr[i]) << 4 | hex_value(bytes->ptr[i + 1]));
    if (json_string_setn_nocheck(hex, decoded, bytes->len / 2) != 0)
        die("out of memory");
    free(decoded);
    *bytes = string_of(hex);
    return true;
}

static bool read_score(const json_t *json, double *score)
{
    *score = json_number_value(json);
    return json_is_number(json) ||
           (json_is_string(json) && number_parse_double(string_of(json), score));
}

static bool read_entry(json_t *json, enum record_type type, struct entry *e)
{
    *e = (struct entry){.value = SLICE("")};
    if (!record_types[type].paired)
        return read_bytes(json, &e->name);
    json_t *second = json_array_get(json, 1);
    return json_array_size(json) == 2 && read_bytes(json_array_get(json, 0), &e->name) &&
           (type == RECORD_ZSET ? read_score(second, &e->score) : read_bytes(second, &e->value));
}

struct reader {
    struct buffer entries; /* of the record in hand */
    char fault[2 * sizeof(struct excerpt)];
    struct buffer list; /* the key of the last good record, if that was part of a list */
    int list_database;  /* and its database; -1 if it was not */
};

__attribute__((format(printf, 2, 3))) static const char *fault(struct reader *r, const char *format,
                                                               ...)
{
    va_list args;
    va_start(args, format);
    vsnprintf(r->fault, sizeof r->fault, format, args);
    va_end(args);
    return r->fault;
}

/* Each of these returns what is wrong, or NULL. */

static const char *read_entries(struct reader *r, const json_t *array, struct record *record)
{
    const struct record_words *words = &record_types[record->type];
    record->entry_count = json_array_size(array);
    struct entry *read = must(buffer_room(&r->entries, record->entry_count * sizeof *read));
    size_t n = 0;
    while (n < record->entry_count && read_entry(json_array_get(array, n), record->type, &read[n]))
        n++;
    record->entries = read;
    if (n > 0 && n == record->entry_count)
        return NULL;
    const bool empty = json_is_array(array) && record->entry_count == 0;
    return fault(r, "\"%s\" must be a list of %s%s", words->json, words->json_form,
                 empty ? ", not an empty one" : "");
}

/* What a line's object has; NULL for what it lacks. */
struct fields {
    json_t *key, *database, *continued, *deadline;
    json_t *content; /* the value or the entries */
    enum record_type type;
    size_t contents; /* how many fields could be that */
};

static const char *find_fields(struct reader *r, json_t *object, struct fields *f)
{
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at)) {
        const char *name = json_object_iter_key(at);
        json_t *value = json_object_iter_value(at);
        if (strcmp(name, "key") == 0) {
            f->key = value;
        } else if (strcmp(name, "db") == 0) {
            f->database = value;
        } else if (strcmp(name, "continued") == 0) {
            f->continued = value;
        } else if (strcmp(name, "expires_at") == 0) {
            f->deadline = value;
        } else {
            f->type = RECORD_STRING;
            while (f->type < RECORD_TYPES && strcmp(name, record_types[f->type].json) != 0)
                f->type++;
            if (f->type == RECORD_TYPES)
                return fault(r, "a record has no field %s", excerpt(slice_of(name)).text);
            f->content = value;
            f->contents++;
        }
    }
    return f->key ? NULL : "\"key\" is missing";
}

static bool is_integer_in(const json_t *json, int64_t min, int64_t max)
{
    return json_is_integer(json) && json_integer_value(json) >= min &&
           json_integer_value(json) <= max;
}

static const char *read_record(struct reader *r, json_t *object, struct record *record)
{
    if (!json_is_object(object))
        return "each line must be one object, such as {\"key\":\"k\",\"value\":\"v\"}";
    struct fields f = {0};
    const char *wrong = find_fields(r, object, &f);
    if (wrong)
        return wrong;
    const bool is_string = f.type == RECORD_STRING;
    if (f.continued && !json_is_boolean(f.continued))
        return "\"continued\" must be true or false";
    if (f.contents != 1 || (is_string && json_is_true(f.continued)))
        return "a record has either \"value\", or one of \"members\", \"hash\", \"set\" and "
               "\"list\" and perhaps \"continued\"";
    if (!read_bytes(f.key, &record->key) || (is_string && !read_bytes(f.content, &record->value)))
        return "\"key\" and \"value\" must each be a string or {\"hex\":\"...\"}";
    if (f.deadline && !is_integer_in(f.deadline, 1, INT64_MAX))
        return "\"expires_at\" must be an integer above 0, in milliseconds since 1970";
    if (f.database && !is_integer_in(f.database, 0, INT32_MAX))
        return "\"db\" must be an integer from 0, the number of a database";
    record->type = f.type;
    record->database = (int)json_integer_value(f.database);
    record->deadline = json_integer_value(f.deadline);
    record->continued = json_is_true(f.continued);
    return is_string ? NULL : read_entries(r, f.content, record);
}

/* Without the line that replaces it, a list would grow each time that the file was imported. */
static const char *follow_lists(struct reader *r, const struct record *record)
{
    if (record->type != RECORD_LIST) {
        r->list_database = -1;
    } else if (!record->continued) {
        r->list_database = record->database;
        buffer_truncate(&r->list, 0);
        buffer_append(&r->list, record->key);
    } else if (r->list_database != record->database ||
               !slice_equal(contents(&r->list), record->key)) {
        return "a \"continued\" list must come straight after its earlier lines";
    }
    return NULL;
}

static bool is_blank(struct slice text)
{
    while (text.len > 0 && isspace((unsigned char)text.ptr[0]))
        text = slice_skip(text, 1);
    return text.len == 0;
}

void jsonl_read(struct reading *r)
{
    struct reader reader = {.entries = new_buffer(), .list = new_buffer(), .list_database = -1};
    input_rewind(r->in);
    for (struct line line; input_line(r->in, &line);) {
        if (is_blank(line.text))
            continue;
        json_error_t error;
        json_t *json = json_loadb(line.text.ptr, line.text.len,
                                  JSON_ALLOW_NUL | JSON_REJECT_DUPLICATES, &error);
        struct record record = {.line = r->in->line};
        const char *wrong = json ? read_record(&reader, json, &record) : error.text;
        if (!wrong)
            wrong = follow_lists(&reader, &record);
        if (wrong)
            reading_reject(r, record.line, "%s%s", json ? "" : "not a line of JSON: ", wrong);
        else
            reading_accept(r, &record);
        json_decref(json);
    }
    buffer_fini(&reader.entries);
    buffer_fini(&reader.list);
}
