#include "client/transfer/jsonl.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "base/number.h"
#include "client/text.h"
#include "client/transfer/json_text.h"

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
    *bytes = json_slice(hex ? hex : json);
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
    *bytes = json_slice(hex);
    return true;
}

static bool read_score(const json_t *json, double *score)
{
    *score = json_number_value(json);
    return json_is_number(json) ||
           (json_is_string(json) && number_parse_double(json_slice(json), score));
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

__attribute__((format(printf, 2, 3))) static const char *fault(struct jsonl_reader *r,
                                                               const char *format, ...)
{
    va_list args;
    va_start(args, format);
    vsnprintf(r->fault, sizeof r->fault, format, args);
    va_end(args);
    return r->fault;
}

/* Each of these returns what is wrong, or NULL. */

static const char *read_entries(struct jsonl_reader *r, const json_t *array, struct record *record)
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
    const char *unknown,
        *like_deadline; /* the name of another, and of one that must not be overlooked */
};

/* RECORD_TYPES if none is held in a field of that name. */
static enum record_type type_held_in(const char *name)
{
    enum record_type type = RECORD_STRING;
    while (type < RECORD_TYPES && strcmp(name, record_types[type].json) != 0)
        type++;
    return type;
}

static struct fields find_fields(json_t *object)
{
    struct fields f = {0};
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at)) {
        const char *name = json_object_iter_key(at);
        json_t *value = json_object_iter_value(at);
        if (strcmp(name, "key") == 0) {
            f.key = value;
        } else if (strcmp(name, "db") == 0) {
            f.database = value;
        } else if (strcmp(name, "continued") == 0) {
            f.continued = value;
        } else if (strcmp(name, "expires_at") == 0) {
            f.deadline = value;
        } else if (type_held_in(name) < RECORD_TYPES) {
            f.type = type_held_in(name);
            f.content = value;
            f.contents++;
        } else if (is_deadline_name(slice_of(name))) {
            f.like_deadline = name;
        } else if (!f.unknown) {
            f.unknown = name;
        }
    }
    return f;
}

enum jsonl_likeness jsonl_likeness_of(json_t *object)
{
    const struct fields f = find_fields(object);
    if (f.key && f.content)
        return JSONL_RECORD;
    return f.unknown || f.like_deadline ? JSONL_OWN_FIELDS : JSONL_NO_SIGN;
}

static const char *check_names(struct jsonl_reader *r, const struct fields *f)
{
    if (f->like_deadline)
        return fault(
            r,
            "a record has no field %s; its deadline is \"expires_at\", in milliseconds since 1970",
            excerpt(slice_of(f->like_deadline)).text);
    if (f->unknown && !(f->content && f->type == RECORD_STRING))
        return fault(r, "a record has no field %s", excerpt(slice_of(f->unknown)).text);
    return f->key ? NULL : "\"key\" is missing";
}

/* A number, true or false stands for its text. */
static bool read_scalar(json_t *object, struct slice text, json_t *member, struct slice *bytes)
{
    if (!json_is_number(member) && !json_is_boolean(member))
        return read_bytes(member, bytes);
    void *at = json_object_iter(object);
    for (*bytes = json_next_member(&text); json_object_iter_value(at) != member;
         *bytes = json_next_member(&text))
        at = json_object_iter_next(object, at);
    return true;
}

static bool is_integer_in(const json_t *json, int64_t min, int64_t max)
{
    return json_is_integer(json) && json_integer_value(json) >= min &&
           json_integer_value(json) <= max;
}

static const char *read_record(struct jsonl_reader *r, json_t *object, struct slice text,
                               struct record *record)
{
    const struct fields f = find_fields(object);
    const char *wrong = check_names(r, &f);
    if (wrong)
        return wrong;
    const bool is_string = f.type == RECORD_STRING;
    if (f.continued && !json_is_boolean(f.continued))
        return "\"continued\" must be true or false";
    if (f.contents != 1 || (is_string && json_is_true(f.continued)))
        return "a record has either \"value\", or one of \"members\", \"hash\", \"set\" and "
               "\"list\" and perhaps \"continued\"";
    if (!read_scalar(object, text, f.key, &record->key) ||
        (is_string && !read_scalar(object, text, f.content, &record->value)))
        return "\"key\" and \"value\" must each be a string, a number or {\"hex\":\"...\"}";
    if (f.deadline && !is_integer_in(f.deadline, 1, INT64_MAX))
        return "\"expires_at\" must be an integer above 0, in milliseconds since 1970";
    if (f.database && !is_integer_in(f.database, 0, INT32_MAX))
        return "\"db\" must be an integer from 0, the number of a database";
    if (f.unknown)
        witness(&r->extra, record->line, slice_of(f.unknown));
    record->type = f.type;
    record->database = (int)json_integer_value(f.database);
    record->deadline = json_integer_value(f.deadline);
    record->continued = json_is_true(f.continued);
    return is_string ? NULL : read_entries(r, f.content, record);
}

/* Without the line that replaces it, a list would grow each time that the file was imported. */
static const char *follow_lists(struct jsonl_reader *r, const struct record *record)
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

void jsonl_reader_init(struct jsonl_reader *r)
{
    *r = (struct jsonl_reader){.entries = new_buffer(), .list = new_buffer(), .list_database = -1};
}

void jsonl_reader_fini(struct jsonl_reader *r)
{
    buffer_fini(&r->entries);
    buffer_fini(&r->list);
}

void jsonl_take(struct jsonl_reader *r, struct reading *reading, json_t *object, struct slice text)
{
    struct record record = {.line = reading->in->line};
    const char *wrong = read_record(r, object, text, &record);
    if (!wrong)
        wrong = follow_lists(r, &record);
    if (wrong)
        reading_reject(reading, record.line, "%s", wrong);
    else
        reading_accept(reading, &record);
}
