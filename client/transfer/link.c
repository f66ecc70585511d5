#include "client/transfer/link.h"

#include <errno.h>
#include <unistd.h>

#include "client/program.h"
#include "client/request.h"

void link_init(struct link *l, const struct endpoint *e)
{
    *l = (struct link){endpoint_connect(e), e->name, new_buffer()};
}

void link_fini(struct link *l)
{
    redisFree(l->redis);
    buffer_fini(&l->unsent);
}

void link_queue(struct link *l, size_t count, const struct slice words[])
{
    request_append(&l->unsent, count, words);
}

bool link_flush(struct link *l)
{
    for (struct slice rest; (rest = contents(&l->unsent)).len > 0;) {
        const ssize_t sent = write(l->redis->fd, rest.ptr, rest.len);
        if (sent < 0)
            return false;
        buffer_consume(&l->unsent, (size_t)sent);
    }
    return true;
}

redisReply *link_reply(struct link *l)
{
    void *reply = NULL;
    if (!link_flush(l) || redisGetReply(l->redis, &reply) != REDIS_OK)
        die("lost the connection to %s: %s", l->name,
            l->redis->err ? l->redis->errstr : strerror(errno));
    return reply;
}

redisReply *link_expect(struct link *l, int type, const char *what)
{
    redisReply *reply = link_reply(l);
    if (reply->type == REDIS_REPLY_ERROR)
        die("%s refused %s: %s", l->name, what, reply->str);
    if (reply->type != type)
        die("%s gave an unexpected reply to %s", l->name, what);
    return reply;
}

redisReply *link_call(struct link *l, int type, size_t count, const struct slice words[])
{
    link_queue(l, count, words);
    return link_expect(l, type, words[0].ptr);
}

uint64_t link_count(struct link *l, size_t count, const struct slice words[])
{
    redisReply *reply = link_call(l, REDIS_REPLY_INTEGER, count, words);
    const uint64_t n = (uint64_t)reply->integer;
    freeReplyObject(reply);
    return n;
}
