#include "client/endpoint.h"

#include <ctype.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "client/program.h"

enum { DEFAULT_PORT = 6379, CONNECT_SECONDS = 10 };

static void replace(char **field, struct slice text)
{
    free(*field);
    *field = must(strndup(text.ptr, text.len));
}

static void rename_endpoint(struct endpoint *e)
{
    if (e->socket)
        snprintf(e->name, sizeof e->name, "%s", e->socket);
    else
        snprintf(e->name, sizeof e->name, strchr(e->host, ':') ? "[%s]:%d" : "%s:%d", e->host,
                 e->port);
}

static void replace_decoded(char **field, struct slice text)
{
    replace(field, text);
    char *to = *field;
    for (const char *from = to; *from; from++) {
        if (*from != '%') {
            *to++ = *from;
            continue;
        }
        if (!isxdigit((unsigned char)from[1]) || !isxdigit((unsigned char)from[2]))
            die_usage("in a URL, write a percent sign as %%25");
        *to++ = (char)strtol((const char[]){from[1], from[2], '\0'}, NULL, 16);
        from += 2;
    }
    *to = '\0';
}

/* Returns what follows the credentials. Without a colon they are a password, as in redis-cli. */
static const char *read_credentials(struct endpoint *e, const char *text)
{
    const char *end = strrchr(text, '@');
    if (!end)
        return text;
    const char *colon = memchr(text, ':', (size_t)(end - text));
    if (colon && colon > text)
        replace_decoded(&e->user, (struct slice){text, (size_t)(colon - text)});
    const char *password = colon ? colon + 1 : text;
    replace_decoded(&e->password, (struct slice){password, (size_t)(end - password)});
    return end + 1;
}

static void choose_database(struct endpoint *e, const char *what, const char *number)
{
    e->database = (int)flag_count(what, number, 0, INT32_MAX);
    e->database_chosen = true;
}

static void read_url(struct endpoint *e, const char *url)
{
    const struct slice scheme = SLICE("redis://");
    if (slice_starts_with(slice_of(url), SLICE("rediss://")))
        die_usage("rediss:// needs TLS, which this program lacks; go through a tunnel");
    if (!slice_starts_with(slice_of(url), scheme))
        die_usage("a URL reads redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE]");

    const char *at = read_credentials(e, url + scheme.len);
    const bool bracketed = *at == '[' && strchr(at, ']');
    const struct slice host = {at + bracketed, strcspn(at + bracketed, bracketed ? "]" : ":/")};
    if (host.len > 0)
        replace(&e->host, host);
    at = host.ptr + host.len + bracketed;
    if (*at == ':') {
        char *port = must(strndup(at + 1, strcspn(at + 1, "/")));
        e->port = (int)flag_count("the URL's port", port, 1, UINT16_MAX);
        at += 1 + strlen(port);
        free(port);
    }
    at += *at == '/';
    if (*at)
        choose_database(e, "the URL's database", at);
}

void endpoint_init_url(struct endpoint *e, const char *url, const char *password)
{
    *e = (struct endpoint){.port = DEFAULT_PORT};
    replace(&e->host, SLICE("127.0.0.1"));
    if (password && *password)
        replace(&e->password, slice_of(password));
    endpoint_flag(e, 'u', url);
}

void endpoint_init(struct endpoint *e)
{
    endpoint_init_url(e, "redis://", getenv("REDISCLI_AUTH"));
}

void endpoint_fini(struct endpoint *e)
{
    free(e->host);
    free(e->socket);
    free(e->user);
    free(e->password);
}

bool endpoint_flag(struct endpoint *e, int flag, const char *value)
{
    if (flag == 'h')
        replace(&e->host, slice_of(value));
    else if (flag == 'p')
        e->port = (int)flag_count("-p", value, 1, UINT16_MAX);
    else if (flag == 's')
        replace(&e->socket, slice_of(value));
    else if (flag == 'a')
        replace(&e->password, slice_of(value));
    else if (flag == 'n')
        choose_database(e, "-n", value);
    else if (flag == 'u')
        read_url(e, value);
    else
        return false;
    rename_endpoint(e);
    return true;
}

/* An Ordis with one database takes SELECT for the order statistic, and gives a key or nil. */
static bool lacks_database(const redisReply *reply)
{
    return reply->type != REDIS_REPLY_ERROR || strstr(reply->str, "DB index is out of range");
}

/* Frees the reply to AUTH or SELECT, and says what went wrong unless it was OK. */
static bool accepted(const struct endpoint *e, const redisContext *c, redisReply *reply,
                     const char *what)
{
    const bool ok = reply && reply->type == REDIS_REPLY_STATUS;
    if (!reply)
        say("lost the connection to %s: %s", e->name, c->errstr);
    else if (!ok && strcmp(what, "database") == 0 && lacks_database(reply))
        say("%s refused the database: %s; database %d needs a server started with --databases "
            "%lld or more",
            e->name, reply->type == REDIS_REPLY_ERROR ? reply->str : "it has database 0 only",
            e->database, e->database + 1LL);
    else if (!ok)
        say("%s refused the %s: %s", e->name, what, reply_text(reply).ptr);
    freeReplyObject(reply);
    return ok;
}

static bool enter(const struct endpoint *e, redisContext *c)
{
    if (e->password) {
        redisReply *reply = e->user ? redisCommand(c, "AUTH %s %s", e->user, e->password)
                                    : redisCommand(c, "AUTH %s", e->password);
        if (!accepted(e, c, reply, "password"))
            return false;
    }
    return !e->database || accepted(e, c, redisCommand(c, "SELECT %d", e->database), "database");
}

redisContext *endpoint_try(const struct endpoint *e)
{
    /* A write to a server that has gone should be an error with a message. */
    signal(SIGPIPE, SIG_IGN);
    const struct timeval patience = {.tv_sec = CONNECT_SECONDS};
    redisContext *c = must(e->socket ? redisConnectUnixWithTimeout(e->socket, patience)
                                     : redisConnectWithTimeout(e->host, e->port, patience));
    if (c->err)
        say("cannot connect to %s: %s", e->name, c->errstr);
    else if (enter(e, c))
        return c;
    redisFree(c);
    return NULL;
}

redisContext *endpoint_connect(const struct endpoint *e)
{
    redisContext *c = endpoint_try(e);
    if (!c)
        _exit(EXIT_FAILURE);
    return c;
}

bool info_field(const redisReply *info, const char *name, double *value)
{
    char label[64];
    const int length = snprintf(label, sizeof label, "\n%s:", name);
    const char *found = info && info->type == REDIS_REPLY_STRING ? strstr(info->str, label) : NULL;
    if (found)
        *value = strtod(found + length, NULL);
    return found;
}
