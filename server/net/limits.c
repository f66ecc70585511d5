#include "server/net/limits.h"

enum {
    IDLE_BUFFER = 1 * SECOND,
    HANDSHAKE = 10 * SECOND,
    LINGER = 2 * SECOND,
    STALLED_WHEN_FULL = 3 * SECOND,
    STALLED_WHEN_CLOSING = 60 * SECOND,
};

/* Cutting off clients that hold next to nothing would not help. */
enum { WORTH_IT = 16 * 1024 };

void connection_cut_off_for_output(struct connection *c)
{
    c->all->stats.output_limit_reached += c->state != CONNECTION_DEAD;
    connection_cut_off(c, "it does not read its replies, which have reached max-output-buffer");
}

static bool may_time_out(const struct connection *c)
{
    return !c->blocked && !c->runnable && c->all->handler->may_time_out(c);
}

/* From its beginning, so that sending a byte now and then does not help. */
static void check_handshake(struct connection *c)
{
    struct connections *all = c->all;
    const int64_t timeout = all->env->settings.timeout * SECOND;
    const int64_t limit = timeout > 0 && timeout < HANDSHAKE ? timeout : HANDSHAKE;
    if (c->state == CONNECTION_DEAD || all->env->clock.awake - c->accepted_at <= limit)
        return;
    all->stats.handshakes_timed_out++;
    connection_cut_off(c, "its TLS handshake took too long");
}

static void check(struct connection *c)
{
    const struct connections *all = c->all;
    const int64_t stalled = all->env->clock.awake - c->drained_at;
    const int64_t silent = all->env->clock.awake - c->heard_at;
    const int64_t idle = silent < stalled ? silent : stalled;
    const int64_t timeout = all->env->settings.timeout * SECOND;

    if (c->tls && !tls_is_established(c->tls))
        check_handshake(c);
    else if (connection_is_full(c) && c->awaits_room && idle > STALLED_WHEN_FULL)
        connection_cut_off_for_output(c);
    else if ((c->state == CONNECTION_LINGERING && stalled > LINGER) ||
             (c->state == CONNECTION_CLOSING && idle > STALLED_WHEN_CLOSING) ||
             (timeout > 0 && idle > timeout && may_time_out(c)))
        connection_drop(c);

    if (idle > IDLE_BUFFER && buffer_length(&c->input) == 0)
        buffer_fini(&c->input);
    if (idle > IDLE_BUFFER && buffer_length(&c->reply.out) == 0 && !c->reply.out.failed)
        buffer_fini(&c->reply.out);
}

void connections_tick(struct connections *all)
{
    enum { FEW = 100 };
    struct connection *c = all->next_checked ? all->next_checked : TAILQ_FIRST(&all->list);
    for (size_t left = FEW + all->count / 10; c && left > 0; left--) {
        check(c);
        connection_weigh(c);
        c = TAILQ_NEXT(c, in_all);
    }
    all->next_checked = c;
}

size_t connection_bytes(const struct connection *c)
{
    return c->input.capacity + c->reply.out.capacity + c->all->handler->bytes(c);
}

static size_t class_of(size_t weight)
{
    const size_t top_bit = 63 - (size_t)__builtin_clzll(weight);
    return min_size(8 * top_bit + (weight >> (top_bit - 3)) % 8, WEIGHT_CLASSES - 1);
}

void connection_weigh(struct connection *c)
{
    struct connections *all = c->all;
    const size_t weight = c->state == CONNECTION_DEAD ? 0 : connection_bytes(c);
    if (weight == c->weight)
        return;
    if (c->weight > WORTH_IT)
        LIST_REMOVE(c, in_class);
    c->weight = weight;
    if (weight > WORTH_IT) {
        LIST_INSERT_HEAD(&all->classes[class_of(weight)], c, in_class);
        all->classes_used = max_size(all->classes_used, class_of(weight) + 1);
    }
}

/* One that is within an eighth of the heaviest. NULL if none is worth cutting off. */
static struct connection *heaviest(struct connections *all)
{
    while (all->classes_used > 0) {
        struct connection *c = LIST_FIRST(&all->classes[all->classes_used - 1]);
        if (!c)
            all->classes_used--;
        else if (c->weight == connection_bytes(c))
            return c;
        else
            connection_weigh(c);
    }
    return NULL;
}

void connections_fit_memory(struct connections *all)
{
    const size_t limit = (size_t)all->env->settings.maxmemory_clients;
    struct connection *c;
    while (limit > 0 && all->heap.used > limit + all->dead_bytes && (c = heaviest(all))) {
        all->stats.evicted++;
        connection_cut_off(c, "clients hold more than maxmemory-clients, and it holds the most");
    }
}

/* Those who are cut off keep their memory until the turn ends, too late for one PUBLISH to many. */
void connection_fit_message(struct connection *c, size_t bytes)
{
    struct connections *all = c->all;
    const size_t limit = (size_t)all->env->settings.maxmemory_clients;
    connection_weigh(c);
    if (limit == 0 || bytes <= WORTH_IT || all->heap.used + bytes <= limit) {
        connections_fit_memory(all);
        return;
    }
    all->stats.evicted += c->state != CONNECTION_DEAD;
    connection_cut_off(c, "a message for it would take clients past maxmemory-clients");
}
