/* Where a server is and how to get in, from the flags that redis-cli uses for that. */
#ifndef ORDIS_CLIENT_ENDPOINT_H
#define ORDIS_CLIENT_ENDPOINT_H

#include <hiredis/hiredis.h>

#include "base/slice.h"

#define ENDPOINT_FLAGS "h:p:s:a:u:"
#define ENDPOINT_HELP                                                                              \
    "Connection:\n"                                                                                \
    "  -h HOST               the server's host (127.0.0.1)\n"                                      \
    "  -p PORT               its port (6379)\n"                                                    \
    "  -s PATH               its Unix socket, in place of host and port\n"                         \
    "  -a PASSWORD           its password; REDISCLI_AUTH keeps it out of the process list\n"       \
    "  -u URL                redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE]\n"
/* Apart, because ordis-bench counts its requests with -n. */
#define DATABASE_FLAG "n:"
#define DATABASE_HELP "  -n NUMBER             the database, on a server that has several\n"

/* Owns its strings. Those that were not given are NULL. */
struct endpoint {
    char *host, *socket, *user, *password;
    int port, database;
    bool database_chosen; /* by a flag or a URL, even if it is 0 */
    char name[300];       /* for messages; never holds the password */
};

/* The default server, with the password in the environment if there is one. */
void endpoint_init(struct endpoint *e);
/* The server that a redis:// URL names. The password, if any, serves when the URL has none. */
void endpoint_init_url(struct endpoint *e, const char *url, const char *password);
void endpoint_fini(struct endpoint *e);

/* Applies one of ENDPOINT_FLAGS, or DATABASE_FLAG. False for any other flag. */
bool endpoint_flag(struct endpoint *e, int flag, const char *value);

/* A blocking, authenticated connection, or NULL after saying why not. */
redisContext *endpoint_try(const struct endpoint *e);
/* The same, but a failure ends the program. */
redisContext *endpoint_connect(const struct endpoint *e);

static inline struct slice reply_text(const redisReply *reply)
{
    return reply->str ? (struct slice){reply->str, (size_t)reply->len} : SLICE("");
}

/* The number after "name:" in the reply to INFO. */
bool info_field(const redisReply *info, const char *name, double *value);

#endif
