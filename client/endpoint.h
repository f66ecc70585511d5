/* Where a server is and how to get in, from the flags that redis-cli uses for that. */
#ifndef ORDIS_CLIENT_ENDPOINT_H
#define ORDIS_CLIENT_ENDPOINT_H

#include "client/link.h"

#define ENDPOINT_FLAGS "h:p:s:a:u:"
#define ENDPOINT_HELP                                                                              \
    "Connection:\n"                                                                                \
    "  -h HOST               the server's host (127.0.0.1)\n"                                      \
    "  -p PORT               its port (6379)\n"                                                    \
    "  -s PATH               its Unix socket, in place of host and port\n"                         \
    "  -a PASSWORD           its password; REDISCLI_AUTH keeps it out of the process list\n"       \
    "  -u URL                redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE], or rediss://\n"     \
    "  --user NAME           the user whose password that is\n"                                    \
    "  --tls                 speak TLS, and check the server's certificate and its name\n"         \
    "  --cacert FILE         the authorities to check it by (the system's)\n"                      \
    "  --sni NAME            the name that it must have (the host)\n"                              \
    "  --insecure            check nothing\n"                                                      \
    "  --cert FILE           a certificate to show to the server\n"                                \
    "  --cert-key FILE       its private key, unless that is in the same file\n"

/* These are above any program's own. */
enum { FLAG_USER = 4096, FLAG_TLS, FLAG_CACERT, FLAG_SNI, FLAG_INSECURE, FLAG_CERT, FLAG_CERT_KEY };

/* clang-format off */
#define ENDPOINT_LONG_FLAGS                                                                        \
    {"user", required_argument, NULL, FLAG_USER},                                                  \
    {"tls", no_argument, NULL, FLAG_TLS},                                                          \
    {"cacert", required_argument, NULL, FLAG_CACERT},                                              \
    {"sni", required_argument, NULL, FLAG_SNI},                                                    \
    {"insecure", no_argument, NULL, FLAG_INSECURE},                                                \
    {"cert", required_argument, NULL, FLAG_CERT},                                                  \
    {"cert-key", required_argument, NULL, FLAG_CERT_KEY}
/* clang-format on */

/* Apart, because ordis-bench counts its requests with -n. */
#define DATABASE_FLAG "n:"
#define DATABASE_HELP "  -n NUMBER             the database, on a server that has several\n"

/* Its strings are those of the command line. */
struct endpoint_tls {
    const char *authorities, *name, *certificate, *key;
    bool is_insecure;
};

/* Owns its own strings. Those that were not given are NULL. */
struct endpoint {
    char *host, *socket, *user, *password;
    int port, database;
    bool uses_tls;
    struct endpoint_tls tls;
    bool database_chosen; /* by a flag or a URL, even if it is 0 */
    char name[300];       /* for messages; never holds the password */
};

/* The default server, with the password in the environment if there is one. */
void endpoint_init(struct endpoint *e);
/* The server that a redis:// URL names. The password, if any, serves when the URL has none. */
void endpoint_init_url(struct endpoint *e, const char *url, const char *password);
/* The flags for TLS hold for the source of a copy too; --sni only if the target is plain. */
void endpoint_share_tls(struct endpoint *source, struct endpoint *target);
void endpoint_fini(struct endpoint *e);

/* Applies one of ENDPOINT_FLAGS or ENDPOINT_LONG_FLAGS, or DATABASE_FLAG. False for any other. */
bool endpoint_flag(struct endpoint *e, int flag, const char *value);
/* For the next connection. `user` is NULL for the default one. */
void endpoint_become(struct endpoint *e, const char *user, const char *password);

/* A blocking, authenticated connection, or NULL after saying why not. */
struct link *endpoint_try(const struct endpoint *e);
/* The same, but a failure ends the program. */
struct link *endpoint_connect(const struct endpoint *e);

static inline struct slice reply_text(const redisReply *reply)
{
    return reply->str ? (struct slice){reply->str, (size_t)reply->len} : SLICE("");
}

/* The number after "name:" in the reply to INFO. */
bool info_field(const redisReply *info, const char *name, double *value);

#endif
