#include "client/transfer/jsonl.h"

#include <ctype.h>
#include <inttypes.h>
#include <jansson.h>
#include <math.h>

#include "base/number.h"
#include "client/text.h"

static void write_member(struct buffer *to, const struct member *m)
{
    char room[NUMBER_TEXT_MAX];
    const struct slice score = number_format_double(room, m->score);
    const struct slice quote = isinf(m->score) ? SLICE("\"") : SLICE("");
    buffer_append(to, SLICE("["));
    text_json(to, m->name);
    buffer_append(to, SLICE(","));
    buffer_append(to, quote);
    /* Readers take -0 for the integer 0. */
    buffer_append(to, slice_equal(score, SLICE("-0")) ? SLICE("-0.0") : score);
    buffer_append(to, quote);
    buffer_append(to, SLICE("]"));
}

void jsonl_write(struct buffer *to, const struct record *record)
{
    buffer_append(to, SLICE("{\"key\":"));
    text_json(to, record->key);
    if (record->members) {
        for (size_t i = 0; i < record->member_count; i++) {
            buffer_append(to, i ? SLICE(",") : SLICE(",\"members\":["));
            write_member(to, &record->members[i]);
        }
        buffer_append(to, record->continued ? SLICE("],\"continued\":true") : SLICE("]"));
    } else {
        buffer_append(to, SLICE(",\"value\":"));
        text_json(to, record->value);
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

static bool read_member(const json_t *pair, struct member *m)
{
    const json_t *score = json_array_get(pair, 1);
    m->score = json_number_value(score);
    return json_array_size(pair) == 2 && read_bytes(json_array_get(pair, 0), &m->name) &&
           (json_is_number(score) ||
            (json_is_string(score) && number_parse_double(string_of(score), &m->score)));
}

/* Returns what is wrong with the object, or NULL. `room` holds the members. */
static const char *read_record(json_t *object, struct record *record, struct buffer *room,
                               json_error_t *error)
{
    json_t *key, *value = NULL, *members = NULL;
    json_int_t deadline = INT64_MIN;
    int continued = false;
    if (!json_is_object(object))
        return "each line must be one object, such as {\"key\":\"k\",\"value\":\"v\"}";
    if (json_unpack_ex(object, error, JSON_STRICT, "{s:o, s?o, s?o, s?b, s?I}", "key", &key,
                       "value", &value, "members", &members, "continued", &continued, "expires_at",
                       &deadline) != 0)
        return error->text;
    if (!value == !members || (value && continued))
        return "a record has either \"value\", or \"members\" and perhaps \"continued\"";
    if (!read_bytes(key, &record->key) || (value && !read_bytes(value, &record->value)))
        return "\"key\" and \"value\" must each be a string or {\"hex\":\"...\"}";
    if (deadline != INT64_MIN && deadline <= 0)
        return "\"expires_at\" must be above 0, in milliseconds since 1970";
    record->deadline = deadline > 0 ? deadline : 0;
    record->continued = continued;
    if (value)
        return NULL;

    record->member_count = json_array_size(members);
    struct member *read = must(buffer_room(room, record->member_count * sizeof *read));
    size_t n = 0;
    while (n < record->member_count && read_member(json_array_get(members, n), &read[n]))
        n++;
    record->members = read;
    return n > 0 && n == record->member_count ? NULL
                                              : "\"members\" must be a list of [member, score]";
}

static bool is_blank(struct slice text)
{
    while (text.len > 0 && isspace((unsigned char)text.ptr[0]))
        text = slice_skip(text, 1);
    return text.len == 0;
}

void jsonl_read(struct reading *r)
{
    struct buffer room = new_buffer();
    input_rewind(r->in);
    for (struct line line; input_line(r->in, &line);) {
        if (is_blank(line.text))
            continue;
        json_error_t error;
        json_t *json = json_loadb(line.text.ptr, line.text.len,
                                  JSON_ALLOW_NUL | JSON_REJECT_DUPLICATES, &error);
        struct record record = {.line = r->in->line};
        const char *fault = json ? read_record(json, &record, &room, &error) : error.text;
        if (fault)
            reading_reject(r, record.line, "%s%s", json ? "" : "not a line of JSON: ", fault);
        else
            reading_accept(r, &record);
        json_decref(json);
    }
    buffer_fini(&room);
}
