/* What commands leave to be done later: removing expired keys, and freeing what was deleted. */
#include "server/server.h"

enum { REAPS_A_TURN = 2048, SWEEP_STEP = 2048, COLLECT_STEP = 32 };

/* Each deadline that is set earns two reaps, so that reaping outruns any load. */
bool server_reap(struct server *server)
{
    struct keyspace *ks = server->ks;
    const size_t earned = 2 * ks->deadlines.newly_set;
    ks->deadlines.newly_set = 0;
    server->reaps_earned += earned;
    server->reap_allowance += earned;
    server->reap_allowance -= keyspace_reap(ks, server->reap_allowance);
    return !keyspace_is_overdue(ks);
}

static bool sweep_keyspaces(struct server *server, size_t budget)
{
    if (server->ks && keyspace_sweep(server->ks, budget))
        return true;
    if (server->discarded && keyspace_sweep(server->discarded, budget))
        return true;
    keyspace_free(server->discarded);
    server->discarded = NULL;
    return false;
}

static bool sweep_step(struct server *server, size_t budget)
{
    const size_t before = server->data.used;
    const bool more = sweep_keyspaces(server, budget);
    server->swept_bytes += before - server->data.used;
    return more;
}

static void sweep_down_to(struct server *server, size_t level)
{
    while (server->data.used > level && sweep_step(server, COLLECT_STEP))
        continue;
}

void server_collect(void *server, size_t bytes)
{
    const size_t used = ((const struct server *)server)->data.used;
    sweep_down_to(server, used - min_size(bytes, used));
}

bool server_is_full(struct server *server)
{
    const size_t limit = (size_t)server->settings.maxmemory;
    sweep_down_to(server, limit);
    if (server->data.used > limit) {
        server_reap(server);
        sweep_down_to(server, limit);
    }
    return server->data.used > limit;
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
    bool more = sweep_step(server, SWEEP_STEP);
    more |= heap_trim(&server->data);
    more |= heap_trim(&server->buffers);
    more |= heap_trim(&server->work);
    return more;
}

bool server_tidy(struct server *server, int64_t until)
{
    const bool overdue = !server_reap(server);
    /* What this turn earned and did not need is for the commands on the order early in the next. */
    server->reap_allowance = REAPS_A_TURN + min_size(server->reap_allowance, server->reaps_earned);
    server->reaps_earned = 0;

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
