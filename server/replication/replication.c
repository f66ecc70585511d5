#include "server/replication/replication.h"

#include <errno.h>
#include <stdio.h>
#include <unistd.h>

#include "server/config/file.h"
#include "server/log/file.h"
#include "server/replication/primary_link.h"
#include "server/system/files.h"

void replication_init(struct replication *r, struct journal *journal,
                      const struct listeners *listeners)
{
    *r = (struct replication){
        .env = journal->connections->env,
        .store = journal->store,
        .journal = journal,
        .listeners = listeners,
    };
    env_make_id(r->env, r->id);
    memset(r->previous_id, '0', ID_LENGTH);
    backlog_init(&r->backlog, &r->env->work);
    TAILQ_INIT(&r->replicas);
}

void replication_fini(struct replication *r)
{
    link_free(r->link);
    r->link = NULL;
    backlog_reset(&r->backlog, 0);
}

bool replication_is_loading(const struct replication *r)
{
    const struct primary_link *link = r->link;
    return link &&
           (link->torn || (link->state == LINK_COPYING && !keyspace_size(r->store->keyspace)));
}

bool replication_has_enough_replicas(const struct replication *r)
{
    return replicas_in_touch(r) >= (size_t)r->env->settings.min_replicas;
}

/* ---- History ---- */

void replication_rename_history(struct replication *r, const char *id)
{
    memcpy(r->previous_id, r->id, ID_LENGTH);
    r->has_previous = true;
    r->previous_end = r->backlog.end;
    memcpy(r->id, id, ID_LENGTH);
    replicas_drop(r);
}

void replication_replace_history(struct replication *r, const char *id, uint64_t offset)
{
    replication_rename_history(r, id);
    memset(r->previous_id, '0', ID_LENGTH);
    r->has_previous = false;
    r->backlog.active = true;
    backlog_reset(&r->backlog, offset);
}

void replication_forget_history(struct replication *r)
{
    char id[ID_LENGTH + 1];
    env_make_id(r->env, id);
    replication_replace_history(r, id, r->backlog.end);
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
    backlog_append(&r->backlog, buffer_slice(effects));
    replicas_bound_backlog(r);
}

void replication_lose_changes(struct replication *r)
{
    if (env_is_replica(r->env))
        link_fail(r->link, "its changes could not be kept");
}

/* ---- Role ---- */

static bool write_role(const char *path, const struct host_port *primary)
{
    char line[HOST_MAX + 32] = "replicaof no one\n";
    if (primary->host[0])
        snprintf(line, sizeof line, "replicaof %s %u\n", primary->host, primary->port);
    return file_replace(path, slice_of(line));
}

static bool remember_role(const struct replication *r, const struct host_port *primary,
                          struct fault *fault)
{
    const struct log_paths paths = log_paths_in(r->env->settings.dir);
    if (write_role(paths.role, primary))
        return true;
    fault_set(fault, "cannot write %s: %s", paths.role, strerror(errno));
    if (access(paths.role, F_OK) == 0) /* it may be the new one, with only its name unsynced */
        write_role(paths.role, &r->env->settings.replicaof);
    return false;
}

static bool recall_role(struct replication *r, struct fault *fault)
{
    const struct log_paths paths = log_paths_in(r->env->settings.dir);
    struct host_port *role = &r->env->settings.replicaof;
    struct settings remembered = r->env->settings;
    if (access(paths.role, F_OK) != 0)
        return true;
    if (!config_read(&remembered, paths.role, fault))
        return false;
    if (strcmp(remembered.replicaof.host, role->host) != 0 ||
        remembered.replicaof.port != role->port)
        notice("the role in %s, which REPLICAOF gave, overrides the settings", paths.role);
    *role = remembered.replicaof;
    return true;
}

static bool have_link(struct replication *r, struct fault *fault)
{
    return r->link || (r->link = link_new(r)) ||
           fault_set(fault, "cannot set up a link to the primary: %s", strerror(errno));
}

bool replication_start(struct replication *r, struct fault *fault)
{
    if (r->journal->log && !recall_role(r, fault))
        return false;
    if (!env_is_replica(r->env))
        return true;
    if (!have_link(r, fault))
        return false;
    link_restart(r->link);
    return true;
}

bool replication_follow(struct replication *r, const struct host_port *primary, struct fault *fault)
{
    const bool was_replica = env_is_replica(r->env), will_be = primary->host[0];
    if (was_replica && !will_be && r->link->torn)
        return fault_set(fault, "memory ran out half-way through a transaction, so this replica "
                                "cannot be promoted until it has a new copy or is restarted");
    if ((will_be && !have_link(r, fault)) || (r->journal->log && !remember_role(r, primary, fault)))
        return false;
    r->env->settings.replicaof = *primary;
    if (was_replica || will_be)
        link_restart(r->link);

    if (was_replica && !will_be) {
        char id[ID_LENGTH + 1];
        env_make_id(r->env, id);
        replication_rename_history(r, id);
        notice("now a primary");
    }
    env_update_status(r->env);
    return true;
}

bool replication_break_link(struct replication *r)
{
    struct primary_link *link = r->link;
    return link && link->state > LINK_CONNECTING && !link_fail(link, "CLIENT KILL closed the link");
}

/* ---- Turns ---- */

void replication_tick(struct replication *r)
{
    replicas_tick(r);
    if (env_is_replica(r->env))
        link_tick(r->link);
}

bool replication_work(struct replication *r, int64_t until)
{
    if (env_is_replica(r->env))
        link_acknowledge(r->link);
    return r->replica_count > 0 && replicas_feed(r, until);
}
