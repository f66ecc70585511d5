/* Roles, and what a replica says to its primary. */
#include "server/replication/link.h"
#include "server/server.h"

static void run_replicaof(struct call *c)
{
    struct server *server = c->server;
    const struct host_port *current = &server->settings.replicaof;
    struct host_port primary;
    struct fault fault;
    const bool parsed = host_port_parse(&primary, c->argv[1], c->argv[2], &fault);
    if (parsed && primary.host[0] && primary.port == current->port &&
        slice_is(slice_of(primary.host), current->host))
        reply_status(c->reply, "OK Already connected to specified master");
    else if (parsed && replication_follow(server, &primary, &fault))
        reply_ok(c->reply);
    else
        call_error(c, "ERR %s", fault.text);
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
    reply_text(c->reply, c->server->settings.replicaof.host);
    reply_integer(c->reply, c->server->settings.replicaof.port);
    reply_text(c->reply, states[r->link->state]);
    reply_integer(c->reply, r->link->state == LINK_UP ? (int64_t)r->backlog.end : -1);
}

static void run_role(struct call *c)
{
    const struct replication *r = &c->server->replication;
    if (replication_is_replica(c->server)) {
        reply_role_of_replica(c);
        return;
    }
    reply_array(c->reply, 3);
    reply_text(c->reply, "master");
    reply_count(c->reply, r->backlog.end);
    reply_array(c->reply, replicas_at(c->server, 0));
    const struct replica *replica;
    char digits[NUMBER_TEXT_MAX];
    TAILQ_FOREACH (replica, &r->replicas, link) {
        if (!replica->online)
            continue;
        reply_array(c->reply, 3);
        reply_text(c->reply, address_host(&replica->client->peer).text);
        reply_bulk(c->reply, number_format(digits, replica->port));
        reply_bulk(c->reply, number_format(digits, (int64_t)replica->acknowledged));
    }
}

static bool reply_once_replicated(struct call *c, const struct wait_terms *terms, bool up)
{
    const size_t count = replicas_at(c->server, terms->goal);
    if (count < terms->count && !up)
        return false;
    reply_count(c->reply, count);
    return true;
}

/* Waits for every change so far, which takes in the client's own. */
static void run_wait(struct call *c)
{
    const struct server *server = c->server;
    struct wait_terms terms = {reply_once_replicated, .goal = server->replication.backlog.end};
    int64_t count;
    if (server->replication.backlog.active)
        terms.goal += buffer_length(&server->journal.pending);
    if (replication_is_replica(server)) {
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
            wait_begin(c, &terms, NULL, 0);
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
    else if (replication_is_replica(server) && server->replication.link->state != LINK_UP)
        call_error(c, "NOMASTERLINK this server is a replica whose own link is down");
    else if (!replica_new(c->client, c->argv[2], offset, (uint16_t)port))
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
        client_cut_off(c->client, "it is a replica that acknowledged what it was never sent");
    } else {
        const bool news = !replica->online;
        replica->acknowledged = offset;
        replica->online = true;
        if (news)
            server_review(c->server);
    }
}

static const struct command commands[] = {
    {"replicaof", 3, CMD_ADMIN, run_replicaof, "host port",
     .summary = "Become a replica of that server; or with NO ONE, a primary."},
    {"slaveof", 3, CMD_ADMIN, run_replicaof, "host port",
     .summary = "REPLICAOF, under its older name."},
    {"role", 1, CMD_FAST, run_role, "",
     .summary = "Give the server's role and replication offset."},
    {"wait", 3, CMD_FAST | CMD_BLOCKS, run_wait, "numreplicas milliseconds",
     .summary = "Wait until that many replicas have every write so far, and say how many do."},
    {"replstream", -2, CMD_ADMIN | CMD_NO_MULTI | CMD_LOADED, run_replstream,
     "version id offset port",
     .summary = "Sent by a replica: stream the changes from that offset, or a full copy."},
    {"replack", 2, CMD_ADMIN | CMD_NO_MULTI | CMD_FAST, run_replack, "offset",
     .summary = "Sent by a replica: it has every change up to that offset. There is no reply."},
    {0},
};

const struct family replication_family = {"server", commands};
