/* Roles, and what a replica says to its primary. */
#include "server/instance/server.h"
#include "server/replication/primary_link.h"

static void unblock_all(struct executor *x)
{
    for (struct client *client = client_first(x); client; client = client_next(client))
        if (client->blocked)
            unblock_with_error(client, "UNBLOCKED force unblock from blocking operation, instance "
                                       "state changed (master -> replica?)");
}

static void run_replicaof(struct call *c)
{
    const struct host_port *current = &c->env->settings.replicaof;
    const bool was_primary = !env_is_replica(c->env);
    struct host_port primary;
    struct fault fault;
    const bool parsed = host_port_parse(&primary, c->argv[1], c->argv[2], &fault);
    if (parsed && primary.host[0] && primary.port == current->port &&
        slice_is(slice_of(primary.host), current->host)) {
        reply_status(c->reply, "OK Already connected to specified master");
    } else if (parsed && replication_follow(&c->server->replication, &primary, &fault)) {
        if (was_primary && env_is_replica(c->env))
            unblock_all(c->executor);
        reply_ok(c->reply);
    } else {
        call_error(c, "ERR %s", fault.text);
    }
}

static void reply_role_of_replica(struct call *c)
{
    static const char *const states[] = {
        [LINK_RESTING] = "connect",       [LINK_RESOLVING] = "connecting",
        [LINK_CONNECTING] = "connecting", [LINK_AUTHENTICATING] = "handshake",
        [LINK_GREETING] = "handshake",    [LINK_COPYING] = "sync",
        [LINK_UP] = "connected",
    };
    const struct replication *r = &c->server->replication;
    reply_array(c->reply, 5);
    reply_text(c->reply, "slave");
    reply_text(c->reply, c->env->settings.replicaof.host);
    reply_integer(c->reply, c->env->settings.replicaof.port);
    reply_text(c->reply, states[r->link->state]);
    reply_integer(c->reply, r->link->state == LINK_UP ? (int64_t)r->backlog.end : -1);
}

static void run_role(struct call *c)
{
    const struct replication *r = &c->server->replication;
    if (env_is_replica(c->env)) {
        reply_role_of_replica(c);
        return;
    }
    reply_array(c->reply, 3);
    reply_text(c->reply, "master");
    reply_count(c->reply, r->backlog.end);
    reply_array(c->reply, replicas_at(&c->server->replication, 0));
    const struct replica *replica;
    char digits[NUMBER_TEXT_MAX];
    TAILQ_FOREACH (replica, &r->replicas, link) {
        if (!replica->online)
            continue;
        reply_array(c->reply, 3);
        reply_text(c->reply, address_host(&replica->connection->peer).text);
        reply_bulk(c->reply, number_format(digits, replica->port));
        reply_bulk(c->reply, number_format(digits, (int64_t)replica->acknowledged));
    }
}

static bool reply_once_replicated(struct call *c, const struct block_terms *terms, bool up)
{
    const size_t count = replicas_at(&c->server->replication, terms->goal);
    if (count < terms->count && !up)
        return false;
    reply_count(c->reply, count);
    return true;
}

/* Waits for every change so far, which takes in the client's own. */
static void run_wait(struct call *c)
{
    const struct server *server = c->server;
    struct block_terms terms = {reply_once_replicated, .goal = server->replication.backlog.end};
    int64_t count;
    if (server->replication.backlog.active)
        terms.goal += buffer_length(&server->journal.pending);
    if (env_is_replica(c->env)) {
        call_error(c, "ERR WAIT cannot be used with replica instances.");
    } else if (!call_integer(c, c->argv[1], &count)) {
        return;
    } else if (!number_parse(c->argv[2], &terms.milliseconds)) {
        call_error(c, "ERR timeout is not an integer or out of range");
    } else if (terms.milliseconds < 0) {
        call_error(c, "ERR timeout is negative");
    } else {
        terms.count = count < 0 ? 0 : (size_t)count;
        if (!reply_once_replicated(c, &terms, false))
            block_client(c, &terms, NULL, 0);
    }
}

static void run_replstream(struct call *c)
{
    const struct server *server = c->server;
    uint64_t version, offset, port;
    if (!number_parse_unsigned(c->argv[1], &version) || version != STREAM_VERSION)
        call_error(c, "ERR this server speaks version %d of the replication stream",
                   STREAM_VERSION);
    else if (c->argc != 5 || !number_parse_unsigned(c->argv[3], &offset) ||
             !number_parse_unsigned(c->argv[4], &port) || port > UINT16_MAX)
        call_syntax_error(c);
    else if (c->client->replica)
        call_error(c, "ERR this connection is a replica's already");
    else if (env_is_replica(c->env) && server->replication.link->state != LINK_UP)
        call_error(c, "NOMASTERLINK this server is a replica whose own link is down");
    else if (!(c->client->replica = replica_new(&c->server->replication, &c->client->connection,
                                                c->argv[2], offset, (uint16_t)port)))
        call_no_memory(c);
}

static void run_replack(struct call *c)
{
    struct replica *replica = c->client->replica;
    uint64_t offset;
    if (!replica) {
        call_error(c, "ERR only a replica sends REPLACK");
    } else if (!number_parse_unsigned(c->argv[1], &offset) || offset > replica->sent ||
               replica->copying) {
        connection_cut_off(&c->client->connection,
                           "it is a replica that acknowledged what it was never sent");
    } else {
        const bool news = !replica->online;
        replica->acknowledged = offset;
        replica->online = true;
        if (news)
            env_update_status(c->env);
    }
}

static const struct command commands[] = {
    {.name = "replicaof",
     .arity = 3,
     .flags = CMD_ADMIN,
     .run = run_replicaof,
     .usage = "host port",
     .summary = "Become a replica of that server; or with NO ONE, a primary."},
    {.name = "slaveof",
     .arity = 3,
     .flags = CMD_ADMIN,
     .run = run_replicaof,
     .usage = "host port",
     .summary = "REPLICAOF, under its older name."},
    {.name = "role",
     .arity = 1,
     .flags = CMD_FAST,
     .run = run_role,
     .usage = "",
     .summary = "Give the server's role and replication offset."},
    {.name = "wait",
     .arity = 3,
     .flags = CMD_FAST | CMD_BLOCKS,
     .run = run_wait,
     .usage = "numreplicas milliseconds",
     .summary = "Wait until that many replicas have every write so far, and say how many do."},
    {.name = "replstream",
     .arity = -2,
     .flags = CMD_CLIENT | CMD_ADMIN | CMD_NO_MULTI | CMD_LOADED,
     .run = run_replstream,
     .usage = "version id offset port",
     .summary = "Sent by a replica: stream the changes from that offset, or a full copy."},
    {.name = "replack",
     .arity = 2,
     .flags = CMD_CLIENT | CMD_ADMIN | CMD_NO_MULTI | CMD_FAST,
     .run = run_replack,
     .usage = "offset",
     .summary = "Sent by a replica: it has every change up to that offset. There is no reply."},
    {0},
};

const struct command_group replication_group = {"server", commands};
