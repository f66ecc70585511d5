/* What a replica says to its primary. docs/replication.md has the protocol. */
#include <stdio.h>

#include "server/instance/server.h"
#include "server/replication/primary_link.h"

struct greeting {
    struct stream_request request;
    bool hands_over, forces;
};

static bool parse_version(struct slice text, enum format_version *version)
{
    uint64_t number;
    if (!number_parse_unsigned(text, &number) || number < FORMAT_1 || number > FORMAT_LATEST)
        return false;
    *version = (enum format_version)number;
    return true;
}

static bool parse_option(struct slice name, struct slice value, struct greeting *g)
{
    struct stream_request *request = &g->request;
    if (slice_is(name, "effects"))
        return parse_version(value, &request->effects_version);
    if (slice_is(name, "databases"))
        return number_parse_unsigned(value, &request->databases) && request->databases > 0;
    if (slice_is(name, "was"))
        return request->id_count < COUNT_OF(request->ids) &&
               history_id_parse(&request->ids[request->id_count++], value);
    if (slice_is(name, "keep"))
        return request->keeps = history_id_parse(&request->origin, value);
    if (slice_is(name, "run"))
        return history_id_parse(&request->run, value);
    if (slice_is(name, "failover")) {
        g->forces = slice_is(value, "force");
        return g->hands_over = g->forces || slice_is(value, "level");
    }
    if (!slice_is(name, "host") || !is_host(value))
        return false;
    snprintf(request->address.host, HOST_MAX, "%.*s", (int)value.len, value.ptr);
    return true;
}

static bool parse_greeting(struct call *c, struct greeting *g)
{
    enum { FIRST_OPTION = 5 };
    struct stream_request *request = &g->request;
    uint64_t port;
    if (!parse_version(c->argv[1], &request->version))
        return call_error(c, "ERR this server speaks version 1 or 2 of the replication stream");
    const bool well_counted = request->version == FORMAT_1
                                  ? c->argc == FIRST_OPTION
                                  : c->argc >= FIRST_OPTION && (c->argc - FIRST_OPTION) % 2 == 0;
    if (!well_counted || !number_parse_unsigned(c->argv[3], &request->offset) ||
        !number_parse_unsigned(c->argv[4], &port) || port > UINT16_MAX)
        return call_syntax_error(c);

    request->id_count = history_id_parse(request->ids, c->argv[2]) ? 1 : 0;
    request->databases = 1;
    request->effects_version = request->version;
    request->address.port = (uint16_t)port;
    snprintf(request->address.host, HOST_MAX, "%s", address_host(&c->client->connection.peer).text);
    for (size_t i = FIRST_OPTION; i < c->argc; i += 2)
        if (!parse_option(c->argv[i], c->argv[i + 1], g))
            return call_syntax_error(c);
    return true;
}

/* At the request of its primary, which may be asking a second time. */
static bool take_over(struct call *c, const struct greeting *g, struct fault *fault)
{
    struct replication *r = &c->server->replication;
    const struct history_id *id = &g->request.ids[0];
    const uint64_t needed = g->forces ? 0 : g->request.offset;
    const bool replica = env_is_replica(c->env);
    const bool follows =
        replica ? history_id_equal(&r->history.id, id) : history_includes(&r->history, id, 0);
    if (!follows)
        return fault_set(fault, "this server does not follow that primary");
    if (needed > r->backlog.end || !history_includes(&r->history, id, needed))
        return fault_set(fault, "this server has lost writes that it had acknowledged");
    if (!replica)
        return true;
    if (socket_peer_has_left(c->client->connection.fd))
        return fault_set(fault, "the primary has stopped waiting");
    if (r->failover.state != FAILOVER_NONE)
        return fault_set(fault, "this server is handing over itself");
    if (c->env->status.failure.text[0])
        return fault_set(fault, "%s", c->env->status.failure.text);
    return replication_follow(r, &(struct host_port){0}, fault);
}

static bool fits_version_1(const struct dataset *d)
{
    return dataset_databases_used(d) <= 1 && !keyspace_has_held_maps(dataset_database(d, 0));
}

static bool may_follow(struct call *c, const struct greeting *g)
{
    struct replication *r = &c->server->replication;
    if (c->client->replica)
        return call_error(c, "ERR this connection is a replica's already");
    if (strcmp(g->request.run.text, c->env->run_id) == 0)
        return call_error(c, "ERR " ITSELF_ERROR);
    if (g->request.version == FORMAT_1 && !fits_version_1(c->server->store.dataset))
        return call_error(c,
                          "ERR upgrade the replica: 0.1.0 cannot hold the hashes, sets, lists or "
                          "databases that are used here");
    const size_t used = dataset_databases_used(c->server->store.dataset);
    if (used > g->request.databases && !g->hands_over)
        return call_error(c,
                          "ERR the primary has keys in database %zu; start the replica with "
                          "--databases %zu or more",
                          used - 1, used);
    struct fault fault;
    if (g->hands_over && !take_over(c, g, &fault))
        return call_error(c, REFUSAL_TO_TAKE_OVER "%s", fault.text);
    if (env_is_replica(c->env) && r->link->state != LINK_UP)
        return call_error(c, "NOMASTERLINK this server is a replica whose own link is down");
    if (!replicas_would_lose_data(r, &g->request))
        return true;
    if (c->env->clock.now >= r->unrelated_notice_at) {
        r->unrelated_notice_at = c->env->clock.now + 10 * SECOND;
        warning("replica %s:%u keeps its own data, which shares no history with the data here. Has "
                "this server lost its folder?",
                g->request.address.host, g->request.address.port);
    }
    return call_error(c, "UNRELATED this server's data shares no history with the replica's");
}

static void run_replstream(struct call *c)
{
    struct greeting g = {0};
    if (!parse_greeting(c, &g) || !may_follow(c, &g))
        return;
    c->client->replica = replica_new(&c->server->replication, &c->client->connection, &g.request);
    if (!c->client->replica)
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
    {.name = "replstream",
     .arity = -2,
     .flags = CMD_CLIENT | CMD_ADMIN | CMD_NO_MULTI | CMD_LOADED,
     .run = run_replstream,
     .usage = "version id offset port [option value...]",
     .summary = "Sent by a replica: stream the changes from that offset, or a full copy.",
     .access = ACCESS_READ_ALL},
    {.name = "replack",
     .arity = 2,
     .flags = CMD_CLIENT | CMD_ADMIN | CMD_NO_MULTI | CMD_FAST,
     .run = run_replack,
     .usage = "offset",
     .summary = "Sent by a replica: it has every change up to that offset. There is no reply."},
    {0},
};

const struct command_group replstream_group = {"server", commands};
