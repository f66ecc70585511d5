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
    json_error_t error;
    struct buffer list; /* the key of the last good record, if that was part of a list */
    int list_database;  /* and its database; -1 if it was not */
};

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
    snprintf(r->error.text, sizeof r->error.text, "\"%s\" must be a list of %s%s", words->json,
             words->json_form,
             json_is_array(array) && record->entry_count == 0 ? ", not an empty one" : "");
    return r->error.text;
}

static const char *read_record(struct reader *r, json_t *object, struct record *record)
{
    json_t *key, *values[RECORD_TYPES] = {0};
    json_int_t deadline = INT64_MIN, database = 0;
    int continued = false;
    if (!json_is_object(object))
        return "each line must be one object, such as {\"key\":\"k\",\"value\":\"v\"}";
#define VALUE_OF(type) record_types[type].json, &values[type]
    if (json_unpack_ex(object, &r->error, JSON_STRICT, "{s:o,s?o,s?o,s?o,s?o,s?o,s?b,s?I,s?I}",
                       "key", &key, VALUE_OF(RECORD_STRING), VALUE_OF(RECORD_ZSET),
                       VALUE_OF(RECORD_HASH), VALUE_OF(RECORD_SET), VALUE_OF(RECORD_LIST),
                       "continued", &continued, "expires_at", &deadline, "db", &database) != 0)
        return r->error.text;
#undef VALUE_OF
    size_t given = 0;
    for (enum record_type type = RECORD_STRING; type < RECORD_TYPES; type++)
        if (values[type] && given++ == 0)
            record->type = type;
    json_t *string = values[RECORD_STRING];
    if (given != 1 || (string && continued))
        return "a record has either \"value\", or one of \"members\", \"hash\", \"set\" and "
               "\"list\" and perhaps \"continued\"";
    if (!read_bytes(key, &record->key) || (string && !read_bytes(string, &record->value)))
        return "\"key\" and \"value\" must each be a string or {\"hex\":\"...\"}";
    if (deadline != INT64_MIN && deadline <= 0)
        return "\"expires_at\" must be above 0, in milliseconds since 1970";
    if (database < 0 || database > INT32_MAX)
        return "\"db\" must be the number of a database, from 0";
    record->database = (int)database;
    record->deadline = deadline > 0 ? deadline : 0;
    record->continued = continued;
    return string ? NULL : read_entries(r, values[record->type], record);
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
        json_t *json = json_loadb(line.text.ptr, line.text.len,
                                  JSON_ALLOW_NUL | JSON_REJECT_DUPLICATES, &reader.error);
        struct record record = {.line = r->in->line};
        const char *fault = json ? read_record(&reader, json, &record) : reader.error.text;
        if (!fault)
            fault = follow_lists(&reader, &record);
        if (fault)
            reading_reject(r, record.line, "%s%s", json ? "" : "not a line of JSON: ", fault);
        else
            reading_accept(r, &record);
        json_decref(json);
    }
    buffer_fini(&reader.entries);
    buffer_fini(&reader.list);
}
