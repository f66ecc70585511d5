#include "client/transfer/loader.h"

#include <inttypes.h>
#include <stdio.h>
#include <time.h>

#include "base/number.h"
#include "client/transfer/databases.h"

enum { BATCH_BYTES = 128 * 1024 };

/* Enough of a key for an excerpt. */
struct key_start {
    unsigned char len;
    char bytes[63];
};

static uint64_t current_size(const struct loader *l)
{
    if (l->zset)
        return pipeline_count(l->pipeline, WORDS(SLICE("ZCARD"), slice_of(l->zset)));
    if (l->pipeline->server->database_chosen)
        return pipeline_count(l->pipeline, WORDS(SLICE("DBSIZE")));
    struct databases in_use;
    databases_init(&in_use, l->pipeline);
    const uint64_t keys = databases_keys(&in_use);
    databases_fini(&in_use);
    return keys;
}

/* What current_size measures. */
static const char *measured(const struct loader *l)
{
    if (l->zset)
        return "set";
    return l->pipeline->server->database > 0 ? "database" : "server";
}

void loader_init(struct loader *l, struct pipeline *pipeline, const char *zset, const char *unit)
{
    *l = (struct loader){.pipeline = pipeline,
                         .lines = new_buffer(),
                         .keys = new_buffer(),
                         .unit = unit,
                         .zset = zset,
                         .started_at = monotonic_ns()};
    l->size_before = current_size(l);
}

static size_t unanswered(const struct loader *l)
{
    return contents(&l->lines).len / sizeof(uint64_t);
}

static noreturn void stop(const struct loader *l, const char *event, struct slice cause)
{
    if (unanswered(l) == 0)
        die("%s %s: %.*s; the import is incomplete", l->pipeline->name, event, (int)cause.len,
            cause.ptr);
    if (!l->unit) {
        const struct key_start *key = (const void *)contents(&l->keys).ptr;
        die("%s %s at the key %s: %.*s; the import is incomplete", l->pipeline->name, event,
            excerpt((struct slice){key->bytes, key->len}).text, (int)cause.len, cause.ptr);
    }
    uint64_t line;
    memcpy(&line, contents(&l->lines).ptr, sizeof line);
    die("%s %s at %s %" PRIu64 ": %.*s; the %ss before it are imported, and some after it may be",
        l->pipeline->name, event, l->unit, line, (int)cause.len, cause.ptr, l->unit);
}

static void await(struct loader *l, size_t allowed)
{
    while (unanswered(l) > allowed) {
        char input[TLS_READ_MIN];
        const ssize_t got = link_read(l->pipeline->link, input, sizeof input);
        if (got == SOCKET_NOT_NOW)
            continue;
        if (got <= 0)
            stop(l, "went away", SLICE("the connection closed"));
        struct tally tally = {0};
        const enum skim_status status =
            skim(&l->skimmer, (struct slice){input, (size_t)got}, &tally);
        const size_t answered = min_size(tally.replies, unanswered(l));
        buffer_consume(&l->lines, answered * sizeof(uint64_t));
        buffer_consume(&l->keys, l->unit ? 0 : answered * sizeof(struct key_start));
        if (status != SKIM_OK)
            stop(l, "refused a write",
                 slice_skip((struct slice){l->skimmer.line, l->skimmer.held},
                            status == SKIM_ERROR_REPLY));
    }
}

static void send_batch(struct loader *l)
{
    /* If the server has hung up, reading finds that, after any error that it sent. */
    await(l, link_flush(l->pipeline->link) ? l->unsent : 0);
    l->unsent = 0;
}

static void expect_reply(struct loader *l, const struct record *r)
{
    buffer_append(&l->lines, (struct slice){(const char *)&r->line, sizeof r->line});
    l->unsent++;
    if (l->unit)
        return;
    struct key_start key = {.len = (unsigned char)min_size(r->key.len, sizeof key.bytes)};
    copy_bytes(key.bytes, r->key.ptr, key.len);
    buffer_append(&l->keys, (struct slice){(const char *)&key, sizeof key});
}

static void queue(struct loader *l, const struct record *r, size_t count,
                  const struct slice words[])
{
    pipeline_queue(l->pipeline, count, words);
    expect_reply(l, r);
}

/* Queues one command with the entries from `done` on, or some of them. Returns where it stopped. */
static size_t queue_entries(struct loader *l, const struct record *r, size_t done)
{
    enum { AT_ONCE = 128 };
    struct slice words[2 + 2 * AT_ONCE];
    char scores[AT_ONCE][NUMBER_TEXT_MAX];
    size_t count = 0, bytes = 0;
    words[count++] = slice_of(record_types[r->type].add);
    words[count++] = r->key;
    for (size_t n = 0; n < AT_ONCE && bytes < BATCH_BYTES && done < r->entry_count; n++) {
        const struct entry *e = &r->entries[done++];
        if (r->type == RECORD_ZSET)
            words[count++] = number_format_double(scores[n], e->score);
        words[count++] = e->name;
        if (r->type == RECORD_HASH)
            words[count++] = e->value;
        bytes += e->name.len + e->value.len;
    }
    queue(l, r, count, words);
    return done;
}

void loader_take(void *loader, const struct record *r)
{
    struct loader *l = loader;
    char digits[NUMBER_TEXT_MAX];
    const int64_t time_given = r->deadline ? r->deadline : r->lifetime;
    const struct slice when = time_given ? number_format(digits, time_given) : SLICE("");
    const int database = r->database ? r->database : l->pipeline->server->database;
    if (database != l->pipeline->database) {
        pipeline_queue_select(l->pipeline, database);
        expect_reply(l, r);
    }
    if (r->type != RECORD_STRING) {
        if (!r->continued)
            queue(l, r, WORDS(SLICE("DEL"), r->key));
        for (size_t done = 0; done < r->entry_count;)
            done = queue_entries(l, r, done);
        /* After every part: one that came after the deadline would start a key that had none. */
        if (time_given)
            queue(l, r, WORDS(r->deadline ? SLICE("PEXPIREAT") : SLICE("PEXPIRE"), r->key, when));
    } else if (time_given) {
        queue(
            l, r,
            WORDS(SLICE("SET"), r->key, r->value, r->deadline ? SLICE("PXAT") : SLICE("PX"), when));
    } else {
        queue(l, r, WORDS(SLICE("SET"), r->key, r->value));
    }
    totals_add(&l->totals, r);
    l->expired += r->deadline && !r->continued && r->deadline / 1000 < time(NULL);
    if (buffer_length(&l->pipeline->link->unsent) >= BATCH_BYTES)
        send_batch(l);
}

void loader_fini(struct loader *l)
{
    send_batch(l);
    await(l, 0);
    buffer_fini(&l->lines);
    buffer_fini(&l->keys);
    if (l->expired)
        say("%s had expired already", counted(l->expired, "key").text);
    const char *unit = l->zset ? "member" : "key";
    say_in_passing("");
    printf("Imported %s in %.1f s. The %s had %s and now has %s.\n", totals_text(&l->totals).text,
           (double)(monotonic_ns() - l->started_at) / 1e9, measured(l),
           counted(l->size_before, unit).text, counted(current_size(l), unit).text);
}
