#include "client/transfer/fetch.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "base/number.h"

enum {
    LONGEST_KEY = 1 << 20,
    GROUP_BYTES = 8 << 20, /* what one transaction should return, at most */
    SET_PART_BYTES = 64 * 1024,
};
#define SET_PART SLICE("COUNT"), SLICE("1000")

struct item {
    struct slice key;
    bool is_set;
    size_t bytes;
};

void fetcher_init(struct fetcher *f, struct pipeline *pipeline, struct sink sink)
{
    *f = (struct fetcher){.pipeline = pipeline, .sink = sink};
    pipeline_queue(pipeline, WORDS(SLICE("PEXPIRETIME"), SLICE("")));
    redisReply *reply = pipeline_reply(pipeline);
    f->relative_deadlines = reply->type != REDIS_REPLY_INTEGER;
    freeReplyObject(reply);
}

static void skip(struct fetcher *f, const char *type, struct slice key)
{
    struct skipped *s = f->skipped, *const last = s + FETCH_TYPES - 1;
    while (s < last && s->count && strcmp(s->type.text, type) != 0)
        s++;
    if (s->count++ == 0) {
        snprintf(s->type.text, sizeof s->type.text, "%s", s < last ? type : "other");
        s->example = excerpt(key);
    }
}

void fetcher_report(const struct fetcher *f)
{
    for (const struct skipped *s = f->skipped; s < f->skipped + FETCH_TYPES && s->count; s++)
        say("skipped %s (%s), such as %s", counted(s->count, "key").text, s->type.text,
            s->example.text);
    if (f->vanished)
        say("%s expired or went meanwhile", counted(f->vanished, "key").text);
}

void fetch_check_page(const struct pipeline *pipeline, const redisReply *reply)
{
    if (reply->type != REDIS_REPLY_ARRAY || reply->elements != 2 ||
        reply->element[0]->type != REDIS_REPLY_STRING ||
        reply->element[1]->type != REDIS_REPLY_ARRAY)
        die("%s gave an unexpected reply to a scan", pipeline->name);
}

/* Gives the sink one page of ZSCAN. */
static void emit_members(struct fetcher *f, struct record *record, const redisReply *page)
{
    fetch_check_page(f->pipeline, page);
    redisReply *const *pair = page->element[1]->element;
    record->member_count = page->element[1]->elements / 2;
    struct member *members = must_calloc(record->member_count, sizeof *members);
    for (size_t i = 0; i < record->member_count; i++, pair += 2) {
        members[i].name = reply_text(pair[0]);
        if (!number_parse_double(reply_text(pair[1]), &members[i].score))
            die("%s gave the score %s", f->pipeline->name, excerpt(reply_text(pair[1])).text);
    }
    record->members = members;
    if (record->member_count > 0) {
        f->sink.take(f->sink.context, record);
        record->continued = true;
    }
    free(members);
}

static void emit_set(struct fetcher *f, struct record *record, const redisReply *page)
{
    redisReply *later = NULL;
    for (;;) {
        emit_members(f, record, page);
        const struct slice cursor = reply_text(page->element[0]);
        if (slice_equal(cursor, SLICE("0")))
            break;
        pipeline_queue(f->pipeline, WORDS(SLICE("ZSCAN"), record->key, cursor, SET_PART));
        freeReplyObject(later);
        page = later = pipeline_expect(f->pipeline, REDIS_REPLY_ARRAY, "ZSCAN");
    }
    freeReplyObject(later);
}

static int64_t deadline_of(const struct fetcher *f, const redisReply *reply)
{
    struct timespec now = {0};
    if (f->relative_deadlines)
        clock_gettime(CLOCK_REALTIME, &now);
    return reply->integer < 0 ? 0 : reply->integer + now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static void emit(struct fetcher *f, const struct item *item, const redisReply *value,
                 const redisReply *deadline)
{
    struct record record = {.key = item->key, .deadline = deadline_of(f, deadline)};
    if (value->type == REDIS_REPLY_ERROR && strncmp(value->str, "WRONGTYPE", 9) == 0) {
        skip(f, "changed type meanwhile", item->key);
    } else if (value->type == REDIS_REPLY_ERROR || deadline->type != REDIS_REPLY_INTEGER) {
        die("%s would not give %s: %s", f->pipeline->name, excerpt(item->key).text,
            reply_text(value->type == REDIS_REPLY_ERROR ? value : deadline).ptr);
    } else if (deadline->integer == -2 || value->type == REDIS_REPLY_NIL) {
        f->vanished++;
    } else if (item->is_set) {
        emit_set(f, &record, value);
    } else {
        record.value = reply_text(value);
        f->sink.take(f->sink.context, &record);
    }
}

static void fetch_group(struct fetcher *f, const struct item items[], size_t count)
{
    pipeline_queue(f->pipeline, WORDS(SLICE("MULTI")));
    for (size_t i = 0; i < count; i++) {
        if (items[i].is_set)
            pipeline_queue(f->pipeline, WORDS(SLICE("ZSCAN"), items[i].key, SLICE("0"), SET_PART));
        else
            pipeline_queue(f->pipeline, WORDS(SLICE("GET"), items[i].key));
        pipeline_queue(
            f->pipeline,
            WORDS(f->relative_deadlines ? SLICE("PTTL") : SLICE("PEXPIRETIME"), items[i].key));
    }
    pipeline_queue(f->pipeline, WORDS(SLICE("EXEC")));
    for (size_t i = 0; i < 1 + 2 * count; i++)
        freeReplyObject(pipeline_expect(f->pipeline, REDIS_REPLY_STATUS, "a read"));
    redisReply *replies = pipeline_expect(f->pipeline, REDIS_REPLY_ARRAY, "EXEC");
    if (replies->elements != 2 * count)
        die("%s gave an unexpected reply to EXEC", f->pipeline->name);
    for (size_t i = 0; i < count; i++)
        emit(f, &items[i], replies->element[2 * i], replies->element[2 * i + 1]);
    freeReplyObject(replies);
}

/* Keeps the keys that hold strings or sorted sets, and returns how many those are. */
static size_t learn_types(struct fetcher *f, redisReply *const keys[], size_t count,
                          struct item items[])
{
    for (size_t i = 0; i < count; i++)
        pipeline_queue(f->pipeline, WORDS(SLICE("TYPE"), reply_text(keys[i])));
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        redisReply *type = pipeline_expect(f->pipeline, REDIS_REPLY_STATUS, "TYPE");
        const struct item item = {reply_text(keys[i]), !strcmp(type->str, "zset"), SET_PART_BYTES};
        if (strcmp(type->str, "none") == 0)
            f->vanished++;
        else if (!item.is_set && strcmp(type->str, "string") != 0)
            skip(f, type->str, item.key);
        else if (item.key.len > LONGEST_KEY)
            skip(f, "name over 1 MiB", item.key);
        else
            items[kept++] = item;
        freeReplyObject(type);
    }
    return kept;
}

static void learn_lengths(struct fetcher *f, struct item items[], size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (!items[i].is_set)
            pipeline_queue(f->pipeline, WORDS(SLICE("STRLEN"), items[i].key));
    for (size_t i = 0; i < count; i++) {
        if (!items[i].is_set) {
            redisReply *length = pipeline_reply(f->pipeline); /* an error here comes again at GET */
            items[i].bytes = (size_t)length->integer;
            freeReplyObject(length);
        }
    }
}

void fetch(struct fetcher *f, const redisReply *keys)
{
    for (size_t done = 0; done < keys->elements; done += FETCH_KEYS) {
        struct item items[FETCH_KEYS];
        const size_t count = learn_types(f, keys->element + done,
                                         min_size(FETCH_KEYS, keys->elements - done), items);
        learn_lengths(f, items, count);
        for (size_t start = 0, end; start < count; start = end) {
            size_t bytes = items[start].bytes;
            for (end = start + 1; end < count && bytes + items[end].bytes <= GROUP_BYTES; end++)
                bytes += items[end].bytes;
            fetch_group(f, items + start, end - start);
        }
    }
}
