/* Runs commands on one connection and prints their replies. */
#ifndef ORDIS_CLIENT_CLI_SESSION_H
#define ORDIS_CLIENT_CLI_SESSION_H

#include "base/buffer.h"
#include "client/cli/command_line.h"
#include "client/endpoint.h"

enum style { STYLE_READABLE, STYLE_RAW, STYLE_JSON };

struct session {
    struct endpoint *server; /* learns the password from AUTH, and the database from SELECT */
    enum style style;
    bool interactive;  /* a lost connection is made again, and Ctrl-C ends only the command */
    struct link *link; /* NULL while there is no connection */
    bool in_multi, watching;
    struct buffer queued; /* an int for each command since MULTI: the database it asks for, or -1 */
    bool lacks_docs;      /* COMMAND DOCS is nested too deeply to be read */
    struct tls_failure why_unanswered; /* the last time that session_ask gave no reply */
    uint64_t line;                     /* of the script, for messages; 0 if there is none */
};

void session_fini(struct session *s);
/* Connects if need be. False after saying why not. */
bool session_connect(struct session *s);
/* False if the reply was an error or held one, or if there was none. */
bool session_run(struct session *s, struct command_line command);
/* A reply for our own use, which the caller frees. NULL if now is not a time to ask. */
redisReply *session_ask(struct session *s, struct command_line command);

#endif
