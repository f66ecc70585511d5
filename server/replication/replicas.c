/*
 * Feeding replicas. A replica has no queue of its own: it is sent more from the backlog, or from a
 * walk over the keys, only when its socket has taken the last. So it sets the pace, and one that
 * stops costs nothing but the backlog that it holds back.
 */
#include <inttypes.h>
#include <stdio.h>

#include "server/codec/effects.h"
#include "server/codec/frame.h"
#include "server/replication/replication.h"

enum { SLICE_BYTES = 128 * 1024 };

static bool can_resume(const struct replication *r, struct slice id, uint64_t offset)
{
    const bool ours = slice_is(id, r->id) || (r->has_previous && slice_is(id, r->previous_id) &&
                                              offset <= r->previous_end);
    return ours && r->backlog.active && offset >= r->backlog.start && offset <= r->backlog.end;
}

struct replica *replica_new(struct replication *r, struct connection *c, struct slice id,
                            uint64_t offset, uint16_t port)
{
    struct replica *replica = heap_alloc(&r->env->work, sizeof *replica);
    if (!replica)
        return NULL;
    const bool resumes = can_resume(r, id, offset);
    *replica = (struct replica){r,
                                c,
                                port,
                                .copying = !resumes,
                                .sent = resumes ? offset : r->backlog.end,
                                .seen = r->backlog.end};
    walk_init(&replica->walk, &r->env->work);
    TAILQ_INSERT_TAIL(&r->replicas, replica, link);
    r->replica_count++;
    c->carries_frames = true;
    r->backlog.active = true;
    env_update_status(r->env);

    r->stats.resumptions += resumes;
    r->stats.full_copies += !resumes;
    r->stats.refused_resumptions += !resumes && offset > 0;
    char status[ID_LENGTH + 32];
    snprintf(status, sizeof status, "%s %s %" PRIu64, resumes ? "RESUME" : "COPY", r->id,
             replica->sent);
    reply_status(&c->reply, status);
    notice_limited(&r->env->notices, "replica %s:%u %s", address_host(&c->peer).text, port,
                   resumes ? "resumes from the backlog" : "gets a full copy");
    return replica;
}

void replica_free(struct replica *replica)
{
    if (!replica)
        return;
    struct replication *r = replica->replication;
    notice_limited(&r->env->notices, "replica %s:%u is gone",
                   address_host(&replica->connection->peer).text, replica->port);
    TAILQ_REMOVE(&r->replicas, replica, link);
    r->replica_count--;
    walk_fini(&replica->walk);
    heap_free(&r->env->work, replica);
    env_update_status(r->env);
}

int64_t replica_lag(const struct replica *replica)
{
    return (replica->replication->env->clock.now - replica->connection->active_at) / SECOND;
}

/* ---- Sending ---- */

/* Makes room for a header, and returns where it is. The payload is appended next. */
static size_t begin_frame(struct buffer *out)
{
    static const char blank[FRAME_HEADER];
    const size_t start = buffer_length(out);
    buffer_append(out, (struct slice){blank, sizeof blank});
    return start;
}

static void end_frame(struct replica *replica, size_t start, enum frame_kind kind)
{
    struct buffer *out = &replica->connection->reply.out;
    if (out->failed)
        return;
    const struct frame frame = frame_of(kind, slice_skip(buffer_slice(out), start + FRAME_HEADER));
    frame_write_header(out->data + out->start + start, &frame, 0);
    replica->sent_at = replica->replication->env->clock.now;
}

static void add_changes(struct replica *replica)
{
    const struct backlog *backlog = &replica->replication->backlog;
    struct buffer *out = &replica->connection->reply.out;
    const size_t start = begin_frame(out);
    for (size_t added = 0; replica->sent < backlog->end && added < SLICE_BYTES;) {
        const struct slice effects = backlog_read(backlog, replica->sent);
        buffer_append(out, effects);
        replica->sent += effects.len;
        added += effects.len;
    }
    end_frame(replica, start, FRAME_CHANGES);
}

/* A slice shows the keys as they are now, so every change so far must have gone before it. */
static size_t add_slice(struct replica *replica)
{
    struct buffer *out = &replica->connection->reply.out;
    const size_t start = begin_frame(out);
    const enum walk_status status = walk_step(&replica->walk, replica->replication->store->keyspace,
                                              SLICE_BYTES, effect_encode, out);
    out->failed |= status == WALK_NOMEM;
    end_frame(replica, start, FRAME_SNAPSHOT);
    replica->copying = status != WALK_DONE;
    if (!replica->copying)
        end_frame(replica, begin_frame(out), FRAME_END);
    return buffer_length(out) - start;
}

/*
 * However late it is, a replica is sent more changes than the turn brought, so that it gains
 * ground; and as much again of its copy, so that the walk does too.
 */
static bool feed(struct replica *replica, int64_t until)
{
    struct connection *c = replica->connection;
    struct replication *r = replica->replication;
    const uint64_t end = r->backlog.end, due = replica->sent + end - replica->seen;
    size_t owed = end - replica->seen;
    replica->seen = end;
    for (bool late = false; c->state == CONNECTION_OPEN && !c->awaits_room;) {
        if (replica->sent < end) {
            if (replica->sent > due && clock_read(&r->env->clock) >= until)
                return true;
            add_changes(replica);
        } else if (replica->copying && !late && !r->env->status.loading) {
            owed -= min_size(owed, add_slice(replica));
            late = clock_read(&r->env->clock) >= until && owed == 0;
        } else if (r->env->clock.now - replica->sent_at >= SECOND / 2) {
            add_changes(replica); /* none: a sign of life */
        } else {
            return replica->copying && late;
        }
        connection_flush(c);
    }
    return false;
}

bool replicas_feed(struct replication *r, int64_t until)
{
    bool more = false;
    struct replica *replica;
    TAILQ_FOREACH (replica, &r->replicas, link)
        more |= feed(replica, until);
    return more;
}

/* ---- Giving up on them ---- */

void replicas_bound_backlog(struct replication *r)
{
    struct backlog *backlog = &r->backlog;
    const uint64_t kept = (uint64_t)r->env->settings.backlog_size;
    const uint64_t most = max_size(kept, (size_t)r->env->settings.max_output);
    uint64_t needed = backlog->end - min_size(kept, backlog->end);

    struct replica *replica;
    TAILQ_FOREACH (replica, &r->replicas, link) {
        if (replica->connection->state != CONNECTION_OPEN)
            continue; /* its offset may be one of another history */
        const uint64_t sent = replica->sent, behind = backlog->end - sent;
        /* One transaction may be larger than the limit, and is not held against it. */
        if (sent < backlog->start ||
            (behind > most && behind - backlog_read(backlog, sent).len > most))
            connection_cut_off(replica->connection,
                               "it is a replica that has fallen too far behind");
        else
            needed = min_size(needed, sent);
    }
    backlog_trim(backlog, needed);
}

void replicas_tick(struct replication *r)
{
    struct replica *replica;
    TAILQ_FOREACH (replica, &r->replicas, link)
        if (r->env->clock.awake - replica->connection->heard_at >
            r->env->settings.repl_timeout * SECOND)
            connection_cut_off(replica->connection,
                               "it is a replica that was silent for repl-timeout");
    replicas_bound_backlog(r);
}

void replicas_drop(struct replication *r)
{
    struct replica *replica;
    TAILQ_FOREACH (replica, &r->replicas, link) {
        connection_drop(replica->connection);
        replica->online = false;
    }
}

/* ---- Counting them ---- */

size_t replicas_at(const struct replication *r, uint64_t offset)
{
    size_t count = 0;
    const struct replica *replica;
    TAILQ_FOREACH (replica, &r->replicas, link)
        count += replica->online && replica->acknowledged >= offset;
    return count;
}

size_t replicas_in_touch(const struct replication *r)
{
    size_t count = 0;
    const struct replica *replica;
    TAILQ_FOREACH (replica, &r->replicas, link)
        count += replica->online && replica_lag(replica) <= r->env->settings.min_replicas_lag;
    return count;
}

bool replicas_are_level(const struct replication *r)
{
    return replicas_at(r, r->backlog.end) == replicas_at(r, 0);
}
