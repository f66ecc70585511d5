#include "client/cli/session.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/number.h"
#include "client/cli/pairs.h"
#include "client/cli/render.h"
#include "client/program.h"
#include "client/text.h"

static volatile sig_atomic_t waiting_on, interrupted;

/* A link reads again after a signal, but not after the end of the stream. */
static void interrupt(int signal)
{
    (void)signal;
    const int saved = errno;
    interrupted = 1;
    shutdown(waiting_on, SHUT_RDWR);
    errno = saved;
}

void session_fini(struct session *s)
{
    link_free(s->link);
    s->link = NULL;
    buffer_fini(&s->queued);
    s->in_multi = s->watching = false;
}

bool session_connect(struct session *s)
{
    if (!s->link)
        s->link = endpoint_try(s->server);
    return s->link;
}

static void hang_up(struct session *s)
{
    if (s->interactive && (s->in_multi || s->watching))
        say("the transaction is abandoned");
    session_fini(s);
}

/* An idle connection has nothing to read unless the server has closed it. */
static bool has_gone(const struct session *s)
{
    return poll(&(struct pollfd){.fd = s->link->fd, .events = POLLIN}, 1, 0) > 0;
}

static void send_command(const struct session *s, struct command_line command)
{
    link_queue(s->link, command.count, command.words);
}

redisReply *session_ask(struct session *s, struct command_line command)
{
    struct tls_failure *why = &s->why_unanswered;
    snprintf(why->text, sizeof why->text, "%s",
             s->in_multi ? "a transaction is open" : "there is no connection");
    if (!s->link || s->in_multi || has_gone(s))
        return NULL;
    send_command(s, command);
    redisReply *reply = link_reply(s->link);
    if (reply)
        return reply;
    *why = s->link->error;
    hang_up(s);
    if (strcmp(why->text, TOO_DEEP) == 0)
        session_connect(s);
    return NULL;
}

static bool holds_error(const redisReply *reply)
{
    for (size_t i = 0; reply->type == REDIS_REPLY_ARRAY && i < reply->elements; i++)
        if (holds_error(reply->element[i]))
            return true;
    return reply->type == REDIS_REPLY_ERROR;
}

static void complain(const struct session *s, const char *text)
{
    if (s->line)
        say("line %" PRIu64 ": %s", s->line, text);
    else
        say("%s", text);
}

static void print(const struct session *s, const redisReply *reply, struct command_line command)
{
    struct buffer text = new_buffer(), escaped = new_buffer();
    if (s->style == STYLE_JSON)
        render_json(&text, reply);
    else if (s->style == STYLE_READABLE && (s->interactive || reply->type != REDIS_REPLY_ERROR))
        render_readable(&text, reply, command);
    else if (reply->type == REDIS_REPLY_ERROR)
        complain(s, reply->str);
    else
        render_raw(&text, reply);

    struct slice out = contents(&text);
    if (s->style == STYLE_RAW && isatty(STDOUT_FILENO)) {
        text_escape_lines(&escaped, out);
        out = contents(&escaped);
    }
    if (fwrite(out.ptr, 1, out.len, stdout) != out.len || fflush(stdout) != 0)
        output_failed();
    buffer_fini(&text);
    buffer_fini(&escaped);
}

/* -1 unless the command could be a choice of database. It was one if it is answered with OK. */
static int database_asked(struct command_line c)
{
    int64_t n;
    const bool may = c.count == 2 && command_is(c, "SELECT", NULL) && number_parse(c.words[1], &n);
    return may && n >= 0 && n <= INT32_MAX ? (int)n : -1;
}

static void follow_select(struct session *s, int asked, const redisReply *reply)
{
    if (asked >= 0 && reply->type == REDIS_REPLY_STATUS)
        s->server->database = asked;
}

static void end_transaction(struct session *s, const redisReply *reply)
{
    const struct slice queued = contents(&s->queued);
    const size_t ran = reply->type == REDIS_REPLY_ARRAY ? reply->elements : 0;
    for (size_t i = 0; i < min_size(ran, queued.len / sizeof(int)); i++) {
        int asked;
        memcpy(&asked, queued.ptr + i * sizeof asked, sizeof asked);
        follow_select(s, asked, reply->element[i]);
    }
    buffer_fini(&s->queued);
    s->in_multi = s->watching = false;
}

/* Keeps up with what a command has done to the connection. */
static void follow(struct session *s, struct command_line c, const redisReply *reply)
{
    const bool ok = reply->type != REDIS_REPLY_ERROR;
    const bool ends = command_is(c, "EXEC", NULL) || command_is(c, "DISCARD", NULL);
    const bool resets = ok && command_is(c, "RESET", NULL);
    const int asked = database_asked(c);
    if (resets)
        s->server->database = 0;
    if (resets || (ends && s->in_multi && (ok || strncmp(reply->str, "EXECABORT", 9) == 0)))
        end_transaction(s, reply);
    else if (!ok)
        return;
    else if (s->in_multi)
        buffer_append(&s->queued, (struct slice){(const char *)&asked, sizeof asked});
    else if (asked >= 0)
        follow_select(s, asked, reply);
    else if (command_is(c, "MULTI", NULL))
        s->in_multi = true;
    else if (command_is(c, "WATCH", NULL) || command_is(c, "WATCHRANGE", NULL))
        s->watching = true;
    else if (command_is(c, "UNWATCH", NULL))
        s->watching = false;
    else if (command_is(c, "AUTH", NULL))
        endpoint_become(s->server, c.count > 2 ? c.words[1].ptr : NULL, c.words[c.count - 1].ptr);
}

static bool lost(struct session *s, struct command_line command)
{
    const bool expected = command_is(command, "SHUTDOWN", NULL) && !interrupted;
    if (interrupted)
        putchar('\n');
    else if (!expected)
        say("lost the connection to %s: %s", s->server->name, s->link->error.text);
    hang_up(s);
    return expected;
}

/* A table shows a collection by its type, so each nil value gives way to the reply to TYPE. */
static void learn_types(const struct session *s, redisReply *pairs)
{
    for (size_t i = 1; i < pairs->elements; i += 2) {
        struct slice words[] = {SLICE("TYPE"), reply_text(pairs->element[i - 1])};
        if (pairs->element[i]->type == REDIS_REPLY_NIL)
            send_command(s, (struct command_line){words, .count = COUNT_OF(words)});
    }
    for (size_t i = 1; i < pairs->elements; i += 2) {
        redisReply *type = pairs->element[i]->type == REDIS_REPLY_NIL ? link_reply(s->link) : NULL;
        if (type && type->type == REDIS_REPLY_STATUS) {
            freeReplyObject(pairs->element[i]);
            pairs->element[i] = type;
        } else {
            freeReplyObject(type);
        }
    }
}

static bool exchange(struct session *s, struct command_line command)
{
    const bool streams =
        !s->in_multi &&
        (command_is(command, "SUBSCRIBE", NULL) || command_is(command, "PSUBSCRIBE", NULL) ||
         command_is(command, "SSUBSCRIBE", NULL) || command_is(command, "MONITOR", NULL));
    bool ok;
    send_command(s, command);
    do {
        redisReply *reply = link_reply(s->link);
        if (!reply)
            return lost(s, command);
        if (s->style == STYLE_READABLE && reply->type == REDIS_REPLY_ARRAY &&
            pairs_are_keys(command))
            learn_types(s, reply);
        print(s, reply, command);
        follow(s, command, reply);
        ok = !holds_error(reply);
        freeReplyObject(reply);
    } while (streams && ok);
    return ok;
}

static const char *objection(struct command_line c)
{
    if (command_is(c, "HELLO", "3"))
        return "ordis-cli speaks RESP2 only";
    /* Each name gets a reply, and all but the first would be taken for later commands' replies. */
    if (c.count > 2 && (command_is(c, "UNSUBSCRIBE", NULL) || command_is(c, "PUNSUBSCRIBE", NULL) ||
                        command_is(c, "SUNSUBSCRIBE", NULL)))
        return "this connection has no subscriptions";
    return NULL;
}

/* The server may have come back without our database. Then SELECT is the way to another. */
static bool reconnect(struct session *s, struct command_line command)
{
    const int before = s->server->database;
    if (!s->link && before > 0 && database_asked(command) >= 0)
        s->server->database = database_asked(command);
    if (!session_connect(s))
        s->server->database = before;
    return s->link;
}

bool session_run(struct session *s, struct command_line command)
{
    if (objection(command)) {
        complain(s, objection(command));
        return false;
    }
    if (!s->interactive)
        return exchange(s, command);

    if (s->link && has_gone(s)) {
        const bool depends = s->in_multi || s->watching;
        say("%s closed the connection; %s", s->server->name,
            depends ? "this command was not sent" : "connecting again");
        hang_up(s);
        if (depends)
            return false;
    }
    if (!reconnect(s, command))
        return false;
    struct sigaction before;
    waiting_on = s->link->fd;
    interrupted = 0;
    sigaction(SIGINT, &(struct sigaction){.sa_handler = interrupt, .sa_flags = SA_RESTART},
              &before);
    const bool ok = exchange(s, command);
    sigaction(SIGINT, &before, NULL);
    if (interrupted)
        hang_up(s);
    return ok;
}
