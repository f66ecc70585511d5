#include "server/replication/replication.h"

#include "server/replication/primary_link.h"

const char *const folder_names[FOLDER_KINDS] = {"none", "old", "new"};

static struct history_id new_id(const struct replication *r)
{
    struct history_id id;
    env_make_id(r->env, id.text);
    return id;
}

void replication_init(struct replication *r, struct journal *journal,
                      const struct listeners *listeners)
{
    *r = (struct replication){
        .env = journal->connections->env,
        .store = journal->store,
        .journal = journal,
        .listeners = listeners,
    };
    r->history.id = r->history.origin = new_id(r);
    backlog_init(&r->backlog, &r->env->work);
    backlog_init(&r->messages, &r->env->work);
    TAILQ_INIT(&r->replicas);
}

void replication_fini(struct replication *r)
{
    link_free(r->link);
    r->link = NULL;
    backlog_reset(&r->backlog, 0);
    backlog_reset(&r->messages, 0);
}

bool replication_is_loading(const struct replication *r)
{
    const struct primary_link *link = r->link;
    return link &&
           (link->torn || (link->state == LINK_COPYING && !dataset_size(r->store->dataset)));
}

bool replication_has_enough_replicas(const struct replication *r)
{
    return replicas_in_touch(r) >= (size_t)r->env->settings.min_replicas;
}

enum format_version replication_effects_version(const struct replication *r)
{
    return r->env->clock.awake < r->version_1_until ? FORMAT_1 : FORMAT_LATEST;
}

enum folder replication_folder(const struct replication *r)
{
    if (env_is_replica(r->env))
        return r->link->folder;
    if (!r->journal->log)
        return FOLDER_NONE;
    /* Once upgraded, such a replica cannot tell where its data came from. */
    return log_is_new(r->journal->log) && !r->copied_by_version_1 ? FOLDER_NEW : FOLDER_OLD;
}

/* ---- History ---- */

void replication_keep_history(struct replication *r)
{
    r->backlog.active = true;
    if (r->journal->log)
        log_set_history(r->journal->log, &r->history, r->backlog.end);
}

void replication_continue_history(struct replication *r, const struct history_id *id,
                                  uint64_t offset)
{
    history_continue(&r->history, id, offset);
    r->journal->last_message = 0;
    if (r->backlog.active)
        replication_keep_history(r);
    replicas_drop(r);
}

void replication_branch_history(struct replication *r)
{
    const struct history_id id = new_id(r);
    if (history_id_equal(&r->history.origin, &NO_HISTORY))
        r->history.origin = id;
    replication_continue_history(r, &id, r->backlog.end);
}

void replication_replace_history(struct replication *r, const struct history *h, uint64_t offset)
{
    r->history = *h;
    r->journal->last_message = 0;
    backlog_reset(&r->backlog, offset);
    replication_keep_history(r);
    replicas_drop(r);
}

void replication_forget_history(struct replication *r)
{
    const struct history unrelated = {.id = new_id(r), .origin = r->history.origin};
    replication_replace_history(r, &unrelated, r->backlog.end);
}

/* ---- Starting ---- */

static void refill_backlog(void *context, uint64_t offset, struct slice effects)
{
    struct replication *r = context;
    if (offset != r->backlog.end)
        backlog_reset(&r->backlog, offset);
    backlog_append(&r->backlog, effects);
}

bool replication_start(struct replication *r, struct fault *fault)
{
    if (r->journal->log)
        log_pass_tail(r->journal->log, refill_backlog, r);
    return role_recall(r, fault);
}

void replication_recall_history(struct replication *r)
{
    uint64_t offset;
    if (!log_history(r->journal->log, &r->history, &offset))
        return;
    if (offset != r->backlog.end)
        backlog_reset(&r->backlog, offset);
    r->backlog.active = true;
    /* Replicas may have changes that a crash took from the log, under the id that it had. */
    if (!env_is_replica(r->env))
        replication_branch_history(r);
}

/* ---- From the journal ---- */

static void append_transactions(struct replication *r, struct slice effects)
{
    size_t n, from = 0;
    const size_t *marks = journal_marks(r->journal, &n);
    for (size_t i = 0; from < effects.len; i++) {
        const size_t to = i < n ? marks[i] : effects.len;
        backlog_append(&r->backlog, (struct slice){effects.ptr + from, to - from});
        from = to;
    }
}

void replication_commit(struct replication *r, const struct buffer *effects)
{
    if (!r->backlog.active)
        return;
    if (effects->failed) { /* some are missing, so nobody can follow on from here */
        replication_forget_history(r);
        replication_lose_changes(r);
        return;
    }
    append_transactions(r, buffer_slice(effects));
    r->fresh_bytes += r->journal->marking ? buffer_length(effects) : 0;
    replicas_drop_older_than(r, buffer_slice(effects));
    replicas_bound_backlog(r);
}

void replication_lose_changes(struct replication *r)
{
    if (env_is_replica(r->env))
        link_fall_behind(r->link, "its changes could not be kept");
}

void replication_publish(struct replication *r, struct slice frame)
{
    backlog_append(&r->messages, frame);
    replicas_bound_backlog(r);
}

/* ---- Turns ---- */

bool replication_break_link(struct replication *r)
{
    struct primary_link *link = r->link;
    return link && link->state > LINK_CONNECTING && !link_fail(link, "CLIENT KILL closed the link");
}

void replication_tick(struct replication *r)
{
    role_tick(r);
    replicas_tick(r);
    if (!env_is_replica(r->env))
        return;
    link_tick(r->link);
    if (link_staleness(r->link) > r->env->settings.repl_timeout * SECOND)
        replicas_drop(r); /* else they would take their data for fresh */
}

bool replication_work(struct replication *r, int64_t until)
{
    r->fresh_bytes = 0;
    if (r->failover.state != FAILOVER_NONE)
        failover_work(r);
    if (env_is_replica(r->env) && r->link->found_itself && r->link->was_primary)
        role_restore(r);
    if (env_is_replica(r->env))
        link_acknowledge(r->link);
    return r->replica_count > 0 && replicas_feed(r, until);
}
