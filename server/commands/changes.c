/* CHANGES: what has happened to the keys under a prefix, read from the backlog. */
#include "server/instance/server.h"
#include "server/replication/feed.h"

/* ---- From effects to changes ---- */

struct page {
    struct call *call;
    struct slice prefix;
    size_t changes;
    bool omits_values;    /* so a put is told as a touch */
    struct slice touched; /* the key of the last change, if that was a touch */
};

/* False if the reply has no room for it. */
static bool add(struct page *p, const char *kind, const struct slice *parts, size_t n)
{
    struct call *c = p->call;
    size_t length = buffer_length(&c->reply->out);
    for (size_t i = 0; i < n; i++)
        length += parts[i].len;
    if (length > c->reply_limit)
        return false;
    reply_array(c->reply, 1 + n);
    reply_text(c->reply, kind);
    for (size_t i = 0; i < n; i++)
        reply_bulk(c->reply, parts[i]);
    p->changes++;
    p->touched.ptr = NULL;
    return true;
}

static bool add_del(struct page *p, struct slice key)
{
    return !slice_starts_with(key, p->prefix) || add(p, "del", &key, 1);
}

static bool add_touch(struct page *p, struct slice key)
{
    if (!slice_starts_with(key, p->prefix) || (p->touched.ptr && slice_equal(key, p->touched)))
        return true;
    const bool added = add(p, "touch", &key, 1);
    p->touched = key;
    return added;
}

static bool add_put(struct page *p, struct slice key, struct slice value)
{
    if (p->omits_values)
        return add_touch(p, key);
    return !slice_starts_with(key, p->prefix) || add(p, "put", (struct slice[]){key, value}, 2);
}

/* Neither end tells of a key outside the prefix. */
static bool add_delrange(struct page *p, struct slice first, struct slice last)
{
    if (slice_equal(first, last))
        return add_del(p, first);
    if (slice_compare(slice_take(first, p->prefix.len), p->prefix) > 0 ||
        slice_compare(last, p->prefix) < 0)
        return true;
    struct buffer beyond = {.heap = &p->call->env->work};
    if (!slice_starts_with(last, p->prefix)) {
        buffer_append(&beyond, p->prefix);
        last = beyond.failed ? SLICE("") : key_beyond_prefix(beyond.data, p->prefix.len);
        p->call->reply->out.failed |= beyond.failed;
    }
    const struct slice ends[] = {slice_starts_with(first, p->prefix) ? first : p->prefix, last};
    const bool added = add(p, "delrange", ends, 2);
    buffer_fini(&beyond);
    return added;
}

static bool add_effect(struct page *p, const struct effect *e)
{
    switch (e->kind) {
    case EFFECT_DATABASE:
        return true;
    case EFFECT_SET:
        return add_put(p, e->key, e->bytes);
    case EFFECT_DELETE:
        return add_del(p, e->key);
    case EFFECT_DELETE_RANGE:
        return add_delrange(p, e->key, e->bytes);
    case EFFECT_FLUSH:
        return add(p, "flush", NULL, 0);
    case EFFECT_RENAME:
        return add_del(p, e->bytes) && add_touch(p, e->key);
    default:
        return e->repeats_key || add_touch(p, e->key);
    }
}

enum addition { ADDED, NO_ROOM, NOT_EFFECTS };

/* Adds all that they change, or nothing. */
static enum addition add_transaction(struct page *p, struct effect_reader reader)
{
    struct buffer *out = &p->call->reply->out;
    const size_t length = buffer_length(out), changes = p->changes;
    const size_t database = keyspace_number(p->call->ks);
    bool has_room = true;
    for (struct effect e; has_room && effect_decode(&reader, &e);)
        has_room = reader.database != database || add_effect(p, &e);
    if (has_room && reader.rest.len == 0)
        return ADDED;
    buffer_truncate(out, length);
    p->changes = changes;
    p->touched.ptr = NULL;
    return has_room ? NOT_EFFECTS : NO_ROOM;
}

/* ---- Reading on from a cursor ---- */

static bool call_bad_cursor(struct call *c)
{
    return call_error(c, "ERR invalid cursor: give $ for now, or one that CHANGES has returned");
}

static bool is_followable(struct call *c, struct feed_cursor *cursor)
{
    const enum feed_standing standing = feed_place(&c->server->replication, cursor);
    if (standing == FEED_TOO_OLD)
        return call_error(c, "STALE the changes after this cursor are no longer kept, for they "
                             "outgrew repl-backlog-size or a restart lost them; take a new one "
                             "with $, and read the keys again");
    if (standing == FEED_UNRELATED)
        return call_error(c, "STALE this server's data does not go on from that cursor; take a "
                             "new one with $, and read the keys again");
    return true;
}

/* Moves the cursor on, as far as `stop` or until the page is full. False after an error. */
static bool fill(struct page *p, struct feed_cursor *cursor, uint64_t stop, size_t count)
{
    const struct replication *r = &p->call->server->replication;
    while (cursor->offset < stop && p->changes < count) {
        struct effect_reader effects;
        const enum addition addition =
            feed_read(r, *cursor, &effects) ? add_transaction(p, effects) : NOT_EFFECTS;
        if (addition == ADDED)
            cursor->offset += effects.rest.len;
        else if (addition == NOT_EFFECTS)
            return call_bad_cursor(p->call);
        else if (p->changes > 0)
            break;
        else if (p->omits_values)
            return call_error(p->call,
                              "STALE the next transaction has more changes than fit in "
                              "max-reply-size; take a new cursor with $, and read the keys again");
        p->omits_values = addition == NO_ROOM;
    }
    return true;
}

static void finish(const struct page *p, struct feed_cursor cursor)
{
    char text[FEED_CURSOR_LENGTH + 1];
    call_finish_page(p->call, feed_cursor_format(text, cursor), p->changes);
}

/*
 * A follower that is far behind reads a slice in each turn, and all that the turn has added, so it
 * gains ground. One that waits goes on moving its cursor, which is why that never grows old.
 */
static bool attempt_changes(struct call *c, struct block_terms *terms, bool up)
{
    enum { SLICE_BYTES = 512 * 1024 };
    const struct replication *r = &c->server->replication;
    struct feed_cursor cursor = {terms->history, terms->offset};
    struct page page = {c, .prefix = terms->destination};
    const uint64_t stop = min_size(cursor.offset + SLICE_BYTES + r->fresh_bytes, r->backlog.end);
    if (!is_followable(c, &cursor) || !fill(&page, &cursor, stop, terms->count))
        return true;
    const bool is_level = cursor.offset >= r->backlog.end;
    if (up || page.changes > 0 || (is_level && !terms->is_patient)) {
        finish(&page, cursor);
        return true;
    }
    terms->history = cursor.history;
    terms->offset = cursor.offset;
    terms->again_in = is_level ? 0 : 1;
    return false;
}

/* ---- The command ---- */

static bool parse_options(struct call *c, struct block_terms *terms)
{
    for (const struct slice *arg = c->argv + 2, *end = c->argv + c->argc; arg < end; arg += 2) {
        bool is_good = true;
        if (arg + 1 == end)
            return call_syntax_error(c);
        if (slice_is(*arg, "prefix"))
            terms->destination = arg[1];
        else if (slice_is(*arg, "count"))
            is_good = call_at_least(c, arg[1], 1, "count should be greater than 0", &terms->count);
        else if (slice_is(*arg, "block"))
            is_good = terms->is_patient = call_milliseconds(c, arg[1], &terms->milliseconds);
        else
            is_good = call_syntax_error(c);
        if (!is_good)
            return false;
    }
    return true;
}

/* The last one given counts. */
static size_t find_prefix(const struct command *command, const struct slice *argv, size_t argc)
{
    size_t place = 0;
    for (size_t i = (size_t)-command->arity; i + 1 < argc; i += 2)
        place = slice_is(argv[i], "prefix") ? i + 1 : place;
    return place;
}

static bool parse_cursor(struct call *c, struct feed_cursor *cursor)
{
    struct replication *r = &c->server->replication;
    const bool is_now = slice_equal(c->argv[1], SLICE("$"));
    if (!is_now && !feed_cursor_parse(c->argv[1], cursor))
        return call_bad_cursor(c);
    if (!feed_open(r))
        return call_error(
            c, "MASTERDOWN this replica has no changes until it has reached its primary");
    if (is_now)
        *cursor = feed_now(r);
    return true;
}

static void run_changes(struct call *c)
{
    struct block_terms terms = {attempt_changes, .count = SIZE_MAX, .destination = SLICE("")};
    struct feed_cursor cursor;
    if (!parse_options(c, &terms) || !parse_cursor(c, &cursor))
        return;
    terms.history = cursor.history;
    terms.offset = cursor.offset;
    /* The client's own last writes are in the backlog only once this turn is committed. */
    const bool awaits_commit =
        buffer_length(&c->server->journal.pending) > 0 && !slice_equal(c->argv[1], SLICE("$"));
    if (awaits_commit || !attempt_changes(c, &terms, false))
        block_client(c, &terms, NULL, 0);
}

static const struct command commands[] = {
    {.name = "changes",
     .arity = -2,
     .flags = CMD_READ | CMD_BLOCKS | CMD_NO_SCRIPT,
     .run = run_changes,
     .usage = "cursor [PREFIX prefix] [COUNT count] [BLOCK milliseconds]",
     .summary = "List the changes since a cursor, and give the next; $ is now.",
     .since = "0.2.0",
     .prefix = find_prefix},
    {0},
};

const struct command_group changes_group = {"ordered", commands};
