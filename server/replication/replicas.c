/*
 * Feeding replicas. A replica has no queue of its own: it is sent more from the backlog, or from a
 * walk over the keys, only when its socket has taken the last. So it sets the pace, and one that
 * stops costs nothing but the backlog that it holds back.
 */
#include <inttypes.h>
#include <stdio.h>

#include "server/replication/primary_link.h"

enum { SLICE_BYTES = 128 * 1024 };

/* ---- Coming and going ---- */

static bool can_read_backlog(const struct replication *r, const struct stream_request *request)
{
    if (request->version == FORMAT_LATEST && request->databases >= r->store->dataset->count)
        return true;
    for (uint64_t offset = request->offset; offset < r->backlog.end;) {
        const struct slice effects = backlog_read(&r->backlog, offset);
        const struct effects_needs needs = effects_survey(effects);
        if (needs.version == FORMAT_NONE || needs.version > request->version ||
            needs.databases > request->databases)
            return false;
        offset += effects.len;
    }
    return true;
}

static bool shares_history(const struct replication *r, const struct stream_request *request,
                           uint64_t up_to)
{
    for (size_t i = 0; i < request->id_count; i++)
        if (history_includes(&r->history, &request->ids[i], up_to))
            return true;
    return false;
}

static bool can_resume(const struct replication *r, const struct stream_request *request)
{
    const struct backlog *backlog = &r->backlog;
    const uint64_t offset = request->offset;
    return shares_history(r, request, offset) && backlog->active && offset >= backlog->start &&
           offset <= backlog->end && can_read_backlog(r, request);
}

/* An old folder is trusted by a replica that does not know where its own data came from. */
bool replicas_would_lose_data(const struct replication *r, const struct stream_request *request)
{
    const enum folder folder = replication_folder(r);
    const bool knows = !history_id_equal(&request->origin, &NO_HISTORY);
    const bool related = history_id_equal(&request->origin, &r->history.origin) ||
                         history_id_equal(&request->origin, &r->abandoned_origin) ||
                         shares_history(r, request, 0);
    return request->keeps && !related && (folder == FOLDER_NEW || (folder == FOLDER_OLD && knows));
}

/* That outlasts a break in its link, so that it can resume. */
static void keep_to_version_of(const struct replica *replica)
{
    struct replication *r = replica->replication;
    if (replica->effects_version == FORMAT_1)
        r->version_1_until = r->env->clock.awake + r->env->settings.repl_timeout * SECOND;
}

/* How far the history that it names is the start of this one. It may not have come so far. */
static uint64_t end_of_own_history(const struct replica *replica,
                                   const struct stream_request *request)
{
    const struct history *h = &replica->replication->history;
    for (size_t i = 0; request->id_count > 0 && i < h->ancestor_count; i++)
        if (history_id_equal(&h->ancestors[i].id, &request->ids[0]))
            return max_size(h->ancestors[i].end, replica->sent);
    return replica->sent;
}

static void answer(const struct replica *replica, const struct stream_request *request)
{
    const struct replication *r = replica->replication;
    char status[256];
    const int len =
        snprintf(status, sizeof status, "%s %s %" PRIu64, replica->copying ? "COPY" : "RESUME",
                 r->history.id.text, replica->sent);
    if (replica->version >= FORMAT_2)
        snprintf(status + len, sizeof status - (size_t)len, " %s %" PRIu64 " %s",
                 r->history.origin.text, r->backlog.end, folder_names[replication_folder(r)]);
    const uint64_t fork = end_of_own_history(replica, request);
    if (replica->version >= FORMAT_2 && !replica->copying && fork > replica->sent)
        snprintf(status + strlen(status), sizeof status - strlen(status), " %" PRIu64, fork);
    reply_status(&replica->connection->reply, status);
}

static void drop(struct replica *replica)
{
    connection_drop(replica->connection);
    replica->online = false;
}

/* One whose end was never heard of would be counted as a second replica. */
static void drop_earlier_connection(struct replication *r, const struct history_id *run)
{
    struct replica *replica;
    TAILQ_FOREACH (replica, &r->replicas, link)
        if (run->text[0] && history_id_equal(&replica->run, run))
            drop(replica);
}

struct replica *replica_new(struct replication *r, struct connection *c,
                            const struct stream_request *request)
{
    struct replica *replica = heap_alloc(&r->env->work, sizeof *replica);
    if (!replica)
        return NULL;
    drop_earlier_connection(r, &request->run);
    const bool resumes = can_resume(r, request);
    *replica = (struct replica){
        .replication = r,
        .connection = c,
        .run = request->run,
        .address = request->address,
        .version = request->version,
        .effects_version = request->effects_version,
        .copying = !resumes,
        .sent = resumes ? request->offset : r->backlog.end,
        .seen = r->backlog.end,
        .messages.sent = r->messages.end,
    };
    walk_init(&replica->walk, &r->env->work);
    replica->walk.spells_keys = request->version == FORMAT_1;
    TAILQ_INSERT_TAIL(&r->replicas, replica, link);
    r->replica_count++;
    r->copied_by_version_1 |= request->version == FORMAT_1;
    c->carries_frames = true;
    keep_to_version_of(replica);
    replication_keep_history(r);
    env_update_status(r->env);

    r->stats.resumptions += resumes;
    r->stats.full_copies += !resumes;
    r->stats.refused_resumptions += !resumes && request->offset > 0;
    answer(replica, request);
    notice_limited(&r->env->notices, LEVEL_NOTICE, "replica %s:%u %s", replica->address.host,
                   replica->address.port,
                   resumes ? "resumes from the backlog" : "gets a full copy");
    return replica;
}

void replica_free(struct replica *replica)
{
    if (!replica)
        return;
    struct replication *r = replica->replication;
    notice_limited(&r->env->notices, LEVEL_NOTICE, "replica %s:%u is gone", replica->address.host,
                   replica->address.port);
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

const struct replica *replica_at(const struct replication *r, const struct host_port *address)
{
    const struct replica *replica;
    TAILQ_FOREACH (replica, &r->replicas, link)
        if (replica->connection->state == CONNECTION_OPEN &&
            host_port_equal(&replica->address, address))
            return replica;
    return NULL;
}

/* ---- Sending ---- */

static void add_changes(struct replica *replica)
{
    const struct backlog *backlog = &replica->replication->backlog;
    struct buffer *out = &replica->connection->reply.out;
    const size_t start = frame_begin(out);
    for (size_t added = 0; replica->sent < backlog->end && added < SLICE_BYTES;) {
        const struct slice effects = backlog_read(backlog, replica->sent);
        buffer_append(out, effects);
        if (replica->copying)
            effects_tell_walk(&replica->walk, effects);
        replica->sent += effects.len;
        added += effects.len;
    }
    frame_end(out, start, FRAME_CHANGES);
}

/* A slice shows the keys as they are now, so every change so far must have gone before it. */
static size_t add_slice(struct replica *replica)
{
    struct buffer *out = &replica->connection->reply.out;
    const size_t start = frame_begin(out);
    const enum walk_status status = walk_step(&replica->walk, replica->replication->store->dataset,
                                              SLICE_BYTES, effect_encode, out);
    out->failed |= status == WALK_NOMEM;
    frame_end(out, start, FRAME_SNAPSHOT);
    replica->copying = status != WALK_DONE;
    if (!replica->copying) {
        frame_end(out, frame_begin(out), FRAME_END);
        walk_fini(&replica->walk);
    }
    return buffer_length(out) - start;
}

static void skip_messages_not_for(struct replica *replica)
{
    const struct backlog *messages = &replica->replication->messages;
    if (replica->copying || replica->version == FORMAT_1 ||
        replica->messages.sent < messages->start)
        replica->messages.sent = messages->end;
}

/* A subscriber that reads a key on hearing of it must find it changed. */
static bool has_messages_due(struct replica *replica)
{
    const struct replication *r = replica->replication;
    skip_messages_not_for(replica);
    if (replica->messages.sent >= replica->messages.due) {
        replica->messages.due = r->messages.end;
        replica->messages.after = r->backlog.end;
    }
    return replica->messages.sent < replica->messages.due &&
           replica->sent >= replica->messages.after;
}

static void add_messages(struct replica *replica)
{
    const uint64_t sent = replica->messages.sent;
    const struct slice frames = slice_take(backlog_read(&replica->replication->messages, sent),
                                           replica->messages.due - sent);
    buffer_append(&replica->connection->reply.out, frames);
    replica->messages.sent += frames.len;
}

/* A replica that hears nothing itself gives none, so that a whole chain learns of a break. */
static bool owes_sign_of_life(const struct replica *replica)
{
    const struct replication *r = replica->replication;
    return r->env->clock.now - replica->sent_at >= HEARTBEAT &&
           !(env_is_replica(r->env) && link_staleness(r->link) > 2 * HEARTBEAT);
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
        if (has_messages_due(replica)) {
            add_messages(replica);
        } else if (replica->sent < end) {
            if (replica->sent > due && clock_read(&r->env->clock) >= until)
                return true;
            add_changes(replica);
        } else if (replica->copying && !late && !r->env->status.loading) {
            owed -= min_size(owed, add_slice(replica));
            late = clock_read(&r->env->clock) >= until && owed == 0;
        } else if (owes_sign_of_life(replica)) {
            add_changes(replica); /* none */
        } else {
            return replica->copying && late;
        }
        replica->sent_at = r->env->clock.now;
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

/* One transaction or message may be larger than the limit, and is not held against it. */
static bool is_too_far_behind(const struct backlog *b, uint64_t sent, uint64_t most)
{
    const uint64_t behind = b->end - sent;
    return sent < b->start || (behind > most && behind - backlog_read(b, sent).len > most);
}

void replicas_bound_backlog(struct replication *r)
{
    const uint64_t kept = (uint64_t)r->env->settings.backlog_size;
    const uint64_t most = max_size(kept, (size_t)r->env->settings.max_output);
    uint64_t changes_from =
        r->backlog.end - min_size(max_size(kept, r->fresh_bytes), r->backlog.end);
    uint64_t messages_from = r->messages.end;

    struct replica *replica;
    TAILQ_FOREACH (replica, &r->replicas, link) {
        if (replica->connection->state != CONNECTION_OPEN)
            continue; /* its offset may be one of another history */
        skip_messages_not_for(replica);
        if (is_too_far_behind(&r->backlog, replica->sent, most + r->fresh_bytes) ||
            is_too_far_behind(&r->messages, replica->messages.sent, most)) {
            connection_cut_off(replica->connection,
                               "it is a replica that has fallen too far behind");
        } else {
            changes_from = min_size(changes_from, replica->sent);
            messages_from = min_size(messages_from, replica->messages.sent);
        }
    }
    backlog_trim(&r->backlog, changes_from);
    backlog_trim(&r->messages, messages_from);
}

void replicas_tick(struct replication *r)
{
    struct replica *replica;
    TAILQ_FOREACH (replica, &r->replicas, link) {
        keep_to_version_of(replica);
        if (r->env->clock.awake - replica->connection->heard_at >
            r->env->settings.repl_timeout * SECOND)
            connection_cut_off(replica->connection,
                               "it is a replica that was silent for repl-timeout");
    }
    replicas_bound_backlog(r);
}

void replicas_drop(struct replication *r)
{
    struct replica *replica;
    TAILQ_FOREACH (replica, &r->replicas, link)
        drop(replica);
}

void replicas_drop_older_than(struct replication *r, struct slice effects)
{
    struct replica *replica;
    TAILQ_FOREACH (replica, &r->replicas, link)
        if (replica->version < FORMAT_LATEST && replica->version < effects_version(effects))
            connection_cut_off(replica->connection,
                               "it is a replica of an older release, and needs a full copy");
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
