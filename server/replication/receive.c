/* What a primary sends: the replies to the greeting, and then frames. */
#include <inttypes.h>

#include "server/codec/effects.h"
#include "server/replication/primary_link.h"

static void come_up(struct primary_link *link, const char *how)
{
    struct replication *r = link->replication;
    link->state = LINK_UP;
    link->has_copy = true;
    link->acknowledged = UINT64_MAX;
    link->error.text[0] = '\0';
    env_update_status(r->env);
    notice("following the primary at %s:%u from offset %" PRIu64 ", %s",
           r->env->settings.replicaof.host, r->env->settings.replicaof.port, r->backlog.end, how);
}

/* ---- A full copy ---- */

static bool begin_copy(struct primary_link *link)
{
    struct replication *r = link->replication;
    struct fault fault;
    if (!(link->copy.ks = store_new_keyspace(r->store)))
        return link_fail(link, "no memory for a copy");
    link->state = LINK_COPYING;
    env_update_status(r->env);
    notice("receiving a full copy from the primary");
    return !r->journal->log || log_begin_copy(r->journal->log, &fault) ||
           link_fail(link, "%s", fault.text);
}

void link_drop_copy(struct primary_link *link)
{
    if (link->copy.ks && link->replication->journal->log)
        log_drop_copy(link->replication->journal->log);
    store_discard(link->replication->store, link->copy.ks);
    link->copy.ks = NULL;
}

static bool adopt_copy(struct primary_link *link)
{
    struct replication *r = link->replication;
    struct fault fault;
    if (r->journal->log && !log_adopt_copy(r->journal->log, &fault))
        return link_fail(link, "%s", fault.text);
    store_replace(r->store, link->copy.ks);
    link->copy.ks = NULL;
    link->torn = false;
    replication_replace_history(r, link->copy.id, link->copy.offset);
    come_up(link, "after a full copy");
    return true;
}

static bool add_to_copy(struct primary_link *link, const struct frame *f)
{
    struct log *log = link->replication->journal->log;
    struct fault fault;
    if (f->kind == FRAME_END)
        return adopt_copy(link);
    if (!effects_apply(link->copy.ks, f->payload, f->kind == FRAME_SNAPSHOT))
        return link_fail(link, "no memory for its copy");
    keyspace_sweep(link->copy.ks, f->payload.len);
    link->copy.offset += f->kind == FRAME_CHANGES ? f->payload.len : 0;
    return !log || log_add_to_copy(log, f, &fault) || link_fail(link, "%s", fault.text);
}

/* ---- Frames ---- */

static bool apply_changes(struct primary_link *link, struct slice effects)
{
    struct replication *r = link->replication;
    if (effects_apply(r->store->keyspace, effects, false)) {
        journal_append(r->journal, effects);
        return true;
    }
    /* Resuming would not mend it: the next primary may never have had this frame. */
    link->torn = true;
    replication_forget_history(r);
    return link_fail(link, "no memory for its changes");
}

/* Each returns whether it took something from link->in, and the link is still there. */
static bool receive_frame(struct primary_link *link)
{
    const struct slice in = buffer_slice(&link->in);
    struct frame f;
    if (in.len < FRAME_HEADER)
        return false;
    if (!frame_read_header(in.ptr, 0, &f) || (link->state == LINK_UP && f.kind != FRAME_CHANGES))
        return link_fail(link, "it sent a damaged frame");
    if (in.len - FRAME_HEADER < f.payload.len)
        return false;
    f.payload.ptr = in.ptr + FRAME_HEADER;
    if (!frame_is_intact(&f) || !effects_are_sound(f.payload))
        return link_fail(link, "it sent a damaged frame");
    buffer_consume(&link->in, FRAME_HEADER + f.payload.len);
    return link->state == LINK_UP ? apply_changes(link, f.payload) : add_to_copy(link, &f);
}

/* ---- The greeting ---- */

/* "+COPY id offset" or "+RESUME id offset". */
static bool accept_greeting(struct primary_link *link, struct slice line)
{
    struct replication *r = link->replication;
    const struct slice copy = SLICE("+COPY "), resume = SLICE("+RESUME ");
    const bool resumes = slice_starts_with(line, resume);
    const struct slice rest = slice_skip(line, resumes ? resume.len : copy.len);
    memcpy(link->copy.id, rest.ptr, min_size(rest.len, ID_LENGTH));
    if (!(resumes || slice_starts_with(line, copy)) ||
        !number_parse_unsigned(slice_skip(rest, ID_LENGTH + 1), &link->copy.offset) ||
        strspn(link->copy.id, "0123456789abcdef") != ID_LENGTH ||
        (resumes && link->copy.offset != r->backlog.end))
        return link_fail(link, "it is not an Ordis server: it answered '%.*s'", SHOWN(line));
    if (!resumes)
        return begin_copy(link);
    if (strcmp(link->copy.id, r->id) != 0)
        replication_rename_history(r, link->copy.id);
    r->backlog.active = true;
    come_up(link, "where it left off");
    return true;
}

static bool receive_reply(struct primary_link *link)
{
    enum { LINE_BYTES_MAX = 4096 };
    const struct slice in = buffer_slice(&link->in);
    const char *end = memmem(in.ptr, in.len, "\r\n", 2);
    if (!end)
        return in.len > LINE_BYTES_MAX && link_fail(link, "it is not an Ordis server");
    const struct slice line = slice_take(in, (size_t)(end - in.ptr));
    buffer_consume(&link->in, line.len + 2);

    if (slice_starts_with(line, SLICE("-WRONGPASS")))
        return link_fail(link, "it refused the password in masterauth");
    if (link->state == LINK_AUTHENTICATING &&
        (slice_is(line, "+ok") || slice_starts_with(line, SLICE("-ERR AUTH")))) {
        link->state = LINK_GREETING; /* the error says that it needs no password */
        return true;
    }
    if (slice_starts_with(line, SLICE("-NOAUTH")))
        return link_fail(link, "it needs a password; give that as masterauth");
    if (slice_starts_with(line, SLICE("-ERR unknown command")))
        return link_fail(link,
                         "it is not an Ordis server, and Ordis cannot be a replica of Redis. "
                         "The data here is untouched; ordis-cli import redis://... copies keys");
    if (slice_starts_with(line, SLICE("-")))
        return link_fail(link, "it answered %.*s", SHOWN(line));
    return accept_greeting(link, line);
}

void link_receive(struct primary_link *link)
{
    while (link->state < LINK_COPYING ? receive_reply(link) : receive_frame(link))
        continue;
}
