/* Roles, and waiting for replicas. */
#include "server/instance/server.h"
#include "server/replication/primary_link.h"

static void run_replicaof(struct call *c)
{
    struct replication *r = &c->server->replication;
    struct host_port primary;
    struct fault fault;
    const bool parsed = host_port_parse(&primary, c->argv[1], c->argv[2], &fault);
    if (r->failover.state != FAILOVER_NONE) {
        call_error(c, "ERR REPLICAOF not allowed while failing over.");
    } else if (parsed && primary.host[0] &&
               host_port_equal(&primary, &c->env->settings.replicaof)) {
        reply_status(c->reply,
                     link_overrule(r->link) ? "OK" : "OK Already connected to specified master");
    } else if (parsed && replication_follow(r, &primary, &fault)) {
        reply_ok(c->reply);
    } else {
        call_error(c, "ERR %s", fault.text);
    }
}

/* ---- FAILOVER ---- */

static bool parse_target(struct call *c, const struct slice *arg, struct host_port *target)
{
    int64_t port;
    if (!call_integer(c, arg[1], &port))
        return false;
    if (!host_port_parse(target, arg[0], arg[1], &(struct fault){0}))
        *target = (struct host_port){.host = "?"}; /* no replica listens there */
    return true;
}

static bool parse_deadline(struct call *c, struct slice text, int64_t *deadline)
{
    int64_t milliseconds;
    if (!call_integer(c, text, &milliseconds))
        return false;
    if (milliseconds <= 0)
        return call_error(c, "ERR FAILOVER timeout must be greater than 0");
    *deadline = clock_after(&c->env->clock, milliseconds);
    return true;
}

static bool parse_failover(struct call *c, struct failover *plan)
{
    bool good = true;
    for (size_t i = 1; good && i < c->argc; i++) {
        if (slice_is(c->argv[i], "timeout") && i + 1 < c->argc && !plan->deadline) {
            good = parse_deadline(c, c->argv[++i], &plan->deadline);
        } else if (slice_is(c->argv[i], "to") && i + 2 < c->argc && !plan->target.host[0]) {
            good = parse_target(c, &c->argv[i + 1], &plan->target);
            i += 2;
        } else if (slice_is(c->argv[i], "force") && !plan->force) {
            plan->force = true;
        } else {
            good = call_syntax_error(c);
        }
    }
    return good;
}

static bool has_current_replica(const struct replication *r)
{
    const struct replica *replica;
    TAILQ_FOREACH (replica, &r->replicas, link)
        if (replica->version >= FORMAT_2)
            return true;
    return false;
}

/* NULL, or why the plan cannot be carried out. */
static const char *obstacle_to(const struct replication *r, const struct failover *plan)
{
    const bool aimed = plan->target.host[0];
    const struct replica *target = aimed ? replica_at(r, &plan->target) : NULL;
    if (r->failover.state != FAILOVER_NONE)
        return "already in progress.";
    if (env_is_replica(r->env))
        return "is not valid when server is a replica.";
    if (r->replica_count == 0)
        return "requires connected replicas.";
    if (plan->force && !(plan->deadline && aimed))
        return "with force option requires both a timeout and target HOST and IP.";
    if (aimed && !target)
        return "target HOST and PORT is not a replica.";
    if (aimed && !target->online)
        return "target replica is not online.";
    if (aimed ? target->version < FORMAT_2 : !has_current_replica(r))
        return "cannot hand over to a replica of an older release.";
    return NULL;
}

static void run_failover(struct call *c)
{
    struct replication *r = &c->server->replication;
    struct failover plan = {.state = FAILOVER_NONE};
    if (c->argc == 2 && slice_is(c->argv[1], "abort")) {
        if (r->failover.state == FAILOVER_NONE) {
            call_error(c, "ERR No failover in progress.");
            return;
        }
        failover_abort(r, "FAILOVER ABORT");
        reply_ok(c->reply);
    } else if (parse_failover(c, &plan)) {
        const char *obstacle = obstacle_to(r, &plan);
        if (obstacle) {
            call_error(c, "ERR FAILOVER %s", obstacle);
            return;
        }
        failover_begin(r, &plan);
        reply_ok(c->reply);
    }
}

/* ---- ROLE and WAIT ---- */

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
        reply_text(c->reply, replica->address.host);
        reply_bulk(c->reply, number_format(digits, replica->address.port));
        reply_bulk(c->reply, number_format(digits, (int64_t)replica->acknowledged));
    }
}

static bool reply_once_replicated(struct call *c, struct block_terms *terms, bool up)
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
    } else if (call_integer(c, c->argv[1], &count) &&
               call_milliseconds(c, c->argv[2], &terms.milliseconds)) {
        terms.count = count < 0 ? 0 : (size_t)count;
        if (!reply_once_replicated(c, &terms, false))
            block_client(c, &terms, NULL, 0);
    }
}

static const struct command commands[] = {
    {.name = "replicaof",
     .arity = 3,
     .flags = CMD_ADMIN,
     .run = run_replicaof,
     .usage = "host port",
     .summary = "Become a replica of that server; or with NO ONE, a primary.",
     .access = ACCESS_WRITE_ALL},
    {.name = "slaveof",
     .arity = 3,
     .flags = CMD_ADMIN,
     .run = run_replicaof,
     .usage = "host port",
     .summary = "REPLICAOF, under its older name.",
     .access = ACCESS_WRITE_ALL},
    {.name = "role",
     .arity = 1,
     .flags = CMD_FAST | CMD_NO_SCRIPT,
     .run = run_role,
     .usage = "",
     .summary = "Give the server's role and replication offset.",
     .also_in = CAT_ADMIN | CAT_DANGEROUS},
    {.name = "wait",
     .arity = 3,
     .flags = CMD_FAST | CMD_BLOCKS | CMD_NO_SCRIPT,
     .run = run_wait,
     .usage = "numreplicas milliseconds",
     .summary = "Wait until that many replicas have every write so far, and say how many do.",
     .also_in = CAT_CONNECTION,
     .not_in = CAT_BLOCKING | CAT_FAST},
    {.name = "failover",
     .arity = -1,
     .flags = CMD_ADMIN,
     .run = run_failover,
     .usage = "[TO host port [FORCE]] [ABORT] [TIMEOUT milliseconds]",
     .summary = "Change places with a replica, and lose no write.",
     .since = "0.2.0",
     .access = ACCESS_WRITE_ALL},
    {0},
};

const struct command_group replication_group = {"server", commands};
