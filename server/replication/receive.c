/* What a primary sends: the replies to the greeting, and then frames. */
#include <inttypes.h>

#include "server/replication/primary_link.h"

static void come_up(struct primary_link *link, const char *how)
{
    struct replication *r = link->replication;
    link->state = LINK_UP;
    link->consented_origin.text[0] = '\0';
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
    if (!(link->copy.dataset = store_new_dataset(r->store)))
        return link_fall_behind(link, "no memory for a copy");
    link->state = LINK_COPYING;
    env_update_status(r->env);
    notice("receiving a full copy from the primary");
    return !r->journal->log || log_begin_copy(r->journal->log, &fault) ||
           link_fall_behind(link, fault.text);
}

void link_drop_copy(struct primary_link *link)
{
    if (link->copy.dataset && link->replication->journal->log)
        log_drop_copy(link->replication->journal->log);
    store_discard(link->replication->store, link->copy.dataset);
    link->copy.dataset = NULL;
}

static bool adopt_copy(struct primary_link *link)
{
    struct replication *r = link->replication;
    struct fault fault;
    if (r->journal->log &&
        !log_adopt_copy(r->journal->log, &link->copy.history, link->copy.offset, &fault))
        return link_fall_behind(link, fault.text);
    store_replace(r->store, link->copy.dataset);
    link->copy.dataset = NULL;
    link->torn = false;
    if (link->consented_origin.text[0])
        r->abandoned_origin = r->history.origin;
    replication_replace_history(r, &link->copy.history, link->copy.offset);
    come_up(link, "after a full copy");
    return true;
}

static bool add_to_copy(struct primary_link *link, const struct frame *f)
{
    struct log *log = link->replication->journal->log;
    struct fault fault;
    if (f->kind == FRAME_END)
        return adopt_copy(link);
    if (!effects_apply(link->copy.dataset, f->payload, f->kind == FRAME_SNAPSHOT))
        return link_fall_behind(link, "no memory for its copy");
    dataset_sweep(link->copy.dataset, f->payload.len);
    link->copy.offset += f->kind == FRAME_CHANGES ? f->payload.len : 0;
    return !log || log_add_to_copy(log, f, &fault) || link_fall_behind(link, fault.text);
}

/* ---- Frames ---- */

static bool apply_changes(struct primary_link *link, struct slice effects)
{
    struct replication *r = link->replication;
    if (effects_apply(r->store->dataset, effects, false)) {
        journal_append(r->journal, effects);
        journal_mark(r->journal);
        return true;
    }
    /* Resuming would not mend it: the next primary may never have had this frame. */
    link->torn = true;
    replication_forget_history(r);
    return link_fall_behind(link, "no memory for its changes");
}

static bool receive_message(struct primary_link *link, struct slice payload)
{
    struct replication *r = link->replication;
    struct message message;
    if (!message_decode(payload, &message))
        return link_fail(link, "it sent a damaged frame");
    if (message.number <= r->journal->last_message)
        return true; /* it has come round a ring of replicas */
    if (r->on_message)
        r->on_message(r->owner, &message);
    journal_publish(r->journal, &message, false);
    return true;
}

static bool is_due(const struct primary_link *link, enum frame_kind kind)
{
    if (link->state == LINK_UP)
        return kind == FRAME_CHANGES || kind == FRAME_MESSAGE;
    return kind == FRAME_CHANGES || kind == FRAME_SNAPSHOT || kind == FRAME_END;
}

static bool can_hold(struct primary_link *link, struct slice effects)
{
    const struct effects_needs needs = effects_survey(effects);
    if (needs.version == FORMAT_NONE)
        return link_fall_behind(link, "it sent changes that this release cannot read; upgrade this "
                                      "server. The data here is untouched");
    if (needs.databases <= (size_t)link->env->settings.databases)
        return true;
    struct fault why;
    fault_set(&why, "it uses database %zu; start this server with as many --databases as it has",
              needs.databases - 1);
    return link_fall_behind(link, why.text);
}

/* Each returns whether it took something from link->in, and the link is still there. */
static bool receive_frame(struct primary_link *link)
{
    const struct slice in = buffer_slice(&link->in);
    struct frame f;
    if (in.len < FRAME_HEADER)
        return false;
    if (!frame_read_header(in.ptr, 0, &f) || !is_due(link, f.kind))
        return link_fail(link, "it sent a damaged frame");
    if (in.len - FRAME_HEADER < f.payload.len)
        return false;
    f.payload.ptr = in.ptr + FRAME_HEADER;
    if (!frame_is_intact(&f))
        return link_fail(link, "it sent a damaged frame");
    buffer_consume(&link->in, FRAME_HEADER + f.payload.len);
    if (f.kind == FRAME_MESSAGE)
        return receive_message(link, f.payload);
    if (!can_hold(link, f.payload))
        return false;
    return link->state == LINK_UP ? apply_changes(link, f.payload) : add_to_copy(link, &f);
}

/* ---- The greeting ---- */

struct answer {
    bool resumes;
    struct history_id id, origin;
    uint64_t offset, end, fork;
    enum folder folder;
};

static struct slice take_word(struct slice *line)
{
    const char *space = memchr(line->ptr, ' ', line->len);
    const struct slice word = space ? slice_take(*line, (size_t)(space - line->ptr)) : *line;
    *line = slice_skip(*line, word.len + 1);
    return word;
}

static bool parse_folder(struct slice word, enum folder *folder)
{
    for (*folder = FOLDER_NONE; *folder < FOLDER_KINDS; ++*folder)
        if (slice_is(word, folder_names[*folder]))
            return true;
    return false;
}

/* "+COPY id offset" or "+RESUME id offset", and from version 2 on "origin end folder [fork]". */
static bool parse_answer(struct slice line, struct answer *a)
{
    const struct slice kind = take_word(&line);
    *a = (struct answer){.resumes = slice_is(kind, "+resume"), .origin = NO_HISTORY};
    if (!(a->resumes || slice_is(kind, "+copy")) || !history_id_parse(&a->id, take_word(&line)) ||
        !number_parse_unsigned(take_word(&line), &a->offset) || a->offset > INT64_MAX)
        return false;
    return line.len == 0 ||
           (history_id_parse(&a->origin, take_word(&line)) &&
            number_parse_unsigned(take_word(&line), &a->end) &&
            parse_folder(take_word(&line), &a->folder) &&
            (line.len == 0 || (number_parse_unsigned(line, &a->fork) && a->fork <= a->end)));
}

static bool accept_answer(struct primary_link *link, struct slice line)
{
    struct replication *r = link->replication;
    struct answer a;
    if (!parse_answer(line, &a) || (a.resumes && a.offset != r->backlog.end))
        return link_fail(link, "it is not an Ordis server: it answered '%.*s'", SHOWN(line));
    if (r->failover.state == FAILOVER_HANDING_OVER) {
        failover_complete(r);
        if (r->env->status.failure.text[0])
            return link_fall_behind(link, "nothing can be stored here");
    }
    link->goal = a.end;
    link->folder = link->consents ? FOLDER_NONE : a.folder;
    if (link->consents)
        link->consented_origin = a.origin;
    link->consents = link->was_primary = link->found_unrelated = false;

    if (!a.resumes) {
        link->copy.history = (struct history){.id = a.id, .origin = a.origin};
        link->copy.offset = a.offset;
        return begin_copy(link);
    }
    r->history.origin = a.origin;
    if (!history_id_equal(&a.id, &r->history.id))
        replication_continue_history(r, &a.id, max_size(a.fork, a.offset));
    replication_keep_history(r);
    come_up(link, "where it left off");
    return true;
}

static bool accept_error(struct primary_link *link, struct slice line)
{
    if (link->version > FORMAT_1 &&
        slice_equal(line, SLICE("-ERR this server speaks version 1 of the replication stream"))) {
        link_greet(link, FORMAT_1);
        return link->state == LINK_GREETING;
    }
    if (slice_starts_with(line, SLICE("-WRONGPASS")))
        return link_fail(link, "it refused the password in masterauth%s, for the user %s",
                         link->env->settings.masterauth[0] ? "" : ", which is not set",
                         link->env->settings.masteruser[0] ? "in masteruser" : "default");
    if (slice_starts_with(line, SLICE("-NOPERM")))
        return link_fail(link, "its user there needs the rights %%R~* +replstream +replack");
    if (slice_starts_with(line, SLICE("-NOAUTH")))
        return link_fail(link, "it needs a password; give that as masterauth");
    if (slice_starts_with(line, SLICE("-ERR unknown command")))
        return link_fail(link,
                         "it is not an Ordis server, and Ordis cannot be a replica of Redis. "
                         "The data here is untouched; ordis-cli import redis://... copies keys");
    link->found_unrelated = slice_starts_with(line, SLICE("-UNRELATED"));
    if (link->found_unrelated)
        return link_fail(link, "it shares no history with the data here, as after a start on a new "
                               "folder or an early backup. The data here is untouched. To keep it, "
                               "send SENTINEL FAILOVER at once, or without Sentinel REPLICAOF NO "
                               "ONE. To have it replaced, send REPLICAOF host port");
    if (slice_starts_with(line, SLICE("-" REFUSAL_TO_TAKE_OVER)))
        link->unanswered = 0;
    link->found_itself = slice_equal(line, SLICE("-ERR " ITSELF_ERROR));
    return link_fail(link, "it answered %.*s", SHOWN(line));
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

    if (link->state == LINK_AUTHENTICATING &&
        (slice_is(line, "+ok") || slice_starts_with(line, SLICE("-ERR AUTH")))) {
        link->state = LINK_GREETING; /* the error says that it needs no password */
        return true;
    }
    link->unanswered--;
    return slice_starts_with(line, SLICE("-")) ? accept_error(link, line)
                                               : accept_answer(link, line);
}

void link_receive(struct primary_link *link)
{
    bool more = true;
    while (more && link->state < LINK_COPYING)
        more = receive_reply(link);
    while (more && link->env->status.pause == PAUSE_NONE)
        more = receive_frame(link);
}
