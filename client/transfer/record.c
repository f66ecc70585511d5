#include "client/transfer/record.h"

#include <stdio.h>

const struct record_words record_types[RECORD_TYPES] = {
    [RECORD_STRING] = {.name = "string", .length = "STRLEN", .json = "value", .noun = "string"},
    [RECORD_ZSET] = {.name = "zset",
                     .read = "ZSCAN",
                     .add = "ZADD",
                     .json = "members",
                     .json_form = "[member, score]",
                     .noun = "sorted set",
                     .entry_noun = "member",
                     .paired = true},
    [RECORD_HASH] = {.name = "hash",
                     .length = "HLEN",
                     .read = "HSCAN",
                     .add = "HSET",
                     .json = "hash",
                     .json_form = "[field, value], both strings",
                     .noun = "hash",
                     .entry_noun = "field",
                     .paired = true},
    [RECORD_SET] = {.name = "set",
                    .length = "SCARD",
                    .read = "SSCAN",
                    .add = "SADD",
                    .json = "set",
                    .json_form = "strings",
                    .noun = "set",
                    .entry_noun = "member"},
    [RECORD_LIST] = {.name = "list",
                     .length = "LLEN",
                     .read = "LRANGE",
                     .add = "RPUSH",
                     .json = "list",
                     .json_form = "strings",
                     .noun = "list",
                     .entry_noun = "element"},
};

const struct entry *record_find_too_long(const struct record *record)
{
    for (size_t i = 0; i < record->entry_count; i++)
        if (entry_is_too_long(&record->entries[i], record->type))
            return &record->entries[i];
    return NULL;
}

void totals_add(struct totals *t, const struct record *record)
{
    t->keys[record->type] += !record->continued;
    t->entries[record->type] += record->entry_count;
    t->deadlines += (record->deadline || record->lifetime) && !record->continued;
    if (t->records++ == 0 || record->database < t->lowest_database)
        t->lowest_database = record->database;
    if (record->database > t->highest_database)
        t->highest_database = record->database;
}

static void add_types(struct buffer *b, const struct totals *t)
{
    size_t left = 0;
    for (size_t type = 0; type < RECORD_TYPES; type++)
        left += t->keys[type] || t->entries[type];
    if (left == 0)
        buffer_append(b, SLICE("0 strings"));
    for (size_t type = 0; type < RECORD_TYPES; type++) {
        const uint64_t keys = t->keys[type], entries = t->entries[type];
        if (keys)
            buffer_printf(b, "%s%s", counted(keys, record_types[type].noun).text,
                          entries ? " of " : "");
        if (entries)
            buffer_printf(b, "%s", counted(entries, record_types[type].entry_noun).text);
        if ((keys || entries) && --left > 0)
            buffer_append(b, left > 1 ? SLICE(", ") : SLICE(" and "));
    }
}

struct excerpt totals_text(const struct totals *t)
{
    struct buffer b = new_buffer();
    add_types(&b, t);
    if (t->deadlines)
        buffer_printf(&b, " (%s)", counted(t->deadlines, "deadline").text);
    if (t->lowest_database < t->highest_database)
        buffer_printf(&b, " in databases %d to %d", t->lowest_database, t->highest_database);
    else if (t->highest_database > 0)
        buffer_printf(&b, " in database %d", t->highest_database);
    struct excerpt e;
    snprintf(e.text, sizeof e.text, "%.*s", (int)buffer_length(&b), contents(&b).ptr);
    buffer_fini(&b);
    return e;
}
