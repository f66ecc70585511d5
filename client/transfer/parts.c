#include "client/transfer/parts.h"

#include <stdlib.h>

#include "base/number.h"

/* Where a part starts: at an index in a list, or at a scan's cursor. */
struct place {
    uint64_t index;
    struct slice cursor;
};

size_t parts_entries(size_t entry_bytes)
{
    return max_size(1, min_size(PART_ENTRIES, PART_BYTES / max_size(entry_bytes, 1)));
}

static void queue_part(struct pipeline *p, enum record_type type, struct slice key,
                       struct place place, size_t wanted)
{
    const struct slice command = slice_of(record_types[type].read);
    char digits[2][NUMBER_TEXT_MAX];
    if (type == RECORD_LIST)
        pipeline_queue(p, WORDS(command, key, number_format(digits[0], (int64_t)place.index),
                                number_format(digits[1], (int64_t)(place.index + wanted - 1))));
    else
        pipeline_queue(p, WORDS(command, key, place.cursor, SLICE("COUNT"),
                                number_format(digits[0], (int64_t)wanted)));
}

void parts_queue_first(struct pipeline *p, enum record_type type, struct slice key, size_t wanted)
{
    queue_part(p, type, key, (struct place){0, SLICE("0")}, wanted);
}

/* Large entries among small ones can take a part over the server's limit on a reply. */
static redisReply *ask_part(struct parts *p, struct place place)
{
    for (;;) {
        queue_part(p->pipeline, p->record.type, p->record.key, place, p->wanted);
        redisReply *reply = pipeline_reply(p->pipeline);
        if (reply->type == REDIS_REPLY_ARRAY)
            return reply;
        if (p->wanted == 1)
            die("%s would not give %s: %s", p->pipeline->name, excerpt(p->record.key).text,
                reply_text(reply).ptr);
        freeReplyObject(reply);
        p->wanted = 1;
    }
}

void parts_check_page(const struct pipeline *pipeline, const redisReply *reply)
{
    if (reply->type != REDIS_REPLY_ARRAY || reply->elements != 2 ||
        reply->element[0]->type != REDIS_REPLY_STRING ||
        reply->element[1]->type != REDIS_REPLY_ARRAY)
        die("%s gave an unexpected reply to a scan", pipeline->name);
}

/* Gives the sink an array of entries, and fits the next part to their size. */
static void emit(struct parts *p, const redisReply *array)
{
    struct record *record = &p->record;
    const size_t width = 1 + record_types[record->type].paired;
    record->entry_count = array->elements / width;
    if (record->entry_count == 0)
        return;
    struct entry *entries = must_calloc(record->entry_count, sizeof *entries);
    size_t bytes = 0;
    for (size_t i = 0; i < record->entry_count; i++) {
        struct entry *e = &entries[i];
        e->name = reply_text(array->element[i * width]);
        e->value = width == 2 ? reply_text(array->element[i * width + 1]) : SLICE("");
        if (record->type == RECORD_ZSET && !number_parse_double(e->value, &e->score))
            die("%s gave the score %s", p->pipeline->name, excerpt(e->value).text);
        bytes += e->name.len + e->value.len;
    }
    record->entries = entries;
    p->sink.take(p->sink.context, record);
    record->entries = NULL;
    record->continued = true;
    free(entries);
    /* A sorted set's parts go by count alone, so that exports of one set can be compared. */
    const size_t fitting =
        record->type == RECORD_ZSET ? PART_ENTRIES : parts_entries(bytes / record->entry_count);
    p->wanted = min_size(2 * p->wanted, fitting);
}

static void read_by_scan(struct parts *p, const redisReply *page)
{
    redisReply *owned = NULL;
    if (page->type == REDIS_REPLY_ERROR)
        page = owned = ask_part(p, (struct place){.cursor = SLICE("0")});
    for (;;) {
        parts_check_page(p->pipeline, page);
        emit(p, page->element[1]);
        const struct slice cursor = reply_text(page->element[0]);
        if (slice_equal(cursor, SLICE("0")))
            break;
        redisReply *next = ask_part(p, (struct place){.cursor = cursor});
        freeReplyObject(owned);
        page = owned = next;
    }
    freeReplyObject(owned);
}

/* Ends a WATCH, and tells whether its key was written meanwhile. */
static bool watched_key_changed(struct pipeline *p)
{
    pipeline_queue(p, WORDS(SLICE("MULTI")));
    pipeline_queue(p, WORDS(SLICE("EXEC")));
    freeReplyObject(pipeline_expect(p, REDIS_REPLY_STATUS, "MULTI"));
    redisReply *reply = pipeline_reply(p);
    const bool changed = reply->type != REDIS_REPLY_ARRAY;
    freeReplyObject(reply);
    return changed;
}

/* Stops at the length that the list had at first, or a producer could lead it on for ever. */
static void read_long_list(struct parts *p)
{
    const struct slice key = p->record.key;
    freeReplyObject(pipeline_call(p->pipeline, REDIS_REPLY_STATUS, WORDS(SLICE("WATCH"), key)));
    const uint64_t length = pipeline_count(p->pipeline, WORDS(SLICE("LLEN"), key));
    for (size_t done = 0, got = 1; done < length && got > 0; done += got) {
        p->wanted = min_size(p->wanted, length - done);
        redisReply *part = ask_part(p, (struct place){.index = done});
        emit(p, part);
        got = part->elements;
        freeReplyObject(part);
    }
    if (watched_key_changed(p->pipeline))
        say("the list %s changed while it was read, so elements may be missing or repeated",
            excerpt(key).text);
}

void parts_read(struct parts *p, const redisReply *first)
{
    if (p->record.type != RECORD_LIST)
        read_by_scan(p, first);
    else if (first->type == REDIS_REPLY_ARRAY && first->elements < p->wanted)
        emit(p, first);
    else
        read_long_list(p); /* from its start, since `first` was read before the watch */
}
