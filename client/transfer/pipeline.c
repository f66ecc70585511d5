#include "client/transfer/pipeline.h"

#include "base/number.h"
#include "client/program.h"

void pipeline_init(struct pipeline *p, const struct endpoint *e)
{
    *p = (struct pipeline){endpoint_connect(e), e, e->name, e->database};
}

void pipeline_fini(struct pipeline *p)
{
    link_free(p->link);
}

void pipeline_queue(struct pipeline *p, size_t count, const struct slice words[])
{
    link_queue(p->link, count, words);
}

redisReply *pipeline_reply(struct pipeline *p)
{
    redisReply *reply = link_reply(p->link);
    if (!reply)
        die("lost the connection to %s: %s", p->name, p->link->error.text);
    return reply;
}

redisReply *pipeline_expect(struct pipeline *p, int type, const char *what)
{
    redisReply *reply = pipeline_reply(p);
    if (reply->type == REDIS_REPLY_ERROR)
        die("%s refused %s: %s", p->name, what, reply->str);
    if (reply->type != type)
        die("%s gave an unexpected reply to %s", p->name, what);
    return reply;
}

redisReply *pipeline_call(struct pipeline *p, int type, size_t count, const struct slice words[])
{
    pipeline_queue(p, count, words);
    return pipeline_expect(p, type, words[0].ptr);
}

uint64_t pipeline_count(struct pipeline *p, size_t count, const struct slice words[])
{
    redisReply *reply = pipeline_call(p, REDIS_REPLY_INTEGER, count, words);
    const uint64_t n = (uint64_t)reply->integer;
    freeReplyObject(reply);
    return n;
}

void pipeline_queue_select(struct pipeline *p, int database)
{
    char digits[NUMBER_TEXT_MAX];
    pipeline_queue(p, WORDS(SLICE("SELECT"), number_format(digits, database)));
    p->database = database;
}

bool pipeline_try_select(struct pipeline *p, int database)
{
    const int before = p->database;
    if (database == before)
        return true;
    pipeline_queue_select(p, database);
    redisReply *reply = pipeline_reply(p);
    /* An Ordis with one database gives the key at that rank, or nil. */
    if (reply->type != REDIS_REPLY_STATUS)
        p->database = before;
    freeReplyObject(reply);
    return p->database == database;
}

void pipeline_select(struct pipeline *p, int database)
{
    if (!pipeline_try_select(p, database))
        die("%s refused SELECT %d", p->name, database);
}
