#include "server/replication/replication.h"

#include <errno.h>
#include <stdio.h>
#include <unistd.h>

#include "server/config/file.h"
#include "server/files.h"
#include "server/log/file.h"
#include "server/replication/link.h"
#include "server/server.h"

void replication_init(struct server *server)
{
    struct replication *r = &server->replication;
    server_make_id(server, r->id);
    memset(r->previous_id, '0', ID_LENGTH);
    backlog_init(&r->backlog, &server->work);
    TAILQ_INIT(&r->replicas);
}

void replication_fini(struct server *server)
{
    link_free(server->replication.link);
    server->replication.link = NULL;
    backlog_reset(&server->replication.backlog, 0);
}

bool replication_is_replica(const struct server *server)
{
    return server->settings.replicaof.host[0] != '\0';
}

bool replication_is_loading(const struct server *server)
{
    const struct link *link = server->replication.link;
    return link && (link->torn || (link->state == LINK_COPYING && !tree_size(server->ks->keys)));
}

bool replication_has_enough_replicas(const struct server *server)
{
    return replicas_in_touch(server) >= (size_t)server->settings.min_replicas;
}

/* ---- History ---- */

void replication_rename_history(struct server *server, const char *id)
{
    struct replication *r = &server->replication;
    memcpy(r->previous_id, r->id, ID_LENGTH);
    r->has_previous = true;
    r->previous_end = r->backlog.end;
    memcpy(r->id, id, ID_LENGTH);
    replicas_drop(server);
}

void replication_replace_history(struct server *server, const char *id, uint64_t offset)
{
    struct replication *r = &server->replication;
    replication_rename_history(server, id);
    memset(r->previous_id, '0', ID_LENGTH);
    r->has_previous = false;
    r->backlog.active = true;
    backlog_reset(&r->backlog, offset);
}

void replication_forget_history(struct server *server)
{
    char id[ID_LENGTH + 1];
    server_make_id(server, id);
    replication_replace_history(server, id, server->replication.backlog.end);
}

void replication_commit(struct server *server, const struct buffer *effects)
{
    struct replication *r = &server->replication;
    if (!r->backlog.active)
        return;
    if (effects->failed) { /* some are missing, so nobody can follow on from here */
        replication_forget_history(server);
        replication_lose_changes(server);
        return;
    }
    backlog_append(&r->backlog, buffer_slice(effects));
    replicas_bound_backlog(server);
}

void replication_lose_changes(struct server *server)
{
    if (replication_is_replica(server))
        link_fail(server->replication.link, "its changes could not be kept");
}

/* ---- Role ---- */

static bool write_role(const char *path, const struct host_port *primary)
{
    char line[HOST_MAX + 32] = "replicaof no one\n";
    if (primary->host[0])
        snprintf(line, sizeof line, "replicaof %s %u\n", primary->host, primary->port);
    return file_replace(path, slice_of(line));
}

static bool remember_role(const struct server *server, const struct host_port *primary,
                          struct fault *fault)
{
    const struct log_paths paths = log_paths_in(server->settings.dir);
    if (write_role(paths.role, primary))
        return true;
    fault_set(fault, "cannot write %s: %s", paths.role, strerror(errno));
    if (access(paths.role, F_OK) == 0) /* it may be the new one, with only its name unsynced */
        write_role(paths.role, &server->settings.replicaof);
    return false;
}

static bool recall_role(struct server *server, struct fault *fault)
{
    const struct log_paths paths = log_paths_in(server->settings.dir);
    struct host_port *role = &server->settings.replicaof;
    struct settings remembered = server->settings;
    if (access(paths.role, F_OK) != 0)
        return true;
    if (!config_read(&remembered, paths.role, fault))
        return false;
    if (strcmp(remembered.replicaof.host, role->host) != 0 ||
        remembered.replicaof.port != role->port)
        say("the role in %s, which REPLICAOF gave, overrides the settings", paths.role);
    *role = remembered.replicaof;
    return true;
}

static bool have_link(struct server *server, struct fault *fault)
{
    struct replication *r = &server->replication;
    return r->link || (r->link = link_new(server)) ||
           fault_set(fault, "cannot set up a link to the primary: %s", strerror(errno));
}

bool replication_start(struct server *server, struct fault *fault)
{
    if (server->log && !recall_role(server, fault))
        return false;
    if (!replication_is_replica(server))
        return true;
    if (!have_link(server, fault))
        return false;
    link_restart(server->replication.link);
    return true;
}

static void release_waiters(struct server *server)
{
    struct client *client;
    TAILQ_FOREACH (client, &server->clients.all, in_all)
        if (client->wait)
            wait_fail(client, "UNBLOCKED force unblock from blocking operation, instance state "
                              "changed (master -> replica?)");
}

bool replication_follow(struct server *server, const struct host_port *primary, struct fault *fault)
{
    const bool was_replica = replication_is_replica(server), will_be = primary->host[0];
    if (was_replica && !will_be && server->replication.link->torn)
        return fault_set(fault, "memory ran out half-way through a transaction, so this replica "
                                "cannot be promoted until it has a new copy or is restarted");
    if ((will_be && !have_link(server, fault)) ||
        (server->log && !remember_role(server, primary, fault)))
        return false;
    server->settings.replicaof = *primary;
    if (was_replica || will_be)
        link_restart(server->replication.link);

    if (will_be && !was_replica) {
        release_waiters(server);
    } else if (was_replica && !will_be) {
        char id[ID_LENGTH + 1];
        server_make_id(server, id);
        replication_rename_history(server, id);
        say("now a primary");
    }
    server_review(server);
    return true;
}

bool replication_break_link(struct server *server)
{
    struct link *link = server->replication.link;
    return link && link->state > LINK_CONNECTING && !link_fail(link, "CLIENT KILL closed the link");
}

/* ---- Turns ---- */

void replication_tick(struct server *server)
{
    replicas_tick(server);
    if (replication_is_replica(server))
        link_tick(server->replication.link);
}

bool replication_work(struct server *server, int64_t until)
{
    if (replication_is_replica(server))
        link_acknowledge(server->replication.link);
    return server->replication.replica_count > 0 && replicas_feed(server, until);
}
