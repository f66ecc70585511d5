/*
 * Changing between primary and replica, and having the folder remember that. A server that has been
 * replaced must stop taking writes whatever its disk does, so only a promotion waits for the disk.
 */
#include <errno.h>
#include <stdio.h>
#include <unistd.h>

#include "server/config/file.h"
#include "server/log/file.h"
#include "server/replication/primary_link.h"
#include "server/system/files.h"

enum { RETRY = SECOND / 2 };

static const struct host_port NO_ONE;

/* ---- role.conf ---- */

static bool write_role(const struct replication *r, const struct host_port *primary,
                       struct fault *fault)
{
    if (!r->journal->log)
        return true;
    const struct log_paths paths = log_paths_in(r->env->settings.dir);
    char line[HOST_MAX + 32] = "replicaof no one\n";
    if (primary->host[0])
        snprintf(line, sizeof line, "replicaof %s %u\n", primary->host, primary->port);
    return file_replace(paths.role, slice_of(line)) ||
           fault_set(fault, "cannot write %s: %s", paths.role, strerror(errno));
}

/* Writes the role that is in force, now or as soon as it can. */
static void remember_role(struct replication *r)
{
    const bool was_failing = r->role_failure.text[0];
    r->role_retry_at = r->env->clock.now + RETRY;
    if (write_role(r, &r->env->settings.replicaof, &r->role_failure))
        r->role_failure.text[0] = '\0';
    else if (!was_failing)
        warning("%s; it is tried again until that is put right", r->role_failure.text);
}

void role_tick(struct replication *r)
{
    if (r->role_failure.text[0] && r->env->clock.now >= r->role_retry_at)
        remember_role(r);
}

static bool read_role(struct replication *r, struct fault *fault)
{
    const struct log_paths paths = log_paths_in(r->env->settings.dir);
    struct host_port *role = &r->env->settings.replicaof;
    struct settings remembered = r->env->settings;
    if (access(paths.role, F_OK) != 0)
        return true;
    struct faults faults = {0};
    if (!config_read(&remembered, paths.role, &faults))
        return fault_set(fault, "%s", faults.kept[0].text);
    if (!host_port_equal(&remembered.replicaof, role))
        warning("the role in %s, which REPLICAOF gave, overrides the settings", paths.role);
    *role = remembered.replicaof;
    return true;
}

/* ---- Changing ---- */

static bool have_link(struct replication *r, struct fault *fault)
{
    return r->link || (r->link = link_new(r)) ||
           fault_set(fault, "there is no memory for a link to the primary");
}

bool role_recall(struct replication *r, struct fault *fault)
{
    if (r->journal->log && !read_role(r, fault))
        return false;
    if (!env_is_replica(r->env))
        return true;
    if (!have_link(r, fault))
        return false;
    link_restart(r->link);
    return true;
}

static void become_primary(struct replication *r)
{
    r->env->settings.replicaof = NO_ONE;
    link_restart(r->link);
    replication_branch_history(r);
    notice("now a primary");
}

static bool promote(struct replication *r, struct fault *fault)
{
    if (env_is_replica(r->env) && r->link->torn)
        return fault_set(fault, "memory ran out half-way through a transaction, so this replica "
                                "cannot be promoted until it has a new copy or is restarted");
    if (!write_role(r, &NO_ONE, fault)) {
        if (env_is_replica(r->env)) /* the file may be the new one, with only its name unsynced */
            remember_role(r);
        return false;
    }
    r->role_failure.text[0] = '\0';
    if (env_is_replica(r->env))
        become_primary(r);
    return true;
}

static bool is_itself(const struct replication *r, const struct host_port *primary)
{
    const struct host_port announced = link_announced_address(r);
    return listeners_include(r->listeners, primary) || host_port_equal(&announced, primary);
}

static bool demote(struct replication *r, const struct host_port *primary, struct fault *fault)
{
    if (is_itself(r, primary))
        return fault_set(fault, ITSELF_ERROR);
    if (!have_link(r, fault))
        return false;
    r->link->was_primary = !env_is_replica(r->env);
    r->env->settings.replicaof = *primary;
    remember_role(r);
    link_restart(r->link);
    r->link->consents = true;
    return true;
}

bool replication_follow(struct replication *r, const struct host_port *primary, struct fault *fault)
{
    const bool changed = primary->host[0] ? demote(r, primary, fault) : promote(r, fault);
    env_update_status(r->env);
    return changed;
}

void role_restore(struct replication *r)
{
    become_primary(r);
    remember_role(r);
    env_update_status(r->env);
}
