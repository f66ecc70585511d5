/* What commands leave to be done later: removing expired keys, and freeing what was deleted. */
#include "server/server.h"

enum { REAPS_A_TURN = 2048, SWEEP_STEP = 2048 };

bool server_reap(struct server *server)
{
    server->reap_allowance -= keyspace_reap(server->ks, server->reap_allowance);
    return !keyspace_is_overdue(server->ks);
}

static bool sweep_step(struct server *server)
{
    if (keyspace_sweep(server->ks, SWEEP_STEP))
        return true;
    if (!server->discarded)
        return false;
    if (!keyspace_sweep(server->discarded, SWEEP_STEP)) {
        keyspace_free(server->discarded);
        server->discarded = NULL;
    }
    return true;
}

bool server_is_full(struct server *server)
{
    const size_t limit = (size_t)server->settings.maxmemory;
    while (server->data.used > limit && sweep_step(server))
        continue;
    return server->data.used > limit && (server_reap(server), server->data.used > limit);
}

void server_discard_keyspace(struct server *server, struct keyspace *ks)
{
    if (!ks)
        return;
    keyspace_free(server->discarded);
    ks->observer = NULL;
    keyspace_flush(ks);
    server->discarded = ks;
}

static bool free_step(struct server *server)
{
    bool more = sweep_step(server);
    more |= heap_trim(&server->data);
    more |= heap_trim(&server->buffers);
    more |= heap_trim(&server->work);
    return more;
}

bool server_tidy(struct server *server, int64_t until)
{
    struct keyspace *ks = server->ks;

    /* Each change may have set a deadline, so reaping must be allowed to outrun them. */
    const size_t reaped = REAPS_A_TURN - min_size(server->reap_allowance, REAPS_A_TURN);
    const size_t changes = (size_t)(ks->changes - server->changes_seen);
    server->reap_allowance += 2 * (changes - min_size(changes, reaped));
    const bool overdue = keyspace_is_overdue(ks) && !server_reap(server);
    server->reap_allowance = REAPS_A_TURN;
    server->changes_seen = ks->changes;

    do
        server->sweeping = free_step(server);
    while (server->sweeping && server_read_clock(server) < until);
    return overdue || server->sweeping;
}

void server_age_heaps(struct server *server)
{
    heap_age(&server->data);
    heap_age(&server->buffers);
    heap_age(&server->work);
}
