/* Clients that take too long or hold too much. */
#include "server/server.h"

enum {
    IDLE_BUFFER = 1 * SECOND,
    LINGER = 2 * SECOND,
    STALLED_WHEN_FULL = 3 * SECOND,
    STALLED_WHEN_CLOSING = 60 * SECOND,
};

/* Cutting off clients that hold next to nothing would not help. */
enum { WORTH_IT = 16 * 1024 };

void client_cut_off_for_output(struct client *client)
{
    client->server->stats.output_limit_reached += client->state != CLIENT_DEAD;
    client_cut_off(client, "it does not read its replies, which have reached max-output-buffer");
}

static bool may_time_out(const struct client *client)
{
    return !client->wait && !client->replica && !client->monitoring && !client->runnable &&
           !client_is_subscribed(client);
}

static void check(struct client *client)
{
    const struct server *server = client->server;
    const int64_t stalled = server->clock.awake - client->drained_at;
    const int64_t silent = server->clock.awake - client->heard_at;
    const int64_t idle = silent < stalled ? silent : stalled;
    const int64_t timeout = server->settings.timeout * SECOND;

    if (client_is_full(client) && client->awaits_room && idle > STALLED_WHEN_FULL)
        client_cut_off_for_output(client);
    else if ((client->state == CLIENT_LINGERING && stalled > LINGER) ||
             (client->state == CLIENT_CLOSING && idle > STALLED_WHEN_CLOSING) ||
             (timeout > 0 && idle > timeout && may_time_out(client)))
        client_drop(client);

    if (idle > IDLE_BUFFER && buffer_length(&client->input) == 0)
        buffer_fini(&client->input);
    if (idle > IDLE_BUFFER && buffer_length(&client->reply.out) == 0 && !client->reply.out.failed)
        buffer_fini(&client->reply.out);
}

void clients_tick(struct server *server)
{
    enum { FEW = 100 };
    struct clients *all = &server->clients;
    struct client *client = all->next_checked ? all->next_checked : TAILQ_FIRST(&all->all);
    for (size_t left = FEW + all->count / 10; client && left > 0; left--) {
        check(client);
        client_weigh(client);
        client = TAILQ_NEXT(client, in_all);
    }
    all->next_checked = client;
}

size_t client_bytes(const struct client *client)
{
    const struct transaction *t = &client->transaction;
    size_t bytes = sizeof *client + client->input.capacity + client->reply.out.capacity + t->bytes +
                   t->watched.bytes + client->channels.bytes + client->patterns.bytes +
                   wait_bytes(client);
    for (size_t i = 0; i < LABELS; i++)
        bytes += heap_block_size(&client->server->buffers, client->labels[i]);
    return bytes;
}

static size_t class_of(size_t weight)
{
    const size_t top_bit = 63 - (size_t)__builtin_clzll(weight);
    return min_size(8 * top_bit + (weight >> (top_bit - 3)) % 8, WEIGHT_CLASSES - 1);
}

void client_weigh(struct client *client)
{
    struct clients *all = &client->server->clients;
    const size_t weight = client->state == CLIENT_DEAD ? 0 : client_bytes(client);
    if (weight == client->weight)
        return;
    if (client->weight > WORTH_IT)
        LIST_REMOVE(client, in_class);
    client->weight = weight;
    if (weight > WORTH_IT) {
        LIST_INSERT_HEAD(&all->classes[class_of(weight)], client, in_class);
        all->classes_used = max_size(all->classes_used, class_of(weight) + 1);
    }
}

/* One that is within an eighth of the heaviest. NULL if none is worth cutting off. */
static struct client *heaviest(struct clients *all)
{
    while (all->classes_used > 0) {
        struct client *client = LIST_FIRST(&all->classes[all->classes_used - 1]);
        if (!client)
            all->classes_used--;
        else if (client->weight == client_bytes(client))
            return client;
        else
            client_weigh(client);
    }
    return NULL;
}

void clients_fit_memory(struct server *server)
{
    const size_t limit = (size_t)server->settings.maxmemory_clients;
    struct client *client;
    while (limit > 0 && server->buffers.used > limit + server->clients.dead_bytes &&
           (client = heaviest(&server->clients))) {
        server->stats.evicted_clients++;
        client_cut_off(client, "clients hold more than maxmemory-clients, and it holds the most");
    }
}

/* Those who are cut off keep their memory until the turn ends, too late for one PUBLISH to many. */
void client_fit_message(struct client *client, size_t bytes)
{
    struct server *server = client->server;
    const size_t limit = (size_t)server->settings.maxmemory_clients;
    client_weigh(client);
    if (limit == 0 || bytes <= WORTH_IT || server->buffers.used + bytes <= limit) {
        clients_fit_memory(server);
        return;
    }
    server->stats.evicted_clients += client->state != CLIENT_DEAD;
    client_cut_off(client, "a message for it would take clients past maxmemory-clients");
}
