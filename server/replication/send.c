/* What a replica sends: the greeting, and then acknowledgements. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#include "server/replication/primary_link.h"

void link_send(struct primary_link *link)
{
    const struct slice out = buffer_slice(&link->out);
    const ssize_t sent = link->tls ? tls_write(link->tls, out) : socket_write(link->fd, out);
    link->spoke_at = link->env->clock.now;
    if (link->out.failed)
        link_fail(link, "%s", strerror(ENOMEM));
    else if (sent == SOCKET_FAILED)
        link_lose(link);
    else if (sent > 0)
        buffer_consume(&link->out, (size_t)sent);
}

struct host_port link_announced_address(const struct replication *r)
{
    const struct settings *s = &r->env->settings;
    struct host_port address = {.port = listeners_port(r->listeners, s->tls_replication)};
    snprintf(address.host, sizeof address.host, "%.*s", HOST_MAX - 1, s->announce_host);
    if (s->announce_port)
        address.port = (uint16_t)s->announce_port;
    return address;
}

/* The origin whose data alone may replace this server's, or NULL if any may. */
static const struct history_id *origin_to_keep(const struct primary_link *link)
{
    const struct replication *r = link->replication;
    const bool has_keys = dataset_databases_used(r->store->dataset) > 0;
    if (!r->journal->log || link->consents || !has_keys)
        return NULL;
    if (link->consented_origin.text[0])
        return &link->consented_origin;
    return r->backlog.active ? &r->history.origin : &NO_HISTORY;
}

static void add_options(struct primary_link *link)
{
    const struct replication *r = link->replication;
    const struct history_id *origin = origin_to_keep(link);
    buffer_printf(&link->out, " RUN %s EFFECTS %d", link->env->run_id, link->effects_version);
    buffer_printf(&link->out, " DATABASES %" PRId64, link->env->settings.databases);
    for (size_t i = 0; i < r->history.ancestor_count; i++)
        if (r->history.ancestors[i].end >= r->backlog.end)
            buffer_printf(&link->out, " WAS %s", r->history.ancestors[i].id.text);
    if (link->announced.host[0])
        buffer_printf(&link->out, " HOST %s", link->announced.host);
    if (origin)
        buffer_printf(&link->out, " KEEP %s", origin->text);
    if (r->failover.state == FAILOVER_HANDING_OVER)
        buffer_printf(&link->out, " FAILOVER %s", r->failover.force ? "force" : "level");
}

void link_greet(struct primary_link *link, enum format_version version)
{
    const struct replication *r = link->replication;
    link->version = version;
    link->effects_version = replication_effects_version(r);
    link->announced = link_announced_address(r);
    link->unanswered++;
    buffer_printf(&link->out, "REPLSTREAM %d %s %" PRIu64 " %u", version, r->history.id.text,
                  r->backlog.end, link->announced.port);
    if (version >= FORMAT_2)
        add_options(link);
    else if (link->announced.host[0])
        notice_limited(&link->env->notices, LEVEL_WARNING,
                       "the primary is of an older release, which takes no replica-announce-ip");
    buffer_append(&link->out, SLICE("\r\n"));
    link_send(link);
}

void link_open_conversation(struct primary_link *link)
{
    const char *password = link->env->settings.masterauth, *user = link->env->settings.masteruser;
    struct reply request = {.out = link->out}; /* which has the form of an array reply */
    const bool authenticates = password[0] || user[0];
    if (authenticates) {
        reply_array(&request, user[0] ? 3 : 2);
        reply_text(&request, "AUTH");
        if (user[0])
            reply_text(&request, user);
        reply_text(&request, password);
    }
    link->out = request.out;
    link->state = authenticates ? LINK_AUTHENTICATING : LINK_GREETING;
    link_greet(link, FORMAT_LATEST);
}

bool link_greeting_is_outdated(const struct primary_link *link)
{
    const struct host_port announced = link_announced_address(link->replication);
    return !host_port_equal(&announced, &link->announced) ||
           (link->tls != NULL) != (link->env->settings.tls_replication != 0) ||
           (link->version >= FORMAT_2 &&
            link->effects_version != replication_effects_version(link->replication));
}

void link_acknowledge(struct primary_link *link)
{
    const struct replication *r = link->replication;
    const uint64_t offset = r->backlog.end;
    const bool up = link->state == LINK_UP, news = up && offset != link->acknowledged;
    link->promotable |= up && offset >= link->goal;
    if (link->state < LINK_AUTHENTICATING ||
        (!news && r->env->clock.now - link->spoke_at < HEARTBEAT))
        return;
    if (buffer_length(&link->out) == 0 && up)
        buffer_printf(&link->out, "REPLACK %" PRIu64 "\r\n", link->acknowledged = offset);
    else if (buffer_length(&link->out) == 0)
        buffer_append(&link->out, SLICE("\r\n")); /* a sign of life */
    link_send(link);
}
