#include "server/exec/batch.h"

#include <stdlib.h>

#include "server/exec/client.h"
#include "server/exec/dispatch.h"

/* A client's share of one turn of the loop. */
enum { SHARE_TIME = MILLISECOND, SHARE_BYTES = 256 * 1024 };

/* What a request may have before its client has given the password. */
enum { UNAUTHENTICATED_ARGS = 10, UNAUTHENTICATED_BULK = 4096 };

/* A fast command with less than this in its request and reply is not worth reading the clock. */
enum { SMALL = 4096 };

struct batch *batch_new(struct heap *work)
{
    /* It is mostly room that is seldom touched, so it is not counted as used. */
    struct batch *b = calloc(1, sizeof *b);
    if (b)
        b->args.heap = work;
    return b;
}

void batch_free(struct batch *b)
{
    if (b)
        resp_args_fini(&b->args);
    free(b);
}

/* ---- Parsing ---- */

/* An argument takes memory besides its bytes, so the limit on input bounds their number too. */
static size_t most_arguments(const struct settings *s)
{
    enum { ALWAYS_ALLOWED = 1 << 20 };
    return max_size((size_t)s->max_input / sizeof(struct slice), ALWAYS_ALLOWED);
}

static struct resp_limits limits_for(const struct client *client)
{
    const struct settings *s = &client->executor->env->settings;
    if (connection_needs_auth(&client->connection))
        return (struct resp_limits){UNAUTHENTICATED_ARGS, UNAUTHENTICATED_BULK,
                                    UNAUTHENTICATED_BULK, "unauthenticated"};
    return (struct resp_limits){most_arguments(s), (size_t)s->max_bulk, RESP_INLINE_MAX, "invalid"};
}

/* A web page can make a browser send these, and PUT /path HTTP/1.1 would be a good command. */
static bool is_http(const struct slice *argv, size_t argc)
{
    if (argc == 3 && slice_starts_with(argv[2], SLICE("HTTP/")) &&
        (memchr(argv[1].ptr, '/', argv[1].len) || slice_equal(argv[1], SLICE("*"))))
        return true;
    return argc > 0 && (slice_is(argv[0], "post") || slice_is(slice_take(argv[0], 5), "host:"));
}

static void look_up(struct command_table *table, struct request *r, const struct request *previous)
{
    const bool repeats = previous && previous->entry && slice_equal(r->argv[0], previous->argv[0]);
    r->entry = repeats ? previous->entry : command_find(table, r->argv[0]);
    r->command = command_resolve(r->entry, r->argv, r->argc);
}

/* Once all are parsed, for their arguments may move until then. */
static void look_up_all(struct batch *b, struct command_table *table)
{
    struct request *r = b->requests;
    const struct request *previous = NULL;
    for (size_t first = 0; first < b->args.count; first += r->argc, previous = r++) {
        r->argv = b->args.items + first;
        if (r->argc > 0)
            look_up(table, r, previous);
    }
}

/*
 * Fills the batch, and returns whether more requests may follow it. Bad framing is acted on only
 * when it comes first: what precedes it must still run, and an AUTH there raises the limits.
 */
static bool parse(struct batch *b, struct client *client, struct slice input)
{
    const struct resp_limits limits = limits_for(client);
    struct resp_args *args = &b->args;
    enum resp_status status = RESP_REQUEST;
    bool http = false;

    if (!client->last_command && slice_starts_with(input, SLICE("\x16\x03"))) {
        connection_cut_off(&client->connection, "it began TLS, which needs the tls-port");
        input.len = 0;
    }
    resp_args_clear(args);
    for (b->count = 0; b->count < TREE_BATCH && !resp_args_full(args); b->count++) {
        struct request *r = &b->requests[b->count];
        const size_t first = args->count;
        status = resp_parse(&client->parser, input, &limits, args, &r->size);
        r->argc = args->count - first;
        r->entry = NULL;
        r->command = NULL;
        const bool is_inline = status == RESP_REQUEST && input.ptr[0] != '*';
        http = is_inline && r->argc > 0 && is_http(args->items + first, r->argc);
        if (status != RESP_REQUEST || http) {
            args->count = first;
            break;
        }
        input = slice_skip(input, r->size);
    }
    if (b->count == 0 && http)
        connection_cut_off(&client->connection,
                           "it sent an HTTP request, which may be an attack through a browser");
    else if (b->count == 0 && status == RESP_ERROR)
        connection_dismiss(&client->connection, "ERR Protocol error: %s", args->error);

    look_up_all(b, &client->executor->commands);
    return b->count > 0 && status != RESP_INCOMPLETE;
}

/* ---- Running ---- */

struct share {
    int64_t until;
    size_t output; /* the length that the client's output may reach */
};

/* Charges the call with the time since the clock was last read, a few quick calls included. */
static void account(struct call *c)
{
    struct env *env = c->env;
    const int64_t before = env->clock.now, spent = clock_read(&env->clock) - before;
    const int64_t threshold = env->settings.slowlog_threshold;
    if (c->entry)
        c->entry->microseconds += (uint64_t)spent;
    if (c->command && threshold >= 0 && spent >= threshold)
        slowlog_add(c, spent);
}

/* Returns the bytes of the requests that it ran. *whole says whether the client may go on. */
static size_t run(struct batch *b, struct client *client, struct share share, bool *whole)
{
    const struct env *env = client->executor->env;
    const struct buffer *out = &client->connection.reply.out;
    const int64_t threshold = env->settings.slowlog_threshold;
    const bool time_all = threshold >= 0 && threshold < MILLISECOND;
    const struct request *const end = b->requests + b->count;
    size_t taken = 0;

    *whole = false;
    for (const struct request *r = b->requests; r < end; r++) {
        if (r->argc == 0) {
            taken += r->size;
            continue;
        }
        struct call c = call_for(client);
        c.entry = r->entry;
        c.command = r->command;
        c.argv = r->argv;
        c.argc = r->argc;
        keyspace_hint(b->ks, r->hint);
        keyspace_hint_member(b->ks, b->has_routes ? &r->routes : NULL);
        client->last_command = r->command;
        const bool done = dispatch(&c, r->size);
        keyspace_hint(b->ks, NULL);
        keyspace_hint_member(b->ks, NULL);
        if (!done) {
            connection_wake(&client->connection);
            return taken;
        }
        taken += r->size;

        const bool quick = r->command && r->command->flags & CMD_FAST &&
                           r->size + buffer_length(out) - c.reply_start < SMALL;
        if (!quick || time_all || r + 1 == end)
            account(&c);
        if (!connection_can_run(&client->connection))
            return taken;
        if (env->clock.now >= share.until || buffer_length(out) >= share.output) {
            connection_wake(&client->connection);
            return taken;
        }
    }
    *whole = true;
    return taken;
}

size_t batch_run(struct client *client, struct slice input)
{
    const struct executor *x = client->executor;
    struct batch *b = x->batch;
    const struct share share = {x->env->clock.now + SHARE_TIME,
                                buffer_length(&client->connection.reply.out) + SHARE_BYTES};
    size_t taken = 0;
    bool whole = true;
    for (bool more = true; more && whole;) {
        more = parse(b, client, slice_skip(input, taken));
        batch_prefetch(b, dataset_database(x->store->dataset, client->database));
        taken += run(b, client, share, &whole);
        /* Blank lines have no reply and take no time that is counted, but there may be many. */
        if (more && whole && taken >= SHARE_BYTES) {
            connection_wake(&client->connection);
            whole = false;
        }
    }
    if (!whole) /* the parser may have gone on into a request that no longer comes next */
        client->parser = (struct resp_parser){0};
    resp_args_clear(&b->args);
    return taken;
}
