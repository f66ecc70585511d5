/* KEYS, SCAN and its kin: walks in order, over only the part that a pattern's prefix allows. */
#include "server/codec/frame.h"
#include "server/commands/maps.h"
#include "server/commands/zsets.h"
#include "server/exec/access.h"
#include "server/exec/client.h"
#include "server/exec/glob.h"

struct scan {
    struct call *call;
    uint64_t cursor;
    struct scan_state state;
    size_t count;
    struct slice pattern, rest; /* the second is what follows its literal prefix */
    const struct slice *type;   /* if only keys of one type are wanted */
    bool of_keys;
    enum value_type within;        /* otherwise */
    const struct zset_trees *zset; /* if it is a large one */

    struct glob glob;
    struct buffer prefix;
    struct buffer shown; /* spans: of keys, those that the user may read */
    size_t replied;
};

static struct scan scan_for(struct call *c)
{
    struct heap *heap = &c->env->work;
    struct scan s = {c,
                     .count = 10,
                     .pattern = SLICE("*"),
                     .glob = GLOB_INIT,
                     .prefix.heap = heap,
                     .shown.heap = heap};
    bookmark_init(&s.state.bookmark, heap);
    return s;
}

static void scan_fini(struct scan *s)
{
    buffer_fini(&s->prefix);
    buffer_fini(&s->shown);
    bookmark_fini(&s->state.bookmark);
}

static bool parse_cursor(struct scan *s, struct slice arg)
{
    return number_parse_unsigned(arg, &s->cursor) || call_error(s->call, "ERR invalid cursor");
}

static bool parse_options(struct scan *s, size_t first)
{
    struct call *c = s->call;
    for (const struct slice *arg = c->argv + first, *end = c->argv + c->argc; arg < end; arg += 2) {
        int64_t count = 0;
        if (arg + 1 == end)
            return call_syntax_error(c);
        if (slice_is(*arg, "match"))
            s->pattern = arg[1];
        else if (slice_is(*arg, "type") && s->of_keys)
            s->type = &arg[1];
        else if (slice_is(*arg, "count") && !call_integer(c, arg[1], &count))
            return false;
        else if (slice_is(*arg, "count") && count > 0)
            s->count = (size_t)count;
        else
            return call_syntax_error(c);
    }
    return true;
}

/* Replies with a name if it is wanted, and for a hash or a sorted set with what goes with it. */
static bool offer(struct scan *s, struct slice name, struct slice pattern, size_t skip,
                  struct slice value, double score)
{
    if (!glob_match(&s->glob, pattern, slice_skip(name, skip)))
        return !glob_gave_up(&s->glob) || call_error(s->call, GLOB_ERROR);
    char digits[NUMBER_TEXT_MAX];
    if (s->within == TYPE_ZSET)
        value = number_format_double(digits, score);
    const bool is_pair = s->within == TYPE_ZSET || s->within == TYPE_HASH;
    s->replied += is_pair ? 2 : 1;
    return call_reply_bulk(s->call, name) && (!is_pair || call_reply_bulk(s->call, value));
}

/*
 * A scan that has visited twice as many entries as there ever were is being led on, in some way
 * that its bookmark's gaps miss. Its pages then double, until one reaches the end.
 */
static size_t page_size(struct scan *s, const struct tree *t)
{
    struct scan_state *state = &s->state;
    state->peak = max_size(state->peak, tree_size(t));
    return max_size(s->count, state->visited - min_size(state->visited, 2 * state->peak));
}

static bool save_cursor(struct scan *s, struct traversal *entries)
{
    enum { GAP_BYTES_MIN = 2048, GAP_BYTES_MAX = 256 * 1024 };
    const size_t room = min_size(GAP_BYTES_MIN + 32 * entries->at->key.len, GAP_BYTES_MAX);
    s->cursor =
        traversal_pause(entries, room) ? cursors_save(&s->call->executor->cursors, &s->state) : 0;
    return s->cursor || call_no_memory(s->call);
}

/* The keys that the page should reach. Others, beyond a gap that it leaps, are not waited for. */
static bool counts_on_page(struct scan *s, const struct tree *t)
{
    struct call *c = s->call;
    if (!c->may_meet_expired)
        return true;
    struct span rest = keyspace_prefix_span(c->ks, buffer_slice(&s->prefix));
    tree_rank(t, buffer_slice(&s->state.bookmark.key), &rest.from);
    const size_t page = min_size(page_size(s, t), tree_size(t));
    return call_counts_on(c, span_page(rest, 0, page + 1, TREE_FORWARD));
}

static bool is_wanted(const struct scan *s, struct slice name, struct tree_value value)
{
    if (s->zset)
        return !zset_is_stale(s->zset, name, value);
    if (s->call->may_meet_expired && keyspace_has_passed(s->call->ks, value_deadline(value)))
        return false;
    if (s->of_keys && !call_may_show(s->call, name))
        return false;
    return !s->type || slice_is(*s->type, value_type_name(value));
}

static void move_bookmark_up_to(struct bookmark *b, struct slice key)
{
    if (slice_compare(buffer_slice(&b->key), key) < 0) {
        buffer_truncate(&b->key, 0);
        buffer_append(&b->key, key);
    }
}

enum walk_end { SPAN_ENDED, WALK_ENDED, WALK_FAILED };

/* Visits the entries of a span from the bookmark on, while the page has room. */
static enum walk_end walk_span(struct scan *s, const struct tree *t, struct span span, size_t *left)
{
    const struct slice prefix = buffer_slice(&s->prefix);
    struct bookmark *bookmark = &s->state.bookmark;
    struct tree_cursor first, beyond;
    if (span.from > 0 && tree_select(t, span.from, &first))
        move_bookmark_up_to(bookmark, first.key);
    if (bookmark->key.failed) {
        call_no_memory(s->call);
        return WALK_FAILED;
    }
    const bool is_bounded = span.to < tree_size(t) && tree_select(t, span.to, &beyond);

    struct traversal entries;
    for (traversal_resume(&entries, bookmark, t, NULL); entries.at;
         --*left, traversal_step(&entries)) {
        const struct tree_cursor *at = entries.at;
        if (is_bounded && slice_compare(at->key, beyond.key) >= 0)
            return SPAN_ENDED;
        if (!slice_starts_with(at->key, prefix) || (s->rest.len == 0 && at->key.len > prefix.len))
            break;
        if (*left == 0)
            return save_cursor(s, &entries) ? WALK_ENDED : WALK_FAILED;
        s->state.visited++;
        const double score = s->within == TYPE_ZSET ? zset_stored_score(at->value) : 0;
        if (is_wanted(s, at->key, at->value) &&
            !offer(s, at->key, s->rest, prefix.len, at->value.bytes, score))
            return WALK_FAILED;
    }
    return WALK_ENDED;
}

/* Visits a page of entries from the bookmark on, and sets s->cursor to where that ends. */
static bool walk(struct scan *s, const struct tree *t)
{
    struct bookmark *bookmark = &s->state.bookmark;
    const bool is_confined = s->of_keys && !call_sender(s->call)->user->is_unrestricted;
    s->rest = glob_prefix(s->pattern, &s->prefix);
    move_bookmark_up_to(bookmark, buffer_slice(&s->prefix));
    if (is_confined)
        call_list_shown(s->call, &s->shown);
    if (s->prefix.failed || s->shown.failed || bookmark->key.failed || bookmark->gaps.failed)
        return call_no_memory(s->call);
    if (!counts_on_page(s, t))
        return false;

    const struct span whole = {0, tree_size(t)},
                      *spans = is_confined ? (const void *)s->shown.data : &whole;
    const size_t count = is_confined ? buffer_length(&s->shown) / sizeof *spans : 1;
    enum walk_end end = SPAN_ENDED;
    s->cursor = 0;
    for (size_t i = 0, left = page_size(s, t); i < count && end == SPAN_ENDED; i++)
        end = walk_span(s, t, spans[i], &left);
    return end != WALK_FAILED;
}

static void run_keys(struct call *c)
{
    struct scan s = scan_for(c);
    s.pattern = c->argv[1];
    s.of_keys = true;
    s.count = SIZE_MAX;
    if (walk(&s, keyspace_tree(c->ks)))
        reply_array_at(c->reply, c->reply_start, s.replied);
    scan_fini(&s);
}

static void finish_page(const struct scan *s)
{
    char digits[NUMBER_TEXT_MAX];
    call_finish_page(s->call, number_format(digits, (int64_t)s->cursor), s->replied);
}

static void scan_tree(struct scan *s, const struct tree *t)
{
    struct call *c = s->call;
    const uint64_t cursor = s->cursor;
    if (cursor && !cursors_recall(&c->executor->cursors, cursor, &s->state)) {
        call_error(c, "ERR invalid cursor: it is unknown or has been evicted; start again from 0");
    } else if (walk(s, t)) {
        cursors_pass(&c->executor->cursors, cursor);
        finish_page(s);
    }
}

static void run_scan(struct call *c)
{
    struct scan s = scan_for(c);
    s.of_keys = true;
    s.state.scope = 2 * keyspace_number(c->ks); /* that of a collection is odd */
    if (parse_cursor(&s, c->argv[1]) && parse_options(&s, 2))
        scan_tree(&s, keyspace_tree(c->ks));
    scan_fini(&s);
}

/* A small collection is given whole, less what the scan passed while it was large. */
static struct slice recall_start(struct scan *s)
{
    cursors_recall(&s->call->executor->cursors, s->cursor, &s->state);
    s->cursor = 0;
    return buffer_slice(&s->state.bookmark.key);
}

static void scan_packed_zset(struct scan *s, const struct zset *z)
{
    const struct slice from = recall_start(s);
    struct zset_cursor at;
    for (bool more = zset_select(z, 0, &at); more; more = zset_step(&at, TREE_FORWARD))
        if (slice_compare(at.member, from) >= 0 &&
            !offer(s, at.member, s->pattern, 0, SLICE(""), at.score))
            return;
    finish_page(s);
}

static void scan_packed_map(struct scan *s, const struct map *m)
{
    size_t from;
    struct map_cursor at;
    map_rank(m, recall_start(s), &from);
    for (bool more = map_select(m, from, &at); more; more = map_step(&at, TREE_FORWARD))
        if (!offer(s, at.field, s->pattern, 0, at.value, 0))
            return;
    finish_page(s);
}

static void scan_zset(struct scan *s)
{
    struct zset z;
    if (!call_find_zset(s->call, s->call->argv[1], &z) || (z.size > 0 && !parse_options(s, 3)))
        return;
    s->zset = z.trees;
    if (z.trees)
        scan_tree(s, z.trees->by_member);
    else
        scan_packed_zset(s, &z);
}

static void scan_map(struct scan *s)
{
    struct map m;
    if (!call_find_map(s->call, s->call->argv[1], s->within, &m) ||
        (m.size > 0 && !parse_options(s, 3)))
        return;
    if (m.large)
        scan_tree(s, m.large->tree);
    else
        scan_packed_map(s, &m);
}

/* The command's variant is the type. */
static void run_scan_within(struct call *c)
{
    struct scan s = scan_for(c);
    s.within = (enum value_type)c->command->variant;
    s.state.scope = checksum_of(c->argv[1], keyspace_number(c->ks)) | 1;
    if (parse_cursor(&s, c->argv[2]))
        (s.within == TYPE_ZSET ? scan_zset : scan_map)(&s);
    scan_fini(&s);
}

static const struct command commands[] = {
    {.name = "keys",
     .arity = 2,
     .flags = CMD_READ | CMD_ORDERED | CMD_SPANNED,
     .run = run_keys,
     .usage = "pattern",
     .summary = "List the keys that match a pattern, in order.",
     .access = ACCESS_FILTERED,
     .also_in = CAT_DANGEROUS},
    {.name = "scan",
     .arity = -2,
     .flags = CMD_READ | CMD_ORDERED | CMD_SPANNED,
     .run = run_scan,
     .usage = "cursor [MATCH pattern] [COUNT count] [TYPE type]",
     .summary = "Go through the keys in order, a few at a time.",
     .access = ACCESS_FILTERED},
    {.name = "zscan",
     .arity = -3,
     .flags = CMD_READ,
     .run = run_scan_within,
     .usage = "key cursor [MATCH pattern] [COUNT count]",
     .summary = "Go through a sorted set's members and scores, a few at a time.",
     .keys = ONE_KEY,
     .variant = TYPE_ZSET,
     .also_in = CAT_SORTEDSET,
     .not_in = CAT_KEYSPACE},
    {.name = "hscan",
     .arity = -3,
     .flags = CMD_READ,
     .run = run_scan_within,
     .usage = "key cursor [MATCH pattern] [COUNT count]",
     .summary = "Go through a hash's fields and values in order, a few at a time.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .variant = TYPE_HASH,
     .also_in = CAT_HASH,
     .not_in = CAT_KEYSPACE},
    {.name = "sscan",
     .arity = -3,
     .flags = CMD_READ,
     .run = run_scan_within,
     .usage = "key cursor [MATCH pattern] [COUNT count]",
     .summary = "Go through a set's members in order, a few at a time.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .variant = TYPE_SET,
     .also_in = CAT_SET,
     .not_in = CAT_KEYSPACE},
    {0},
};

const struct command_group scan_group = {"generic", commands};
