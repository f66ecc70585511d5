#include "server/net/interlude.h"

#include <poll.h>
#include <stdlib.h>

enum { POLLED_AT_ONCE = 256 };

static bool takes_part(const struct connection *c)
{
    return c->state != CONNECTION_DEAD && !c->blocked && !c->carries_frames &&
           buffer_length(&c->reply.out) == 0 && !c->awaits_room;
}

/* Some, from c on. Returns the next. */
static struct connection *serve_some(struct connection *c, const struct connection *running)
{
    struct connection *polled[POLLED_AT_ONCE];
    struct pollfd fds[POLLED_AT_ONCE];
    size_t n = 0;
    for (; c && n < POLLED_AT_ONCE; c = TAILQ_NEXT(c, in_all)) {
        if (c == running || !takes_part(c))
            continue;
        fds[n] = (struct pollfd){.fd = c->fd, .events = POLLIN};
        polled[n++] = c;
    }
    poll(fds, n, 0);
    for (size_t i = 0; i < n; i++)
        if ((fds[i].revents || polled[i]->runnable) && takes_part(polled[i]))
            connection_serve_now(polled[i]);
    return c;
}

/* Else they would use up the descriptors. The interrupted turn may point to older ones. */
static void free_new_dead(struct connections *all, uint64_t last_old_id)
{
    for (struct connection *c = LIST_FIRST(&all->dead), *next; c; c = next) {
        next = LIST_NEXT(c, in_dead);
        if (c->id > last_old_id)
            connection_free_now(c);
    }
}

void interlude_serve(struct listeners *listeners, const struct connection *running,
                     uint64_t last_old_id)
{
    struct connections *all = listeners->connections;
    char *const scratch = all->scratch; /* the running request lies in it */
    const bool holding = all->holding;
    all->holding = false;
    if ((all->scratch = malloc(2 * READ_BYTES))) {
        listeners_accept_now(listeners);
        for (struct connection *c = TAILQ_FIRST(&all->list); c;)
            c = serve_some(c, running);
        free_new_dead(all, last_old_id);
    }
    free(all->scratch);
    all->scratch = scratch;
    all->holding = holding;
}
