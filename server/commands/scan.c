/* KEYS, SCAN and ZSCAN: walks in order, over only the part that a pattern's prefix allows. */
#include "server/commands/glob.h"
#include "server/commands/zsets.h"
#include "server/server.h"
#include "server/stream/frame.h"

struct scan {
    struct call *call;
    uint64_t cursor, scope;
    size_t count;
    struct slice pattern;     /* and then what is left of it after the prefix */
    const struct slice *type; /* if only keys of one type are wanted */
    bool of_members;

    struct glob glob;
    struct buffer prefix, position;
    size_t replied;
};

static struct scan scan_for(struct call *c)
{
    struct heap *heap = &c->server->work;
    return (struct scan){c,
                         .count = 10,
                         .pattern = SLICE("*"),
                         .glob = GLOB_INIT,
                         .prefix.heap = heap,
                         .position.heap = heap};
}

static void scan_fini(struct scan *s)
{
    buffer_fini(&s->prefix);
    buffer_fini(&s->position);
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
        else if (slice_is(*arg, "type") && !s->of_members)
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

/* Replies with an entry if it is wanted. `score` is for members. */
static bool offer(struct scan *s, struct slice name, struct slice pattern, size_t skip,
                  const double *score)
{
    if (!glob_match(&s->glob, pattern, slice_skip(name, skip)))
        return !glob_gave_up(&s->glob) || call_error(s->call, GLOB_ERROR);
    char digits[NUMBER_TEXT_MAX];
    s->replied += score ? 2 : 1;
    return call_reply_bulk(s->call, name) &&
           (!score || call_reply_bulk(s->call, number_format_double(digits, *score)));
}

/* Visits s->count entries from s->position on, and sets s->cursor to where that ends. */
static bool walk(struct scan *s, const struct tree *t)
{
    const struct slice rest = glob_prefix(s->pattern, &s->prefix),
                       prefix = buffer_slice(&s->prefix);
    const struct slice from = buffer_slice(&s->position);
    if (s->prefix.failed || s->position.failed)
        return call_no_memory(s->call);

    struct tree_cursor at;
    bool more = tree_seek(t, slice_compare(from, prefix) > 0 ? from : prefix, &at);
    for (size_t left = s->count; more; left--, more = tree_step(&at, TREE_FORWARD)) {
        more = slice_starts_with(at.key, prefix) && (rest.len > 0 || at.key.len == prefix.len);
        if (!more || left == 0)
            break;
        const double score = s->of_members ? zset_stored_score(at.value) : 0;
        if ((!s->type || slice_is(*s->type, value_type_name(value_type(at.value)))) &&
            !offer(s, at.key, rest, prefix.len, s->of_members ? &score : NULL))
            return false;
    }
    s->cursor = more ? cursors_save(&s->call->server->cursors, s->scope, at.key, &s->position) : 0;
    return !more || s->cursor || call_no_memory(s->call);
}

static void run_keys(struct call *c)
{
    struct scan s = scan_for(c);
    s.pattern = c->argv[1];
    s.count = SIZE_MAX;
    if (walk(&s, c->ks->keys))
        reply_array_at(c->reply, c->reply_start, s.replied);
    scan_fini(&s);
}

/* Puts the cursor and the count in front of the entries. */
static void finish_page(const struct scan *s)
{
    struct call *c = s->call;
    struct reply head = {.out.heap = &c->server->work};
    char digits[NUMBER_TEXT_MAX];
    reply_array(&head, 2);
    reply_bulk(&head, number_format(digits, (int64_t)s->cursor));
    reply_array(&head, s->replied);
    buffer_insert(&c->reply->out, c->reply_start, buffer_slice(&head.out));
    if (head.out.failed)
        call_no_memory(c);
    buffer_fini(&head.out);
}

static void scan_tree(struct scan *s, const struct tree *t)
{
    struct call *c = s->call;
    if (s->cursor && !cursors_recall(&c->server->cursors, s->cursor, s->scope, &s->position))
        call_error(c, "ERR invalid cursor: it is unknown or has been evicted; start again from 0");
    else if (walk(s, t))
        finish_page(s);
}

static void run_scan(struct call *c)
{
    struct scan s = scan_for(c);
    if (parse_cursor(&s, c->argv[1]) && parse_options(&s, 2))
        scan_tree(&s, c->ks->keys);
    scan_fini(&s);
}

/* A small set is given whole, which misses nothing whatever the cursor was. */
static void scan_packed(struct scan *s, const struct zset *z)
{
    struct zset_cursor at;
    for (bool more = zset_select(z, 0, &at); more; more = zset_step(&at, TREE_FORWARD))
        if (!offer(s, at.member, s->pattern, 0, &at.score))
            return;
    s->cursor = 0;
    finish_page(s);
}

static void run_zscan(struct call *c)
{
    struct scan s = scan_for(c);
    struct zset z;
    s.of_members = true;
    s.scope = checksum_of(c->argv[1], 0) | 1;
    if (!parse_cursor(&s, c->argv[2]) || !call_find_zset(c, c->argv[1], &z) ||
        (z.size > 0 && !parse_options(&s, 3)))
        return;
    if (z.trees)
        scan_tree(&s, z.trees->by_member);
    else
        scan_packed(&s, &z);
    scan_fini(&s);
}

static const struct command commands[] = {
    {"keys", 2, CMD_READ | CMD_ORDERED, run_keys, "pattern",
     .summary = "List the keys that match a pattern, in order."},
    {"scan", -2, CMD_READ | CMD_ORDERED, run_scan,
     "cursor [MATCH pattern] [COUNT count] [TYPE type]",
     .summary = "Go through the keys in order, a few at a time."},
    {"zscan", -3, CMD_READ, run_zscan, "key cursor [MATCH pattern] [COUNT count]",
     .summary = "Go through a sorted set's members and scores, a few at a time.", ONE_KEY},
    {0},
};

const struct family scan_family = {"generic", commands};
