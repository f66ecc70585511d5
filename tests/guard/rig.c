#include "tests/guard/rig.h"

#include <stdlib.h>
#include <unistd.h>

#include "server/commands/groups.h"

int64_t rig_now = 1000000;

int __wrap_clock_gettime(clockid_t id, struct timespec *t);
int __wrap_clock_gettime(clockid_t id, struct timespec *t)
{
    (void)id;
    *t = (struct timespec){rig_now / 1000, rig_now % 1000 * 1000000};
    return 0;
}

struct server *rig_start(const struct tree_kind *tree)
{
    return rig_start_with(tree, 1);
}

struct server *rig_start_with(const struct tree_kind *tree, unsigned databases)
{
    struct settings settings;
    settings_init(&settings);
    settings.tree = tree;
    settings.databases = databases;
    settings.slowlog_threshold = -1; /* so that nothing depends on how long a command took */
    struct server *server = server_new(&settings, command_groups);
    if (!server)
        abort();
    return server;
}

struct rig_client rig_connect(struct server *server)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends) != 0)
        abort();
    const struct client *client =
        client_new(&server->executor, ends[0], &(union address){.any.sa_family = AF_UNIX});
    if (!client)
        abort();
    return (struct rig_client){server, client->connection.id, ends[1]};
}

bool rig_stop(struct server *server)
{
    /* LeakSanitizer cannot see a lost page, so ask the heap before it goes. */
    dataset_free(server->store.dataset);
    server->store.dataset = NULL;
    const bool all_back = server->store.heap.used == 0;
    server_free(server);
    return all_back;
}

static struct connection *find(const struct rig_client *ours)
{
    struct connection *c;
    TAILQ_FOREACH (c, &ours->server->connections.list, in_all)
        if (c->id == ours->id)
            return c;
    return NULL;
}

bool rig_send(const struct rig_client *client, struct slice bytes)
{
    struct connection *theirs = find(client);
    if (!theirs || theirs->state != CONNECTION_OPEN)
        return false;
    clock_read(&client->server->env.clock);
    connection_receive(theirs, bytes);
    return true;
}

void rig_receive(const struct rig_client *client, struct buffer *to)
{
    enum { STEP = 16 * 1024 };
    for (bool busy = true; busy;) {
        busy = loop_end_turn(client->server);
        struct connection *theirs = find(client);
        if (theirs)
            connection_flush(theirs);
        for (ssize_t n; (n = read(client->fd, buffer_room(to, STEP), STEP)) > 0; busy = true)
            to->end += (size_t)n;
    }
}

static bool refuse(void *context)
{
    struct famine *famine = context;
    if (famine->spared > 0) {
        famine->spared--;
        return false;
    }
    const bool refused = famine->lasting || !famine->struck;
    famine->struck = true;
    return refused;
}

void rig_starve(struct heap *heap, struct famine *famine)
{
    heap->refuse = famine ? refuse : NULL;
    heap->context = famine;
}
