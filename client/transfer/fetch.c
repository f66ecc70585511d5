#include "client/transfer/fetch.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "client/transfer/parts.h"

enum {
    GROUP_BYTES = 8 << 20, /* what one transaction should return, at most */
    USUAL_ENTRY_BYTES = 64,
};

struct item {
    struct slice key;
    enum record_type type;
    size_t bytes;  /* about what the first read will return */
    size_t wanted; /* the entries to ask for in it */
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
    struct record record = {.type = item->type,
                            .database = f->database,
                            .key = item->key,
                            .deadline = deadline_of(f, deadline)};
    const bool is_string = item->type == RECORD_STRING, refused = value->type == REDIS_REPLY_ERROR;
    if (refused && strncmp(value->str, "WRONGTYPE", 9) == 0) {
        skip(f, "changed type meanwhile", item->key);
    } else if ((refused && is_string) || deadline->type != REDIS_REPLY_INTEGER) {
        die("%s would not give %s: %s", f->pipeline->name, excerpt(item->key).text,
            reply_text(refused ? value : deadline).ptr);
    } else if (deadline->integer == -2 || value->type == REDIS_REPLY_NIL) {
        f->vanished++;
    } else if (is_string) {
        record.value = reply_text(value);
        f->sink.take(f->sink.context, &record);
    } else {
        parts_read(&(struct parts){f->pipeline, f->sink, record, item->wanted}, value);
    }
}

static void fetch_group(struct fetcher *f, const struct item items[], size_t count)
{
    pipeline_queue(f->pipeline, WORDS(SLICE("MULTI")));
    for (size_t i = 0; i < count; i++) {
        if (items[i].type == RECORD_STRING)
            pipeline_queue(f->pipeline, WORDS(SLICE("GET"), items[i].key));
        else
            parts_queue_first(f->pipeline, items[i].type, items[i].key, items[i].wanted);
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

/* RECORD_TYPES for a type that Ordis lacks. */
static enum record_type type_named(const char *name)
{
    enum record_type type = RECORD_STRING;
    while (type < RECORD_TYPES && strcmp(record_types[type].name, name) != 0)
        type++;
    return type;
}

/* Keeps the keys that Ordis can hold, and returns how many those are. */
static size_t learn_types(struct fetcher *f, redisReply *const keys[], size_t count,
                          struct item items[])
{
    for (size_t i = 0; i < count; i++)
        pipeline_queue(f->pipeline, WORDS(SLICE("TYPE"), reply_text(keys[i])));
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        redisReply *type = pipeline_expect(f->pipeline, REDIS_REPLY_STATUS, "TYPE");
        const struct item item = {reply_text(keys[i]), type_named(type->str),
                                  (size_t)PART_ENTRIES * USUAL_ENTRY_BYTES, PART_ENTRIES};
        if (strcmp(type->str, "none") == 0)
            f->vanished++;
        else if (item.type == RECORD_TYPES)
            skip(f, type->str, item.key);
        else if (item.key.len > LONGEST_NAME)
            skip(f, "name over 1 MiB", item.key);
        else
            items[kept++] = item;
        freeReplyObject(type);
    }
    return kept;
}

/* 0 after an error: one that matters comes again when the value is read. */
static size_t next_size(struct fetcher *f)
{
    redisReply *reply = pipeline_reply(f->pipeline);
    const size_t size = reply->type == REDIS_REPLY_INTEGER ? (size_t)reply->integer : 0;
    freeReplyObject(reply);
    return size;
}

/* With no word of its memory, a collection starts with one entry, and its parts grow from there. */
static void plan_first_part(struct item *item, size_t length, size_t memory)
{
    if (memory == 0) {
        item->wanted = 1;
        return;
    }
    const size_t entry_bytes = memory / max_size(length, 1);
    item->wanted = parts_entries(entry_bytes);
    item->bytes = min_size(memory, item->wanted * entry_bytes);
}

static void learn_sizes(struct fetcher *f, struct item items[], size_t count)
{
    for (const struct item *item = items; item < items + count; item++) {
        if (item->type == RECORD_ZSET)
            continue;
        pipeline_queue(f->pipeline, WORDS(slice_of(record_types[item->type].length), item->key));
        if (item->type != RECORD_STRING)
            pipeline_queue(f->pipeline, WORDS(SLICE("MEMORY"), SLICE("USAGE"), item->key));
    }
    for (struct item *item = items; item < items + count; item++) {
        if (item->type == RECORD_ZSET)
            continue;
        const size_t length = next_size(f);
        if (item->type == RECORD_STRING)
            item->bytes = length;
        else
            plan_first_part(item, length, next_size(f));
    }
}

void fetch(struct fetcher *f, const redisReply *keys)
{
    for (size_t done = 0; done < keys->elements; done += FETCH_KEYS) {
        struct item items[FETCH_KEYS];
        const size_t count = learn_types(f, keys->element + done,
                                         min_size(FETCH_KEYS, keys->elements - done), items);
        learn_sizes(f, items, count);
        for (size_t start = 0, end; start < count; start = end) {
            size_t bytes = items[start].bytes;
            for (end = start + 1; end < count && bytes + items[end].bytes <= GROUP_BYTES; end++)
                bytes += items[end].bytes;
            fetch_group(f, items + start, end - start);
        }
    }
}
