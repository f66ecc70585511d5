#include "client/transfer/databases.h"

#include <stdlib.h>

#include "base/number.h"
#include "client/program.h"

enum { MOST_TRIED = 1 << 16 }; /* a proxy may answer OK to any SELECT */

static int count_by_trying(struct pipeline *p)
{
    const int before = p->database;
    int count = 1;
    while (count < MOST_TRIED && pipeline_try_select(p, count))
        count++;
    pipeline_select(p, before);
    return count;
}

/* Hosted servers often forbid CONFIG. */
int databases_count(struct pipeline *p)
{
    pipeline_queue(p, WORDS(SLICE("CONFIG"), SLICE("GET"), SLICE("databases")));
    redisReply *reply = pipeline_reply(p);
    uint64_t count = 0;
    const bool told = reply->type == REDIS_REPLY_ARRAY && reply->elements == 2 &&
                      number_parse_unsigned(reply_text(reply->element[1]), &count);
    freeReplyObject(reply);
    return told && count <= INT32_MAX ? (int)count : count_by_trying(p);
}

static void add(struct databases *d, int number, uint64_t keys)
{
    if (number > 0 && keys == 0)
        return;
    d->at = must(realloc(d->at, (d->count + 1) * sizeof *d->at));
    d->at[d->count++] = (struct database){number, keys};
}

static void visit(struct databases *d, struct pipeline *p, int number)
{
    pipeline_select(p, number);
    add(d, number, pipeline_count(p, WORDS(SLICE("DBSIZE"))));
}

void databases_init(struct databases *d, struct pipeline *p)
{
    const int before = p->database;
    *d = (struct databases){0};
    visit(d, p, 0);
    pipeline_queue(p, WORDS(SLICE("INFO"), SLICE("keyspace")));
    redisReply *info = pipeline_reply(p);
    if (info->type == REDIS_REPLY_STRING) {
        for (const char *at = info->str; (at = strstr(at, "\ndb")); at++) {
            char *end;
            const long number = strtol(at + 3, &end, 10);
            if (number > 0 && number <= INT32_MAX && strncmp(end, ":keys=", 6) == 0)
                add(d, (int)number, strtoull(end + 6, NULL, 10));
        }
    } else {
        for (int number = 1, count = databases_count(p); number < count; number++)
            visit(d, p, number);
    }
    freeReplyObject(info);
    pipeline_select(p, before);
}

void databases_fini(struct databases *d)
{
    free(d->at);
}

uint64_t databases_keys(const struct databases *d)
{
    uint64_t keys = 0;
    for (size_t i = 0; i < d->count; i++)
        keys += d->at[i].keys;
    return keys;
}

void databases_require(struct pipeline *target, struct arrival arrival)
{
    if (arrival.highest == 0)
        return;
    if (target->server->database_chosen)
        die("%s has keys in database %d, so nothing was imported into database %d. Name no "
            "database of %s, and each keeps its number; or %s",
            arrival.source, arrival.highest, target->database, target->name,
            arrival.how_to_pick_one);
    const int count = databases_count(target);
    if (arrival.highest >= count)
        die("%s has keys in database %d, but %s has only %s, so nothing was imported. Start Ordis "
            "with --databases %lld or more, or %s",
            arrival.source, arrival.highest, target->name,
            counted((uint64_t)count, "database").text, arrival.highest + 1LL,
            arrival.how_to_pick_one);
    /* Writes follow a SELECT without waiting, so a refusal then would misplace them. */
    pipeline_select(target, arrival.highest);
    pipeline_select(target, 0);
}
