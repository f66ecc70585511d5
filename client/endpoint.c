#include "client/endpoint.h"

#include <ctype.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/number.h"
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
    const bool is_secure = slice_starts_with(slice_of(url), SLICE("rediss://"));
    const struct slice scheme = is_secure ? SLICE("rediss://") : SLICE("redis://");
    if (!slice_starts_with(slice_of(url), scheme))
        die_usage("a URL reads redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE], or rediss://");
    e->uses_tls |= is_secure;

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

static void refuse_idle_tls_flags(const struct endpoint *e)
{
    const struct endpoint_tls *t = &e->tls;
    if (!e->uses_tls && (t->authorities || t->name || t->certificate || t->key || t->is_insecure))
        die_usage("--cacert, --sni, --insecure and --cert need --tls, or a rediss:// URL");
    if (t->key && !t->certificate)
        die_usage("--cert-key needs --cert");
}

void endpoint_share_tls(struct endpoint *source, struct endpoint *target)
{
    if (source->uses_tls) {
        source->tls = target->tls;
        if (target->uses_tls)
            source->tls.name = NULL;
        else
            target->tls = (struct endpoint_tls){0};
    }
    refuse_idle_tls_flags(target); /* before the source's password goes out in plain text */
}

void endpoint_fini(struct endpoint *e)
{
    free(e->host);
    free(e->socket);
    free(e->user);
    free(e->password);
}

static bool read_tls_flag(struct endpoint *e, int flag, const char *value)
{
    if (flag == FLAG_SNI && !value[0])
        die_usage("--sni needs a name");
    if (flag == FLAG_TLS)
        e->uses_tls = true;
    else if (flag == FLAG_CACERT)
        e->tls.authorities = value;
    else if (flag == FLAG_SNI)
        e->tls.name = value;
    else if (flag == FLAG_INSECURE)
        e->tls.is_insecure = true;
    else if (flag == FLAG_CERT)
        e->tls.certificate = value;
    else if (flag == FLAG_CERT_KEY)
        e->tls.key = value;
    else
        return false;
    return true;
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
    else if (flag == FLAG_USER)
        replace(&e->user, slice_of(value));
    else if (!read_tls_flag(e, flag, value))
        return false;
    rename_endpoint(e);
    return true;
}

void endpoint_become(struct endpoint *e, const char *user, const char *password)
{
    free(e->user);
    e->user = user ? must(strdup(user)) : NULL;
    replace(&e->password, slice_of(password));
}

/* An Ordis with one database takes SELECT for the order statistic, and gives a key or nil. */
static bool lacks_database(const redisReply *reply)
{
    return reply->type != REDIS_REPLY_ERROR || strstr(reply->str, "DB index is out of range");
}

/* Frees the reply to AUTH or SELECT, and says what went wrong unless it was OK. */
static bool accepted(const struct endpoint *e, const struct link *l, redisReply *reply,
                     const char *what)
{
    const bool ok = reply && reply->type == REDIS_REPLY_STATUS;
    if (!reply)
        say("lost the connection to %s: %s", e->name, l->error.text);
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

static bool enter(const struct endpoint *e, struct link *l)
{
    char digits[NUMBER_TEXT_MAX];
    const struct slice password = slice_of(e->password ? e->password : "");
    if (e->user)
        link_queue(l, WORDS(SLICE("AUTH"), slice_of(e->user), password));
    else if (e->password)
        link_queue(l, WORDS(SLICE("AUTH"), password));
    if ((e->user || e->password) && !accepted(e, l, link_reply(l), "password"))
        return false;
    return !e->database ||
           accepted(e, l, link_call(l, WORDS(SLICE("SELECT"), number_format(digits, e->database))),
                    "database");
}

/* NULL for plain text. An idle flag, or a file that is no good, ends the program. */
static struct tls_context *context_for(const struct endpoint *e)
{
    const struct endpoint_tls *t = &e->tls;
    refuse_idle_tls_flags(e);
    if (!e->uses_tls)
        return NULL;
    const struct tls_options options = {false, t->certificate, t->key, t->authorities,
                                        t->is_insecure ? TLS_CHECK_NONE : TLS_CHECK_ALWAYS};
    struct tls_failure why;
    struct tls_context *context = tls_context_new(&options, &why);
    if (!context)
        die("%s", why.text);
    return context;
}

static struct link *open_socket(const struct endpoint *e)
{
    const struct timeval patience = {.tv_sec = CONNECT_SECONDS};
    redisContext *c = must(e->socket ? redisConnectUnixWithTimeout(e->socket, patience)
                                     : redisConnectWithTimeout(e->host, e->port, patience));
    if (!c->err)
        return link_new(redisFreeKeepFd(c));
    say("cannot connect to %s: %s", e->name, c->errstr);
    redisFree(c);
    return NULL;
}

struct link *endpoint_try(const struct endpoint *e)
{
    /* A write to a reader that has gone should be an error, and not a signal. */
    signal(SIGPIPE, SIG_IGN);
    struct tls_context *context = context_for(e);
    struct link *l = open_socket(e);
    const bool is_secured =
        !l || !context ||
        link_secure(l, context, e->tls.name ? e->tls.name : e->host, CONNECT_SECONDS);
    tls_context_free(context);
    if (!is_secured)
        say("cannot connect to %s: %s", e->name, l->error.text);
    if (l && is_secured && enter(e, l))
        return l;
    link_free(l);
    return NULL;
}

struct link *endpoint_connect(const struct endpoint *e)
{
    struct link *l = endpoint_try(e);
    if (!l)
        _exit(EXIT_FAILURE);
    return l;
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
