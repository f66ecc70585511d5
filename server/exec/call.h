/* One run of one command, and the help that its handler gets. */
#ifndef ORDIS_SERVER_EXEC_CALL_H
#define ORDIS_SERVER_EXEC_CALL_H

#include "protocol/reply.h"
#include "server/env/env.h"
#include "server/exec/command.h"
#include "server/keyspace/keyspace.h"

/* A call that is not done has left no reply, and is run again from its start. */
enum call_progress {
    CALL_DONE,
    CALL_REAPED,  /* it did nothing but remove expired keys */
    CALL_YIELDED, /* it has had its share of this turn */
};

/* The handler starts with as many arguments as its record asks for, and keys of a legal length. */
struct call {
    struct keyspace *ks; /* the database of the client or the script */
    struct reply *reply;
    struct env *env;
    struct executor *executor;
    struct server *server; /* for the commands that manage it, which alone know what is in it */
    struct client *client; /* NULL if it came from a script; never for CMD_CLIENT */

    struct command_entry *entry;   /* NULL for a command that we do not have */
    const struct command *command; /* NULL for that, and for such a subcommand */
    const struct slice *argv;
    size_t argc;

    size_t reply_start; /* the length of reply->out when the call began */
    size_t reply_limit; /* and the length that it may reach */

    bool may_meet_expired; /* it is CMD_SPANNED, and its database has expired keys */
    enum call_progress progress;
};

/* A call whose command has yet to be filled in: by this client, or by the running script. */
struct call call_for(struct client *client);
struct call call_for_script(struct executor *x);
/* Fills in the command that a request names. */
void call_aim(struct call *c, const struct slice *argv, size_t argc);

/* The client that sent the call, or else the script that it comes from. */
struct client *call_sender(const struct call *c);

static inline unsigned call_flags(const struct call *c)
{
    return c->command->flags_for ? c->command->flags_for(c) : c->command->flags;
}

__attribute__((cold, format(printf, 2, 3))) void call_write_error(struct call *c,
                                                                  const char *format, ...);
__attribute__((cold)) void call_write_no_memory(struct call *c);
__attribute__((cold)) void call_write_too_large(struct call *c);

/*
 * Each replies with an error in place of whatever the call has replied so far. All are false,
 * as are the functions below when they have replied with an error.
 */
#define call_error(...) (call_write_error(__VA_ARGS__), always_false())
#define call_no_memory(c) (call_write_no_memory(c), always_false())
#define call_too_large(c) (call_write_too_large(c), always_false())

static inline bool call_syntax_error(struct call *c)
{
    return call_error(c, "ERR syntax error");
}

/* For the commands that Redis lacks, which can be more helpful. */
void call_write_unknown_option(struct call *c, struct slice option);
#define call_unknown_option(c, option) (call_write_unknown_option(c, option), always_false())

static inline bool call_arity_error(struct call *c)
{
    return call_error(c, "ERR wrong number of arguments for '%s' command", c->command->name);
}

static inline bool call_wrong_type(struct call *c)
{
    return call_error(c, "WRONGTYPE Operation against a key holding the wrong kind of value");
}

extern const char OOM_ERROR[];

/* Whether the reply may grow by this much. */
static inline bool call_fits(struct call *c, size_t bytes)
{
    return buffer_length(&c->reply->out) + bytes <= c->reply_limit || call_too_large(c);
}

static inline bool call_reply_bulk(struct call *c, struct slice bytes)
{
    if (!call_fits(c, bytes.len))
        return false;
    reply_bulk(c->reply, bytes);
    return true;
}

/* Makes [cursor, [item...]] of the `count` items that the call has replied with so far. */
void call_finish_page(struct call *c, struct slice cursor, size_t count);

/* Replies with text for people, which it frees. */
void call_reply_page(struct call *c, struct buffer *text);

/* A name in capitals, for a message. It lasts until the end of the statement. */
struct capitals {
    char text[32];
};

struct capitals in_capitals(const char *name);

/* A timeout. */
bool call_milliseconds(struct call *c, struct slice text, int64_t *milliseconds);
bool call_integer(struct call *c, struct slice arg, int64_t *n);
/* An integer that is `least` or more. `complaint` is the error for anything else. */
bool call_at_least(struct call *c, struct slice arg, int64_t least, const char *complaint,
                   size_t *n);
/* The database with that number. */
bool call_database(struct call *c, struct slice arg, struct keyspace **ks);

/* Whether the data is above maxmemory, and evicting cannot help. */
bool call_is_out_of_memory(struct call *c);

/* Each is its keyspace_ namesake, counted as a hit or a miss if the command reads. */
const struct tree_value *call_find(struct call *c, struct slice key);
const struct tree_value *call_peek(struct call *c, struct slice key);

bool call_reap_span(struct call *c, struct span span);

/*
 * For CMD_SPANNED, before any change: the answer holds unless a key of this span has
 * expired. If this is false the handler must just return, and will be run again.
 */
static inline bool call_counts_on(struct call *c, struct span span)
{
    return !c->may_meet_expired || call_reap_span(c, span);
}

/*
 * For a handler whose work is kept, as that of a sum is: the reading of the steady clock at which
 * it should yield. `size` is how many entries there are to work through. A transaction or a script
 * never yields.
 */
int64_t call_share_end(const struct call *c, size_t size);
/* After working through that many. The handler must then just return. */
void call_yield(struct call *c, size_t entries);

/*
 * For a handler that visits many keys in turn: call it before each. Now and then it looks the next
 * few up together. keys[0] is the one at hand, and the `left` keys lie `step` apart.
 */
struct lookahead {
    struct tree_probe probes[TREE_BATCH];
    size_t next, count; /* start them at 0 */
};

void call_look_ahead(struct call *c, struct lookahead *ahead, const struct slice *keys, size_t left,
                     size_t step);

#endif
