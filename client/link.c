#include "client/link.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "client/program.h"
#include "client/request.h"

struct link *link_new(int fd)
{
    struct link *l = must_calloc(1, sizeof *l);
    *l = (struct link){fd, .reader = must(redisReaderCreate()), .unsent = new_buffer()};
    return l;
}

void link_free(struct link *l)
{
    if (!l)
        return;
    tls_free(l->tls);
    close(l->fd);
    redisReaderFree(l->reader);
    buffer_fini(&l->unsent);
    free(l);
}

static void fail(struct link *l, const char *cause)
{
    const bool may_need_tls = !l->tls && !l->has_heard;
    snprintf(l->error.text, sizeof l->error.text, "%.300s%s", cause,
             may_need_tls ? "; if that port is for TLS, give --tls, or a rediss:// URL" : "");
}

static ssize_t outcome(struct link *l, ssize_t n)
{
    if (!l->tls && n < 0)
        n = errno == EAGAIN || errno == EINTR ? SOCKET_NOT_NOW : SOCKET_FAILED;
    if (n == SOCKET_FAILED)
        fail(l, l->tls ? tls_failure(l->tls).text : strerror(errno));
    return n;
}

ssize_t link_read(struct link *l, char *to, size_t room)
{
    const ssize_t n = outcome(l, l->tls ? tls_read(l->tls, to, room) : recv(l->fd, to, room, 0));
    if (n == SOCKET_END)
        fail(l, "Server closed the connection");
    l->has_heard |= n > 0;
    return n;
}

ssize_t link_write(struct link *l, struct slice bytes)
{
    return outcome(l, l->tls ? tls_write(l->tls, bytes)
                             : send(l->fd, bytes.ptr, bytes.len, MSG_NOSIGNAL));
}

bool link_secure(struct link *l, struct tls_context *context, const char *name, int seconds)
{
    l->tls = must(tls_new(context, l->unsent.heap, l->fd, name));
    link_write(l, SLICE(""));
    while (!tls_is_established(l->tls) && !l->error.text[0]) {
        char unasked[TLS_READ_MIN];
        ssize_t n = SOCKET_NOT_NOW;
        if (poll(&(struct pollfd){.fd = l->fd, .events = POLLIN}, 1, seconds * 1000) == 0)
            fail(l, "it does not answer in TLS");
        else if ((n = link_read(l, unasked, sizeof unasked)) == SOCKET_END)
            fail(l, "it hung up on TLS; is that its tls-port?");
        if (n > 0)
            redisReaderFeed(l->reader, unasked, (size_t)n);
    }
    return tls_is_established(l->tls);
}

void link_queue(struct link *l, size_t count, const struct slice words[])
{
    request_append(&l->unsent, count, words);
}

bool link_flush(struct link *l)
{
    while (contents(&l->unsent).len > 0 || (l->tls && tls_unsent(l->tls) > 0)) {
        const ssize_t sent = link_write(l, contents(&l->unsent));
        if (sent == SOCKET_FAILED)
            return false;
        if (sent > 0)
            buffer_consume(&l->unsent, (size_t)sent);
    }
    return true;
}

/* If the server has hung up, reading finds that, after any error that it sent. */
redisReply *link_reply(struct link *l)
{
    void *reply = NULL;
    link_flush(l);
    while (redisReaderGetReply(l->reader, &reply) == REDIS_OK) {
        char input[2 * TLS_READ_MIN];
        if (reply)
            return reply;
        const ssize_t n = link_read(l, input, sizeof input);
        if (n == SOCKET_END || n == SOCKET_FAILED)
            return NULL;
        if (n > 0)
            redisReaderFeed(l->reader, input, (size_t)n);
    }
    fail(l, strstr(l->reader->errstr, "nested") ? TOO_DEEP : l->reader->errstr);
    return NULL;
}

redisReply *link_call(struct link *l, size_t count, const struct slice words[])
{
    link_queue(l, count, words);
    return link_reply(l);
}
