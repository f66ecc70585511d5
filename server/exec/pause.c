#include "server/exec/pause.h"

#include "server/exec/client.h"

void pause_extend(struct pause_request *p, enum pause kind, int64_t now, int64_t until)
{
    if (kind > pause_in_force(p, now))
        p->kind = kind;
    if (until > p->until)
        p->until = until;
}

bool pause_holds(struct client *client, unsigned flags)
{
    const enum pause pause = client->executor->env->status.pause;
    const bool changes = flags & (CMD_WRITE | CMD_SENDS);
    const bool held = changes ? pause != PAUSE_NONE : pause == PAUSE_ALL && !client->replica;
    if (!held)
        return false;
    client->paused = client->connection.blocked = true;
    client->executor->paused_count++;
    return true;
}

void pause_release(struct executor *x)
{
    for (struct client *client = client_first(x); client; client = client_next(client)) {
        if (!client->paused)
            continue;
        client->paused = client->connection.blocked = false;
        connection_touch(&client->connection);
        connection_wake(&client->connection);
    }
    x->paused_count = 0;
}
