/*
 * A planned change of primary, which loses nothing. With writes paused, the primary waits until a
 * replica has them all. Then it becomes that one's replica, and only then tells it to take over,
 * so the two are never primaries at once.
 */
#include "server/replication/primary_link.h"

static void end(struct replication *r)
{
    r->failover = (struct failover){.state = FAILOVER_NONE};
    env_update_status(r->env);
}

void failover_begin(struct replication *r, const struct failover *plan)
{
    r->failover = *plan;
    r->failover.state = FAILOVER_WAITING;
    notice("FAILOVER: writes are paused until a replica has them all");
    env_update_status(r->env);
}

void failover_abort(struct replication *r, const char *why)
{
    warning("FAILOVER was given up: %s", why);
    if (env_is_replica(r->env))
        role_restore(r);
    end(r);
}

void failover_complete(struct replication *r)
{
    notice("FAILOVER: %s:%u has taken over", r->failover.target.host, r->failover.target.port);
    end(r);
}

static bool can_take_over(const struct replication *r, const struct replica *replica)
{
    const struct host_port *target = &r->failover.target;
    return replica->online && replica->version >= FORMAT_2 &&
           replica->connection->state == CONNECTION_OPEN &&
           replica->acknowledged == r->backlog.end &&
           (!target->host[0] || host_port_equal(target, &replica->address));
}

static void hand_over(struct replication *r, const struct host_port *target)
{
    struct fault fault;
    r->failover.target = *target;
    r->failover.state = FAILOVER_HANDING_OVER;
    if (!replication_follow(r, &r->failover.target, &fault))
        failover_abort(r, fault.text);
}

static void wait_for_target(struct replication *r)
{
    const struct failover *f = &r->failover;
    const struct replica *replica;
    TAILQ_FOREACH (replica, &r->replicas, link) {
        if (can_take_over(r, replica)) {
            r->failover.force = false; /* so that it checks once more that it has everything */
            hand_over(r, &replica->address);
            return;
        }
    }
    if (!f->deadline || r->env->clock.now < f->deadline)
        return;
    if (f->force)
        hand_over(r, &f->target);
    else
        failover_abort(r, "no replica caught up before the timeout");
}

void failover_work(struct replication *r)
{
    if (r->failover.state == FAILOVER_WAITING)
        wait_for_target(r);
    /* After a request that got no answer the target may be a primary, so only try again. */
    else if (r->link->error.text[0] && r->link->unanswered == 0)
        failover_abort(r, r->link->error.text);
}
