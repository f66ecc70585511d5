/* Lists: pushing, and working by index or by value. As in Redis, indexes start at 0. */
#include "server/commands/maps.h"
#include "server/keyspace/list.h"

static bool find(struct call *c, struct map *list)
{
    return call_find_map(c, c->argv[1], TYPE_LIST, list);
}

/* Takes the outcome of a change that needs memory, and returns it. */
static bool changed(struct call *c, bool done, const char *event)
{
    if (!done)
        return call_no_memory(c);
    call_notify(c, NOTIFY_LIST, event, c->argv[1]);
    return true;
}

/* ---- Pushing. The command's variant is the end. ---- */

static void push(struct call *c, struct map *list)
{
    const enum tree_direction end = (enum tree_direction)c->command->variant;
    if (changed(c, list_push(list, c->argv[1], end, c->argv + 2, c->argc - 2),
                list_push_event(end)))
        reply_count(c->reply, list->size);
}

static void run_push(struct call *c)
{
    struct map list;
    if (find(c, &list))
        push(c, &list);
}

static void run_pushx(struct call *c)
{
    struct map list;
    if (!find(c, &list))
        return;
    if (list.size > 0)
        push(c, &list);
    else
        reply_integer(c->reply, 0);
}

/* ---- By index ---- */

static struct span span_between(const struct map *list, int64_t start, int64_t stop)
{
    return (struct span){cut_at_index(list->size, start, false),
                         cut_at_index(list->size, stop, true)};
}

static void run_lindex(struct call *c)
{
    int64_t index = 0;
    struct map list;
    if (!find(c, &list) || (list.size > 0 && !call_integer(c, c->argv[2], &index)))
        return;
    const struct span span = span_between(&list, index, index);
    if (span_size(span) == 0)
        reply_null(c->reply);
    else
        call_reply_entries(c, &list, span, TREE_FORWARD, MAP_VALUES);
}

static void run_lset(struct call *c)
{
    int64_t index = 0;
    struct map list;
    if (!find(c, &list) || (list.size > 0 && !call_integer(c, c->argv[2], &index)))
        return;
    const struct span span = span_between(&list, index, index);
    if (list.size == 0)
        call_error(c, "ERR no such key");
    else if (span_size(span) == 0)
        call_error(c, "ERR index out of range");
    else if (changed(c, list_set(&list, c->argv[1], span.from, c->argv[3]), "lset"))
        reply_ok(c->reply);
}

/* "key start stop" */
static bool parse_range(struct call *c, struct map *list, struct span *span)
{
    int64_t start, stop;
    if (!call_integer(c, c->argv[2], &start) || !call_integer(c, c->argv[3], &stop) ||
        !find(c, list))
        return false;
    *span = span_between(list, start, stop);
    return true;
}

static void run_lrange(struct call *c)
{
    struct map list;
    struct span span;
    if (!parse_range(c, &list, &span))
        return;
    reply_array(c->reply, span_size(span));
    call_reply_entries(c, &list, span, TREE_FORWARD, MAP_VALUES);
}

static void run_ltrim(struct call *c)
{
    struct map list;
    struct span kept;
    struct map_removal removal;
    if (!parse_range(c, &list, &kept))
        return;
    if (span_size(kept) == 0)
        kept = (struct span){0, 0};
    map_removal_begin(&removal, &list, c->argv[1]);
    map_removal_take_span(&removal, (struct span){kept.to, list.size});
    map_removal_take_span(&removal, (struct span){0, kept.from});
    map_removal_end(&removal);
    if (list.size > 0)
        call_notify_removal(c, NOTIFY_LIST, "ltrim", c->argv[1]);
    reply_ok(c->reply);
}

/* ---- By value ---- */

/* Finds the first that is equal, from one end of a span, and takes all up to it off the span. */
static bool search(const struct map *list, struct span *span, enum tree_direction direction,
                   struct slice element, size_t *rank)
{
    struct map_cursor at;
    size_t left = span_size(*span);
    for (bool more = map_enter(list, *span, direction, &at); more && left > 0;
         more = map_step(&at, direction), left--) {
        if (!slice_equal(at.value, element))
            continue;
        *rank = at.rank;
        *span = direction == TREE_FORWARD ? (struct span){at.rank + 1, span->to}
                                          : (struct span){span->from, at.rank};
        return true;
    }
    return false;
}

/* A count whose sign says from which end. */
static size_t magnitude(int64_t n, enum tree_direction *direction)
{
    *direction = n < 0 ? TREE_BACKWARD : TREE_FORWARD;
    return n < 0 ? 0 - (size_t)n : (size_t)n;
}

static void run_linsert(struct call *c)
{
    const bool after = slice_is(c->argv[2], "after");
    struct map list;
    size_t rank;
    if (!after && !slice_is(c->argv[2], "before")) {
        call_syntax_error(c);
        return;
    }
    if (!find(c, &list))
        return;
    struct span all = map_whole(&list);
    if (!search(&list, &all, TREE_FORWARD, c->argv[3], &rank))
        reply_integer(c->reply, list.size == 0 ? 0 : -1);
    else if (changed(c, list_insert(&list, c->argv[1], rank + after, c->argv[4]), "linsert"))
        reply_count(c->reply, list.size);
}

static void run_lrem(struct call *c)
{
    int64_t count;
    struct map list;
    if (!call_integer(c, c->argv[2], &count) || !find(c, &list))
        return;
    enum tree_direction direction;
    const size_t most = magnitude(count, &direction);
    struct span rest = map_whole(&list);
    struct map_removal removal;
    map_removal_begin(&removal, &list, c->argv[1]);
    for (size_t rank; (most == 0 || removal.removed < most) &&
                      search(&removal.left, &rest, direction, c->argv[3], &rank);) {
        map_removal_take_span(&removal, (struct span){rank, rank + 1});
        if (direction == TREE_FORWARD) /* what follows has moved up */
            rest = (struct span){rank, removal.left.size};
    }
    const size_t removed = map_removal_end(&removal);
    if (removed > 0)
        call_notify_removal(c, NOTIFY_LIST, "lrem", c->argv[1]);
    reply_count(c->reply, removed);
}

struct positions {
    int64_t first;          /* which match, from 1 or from -1 */
    size_t count, distance; /* 0 for any */
    bool counted;
};

static bool parse_position_option(struct call *c, const struct slice *arg, struct positions *p)
{
    if (slice_is(*arg, "maxlen"))
        return call_at_least(c, arg[1], 0, "MAXLEN can't be negative", &p->distance);
    if (slice_is(*arg, "count"))
        return p->counted = call_at_least(c, arg[1], 0, "COUNT can't be negative", &p->count);
    if (!slice_is(*arg, "rank"))
        return call_syntax_error(c);
    if (!call_integer(c, arg[1], &p->first))
        return false;
    return p->first != 0 ||
           call_error(c, "ERR RANK can't be zero: use 1 to start from the first match, 2 from the "
                         "second ... or use negative to start from the end of the list");
}

static void run_lpos(struct call *c)
{
    struct positions p = {.first = 1, .count = 1};
    struct map list;
    for (size_t i = 3; i < c->argc; i += 2)
        if (!(i + 1 < c->argc ? parse_position_option(c, &c->argv[i], &p) : call_syntax_error(c)))
            return;
    if (!find(c, &list))
        return;
    enum tree_direction direction;
    const size_t first = magnitude(p.first, &direction);
    struct span rest =
        span_page(map_whole(&list), 0, p.distance ? p.distance : SIZE_MAX, direction);
    size_t matches = 0, given = 0, rank;
    while ((p.count == 0 || given < p.count) &&
           search(&list, &rest, direction, c->argv[2], &rank)) {
        if (++matches < first)
            continue;
        if (!call_fits(c, 0))
            return;
        reply_count(c->reply, rank);
        given++;
    }
    if (p.counted)
        reply_array_at(c->reply, c->reply_start, given);
    else if (given == 0)
        reply_null(c->reply);
}

static const struct command commands[] = {
    {.name = "lpush",
     .arity = -3,
     .flags = FAST_ADD,
     .run = run_push,
     .usage = "key element...",
     .summary = "Add elements at the left end of a list, one after another.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .variant = TREE_FORWARD,
     .access = ACCESS_OVERWRITE},
    {.name = "rpush",
     .arity = -3,
     .flags = FAST_ADD,
     .run = run_push,
     .usage = "key element...",
     .summary = "Add elements at the right end of a list.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .variant = TREE_BACKWARD,
     .access = ACCESS_OVERWRITE},
    {.name = "lpushx",
     .arity = -3,
     .flags = FAST_ADD,
     .run = run_pushx,
     .usage = "key element...",
     .summary = "LPUSH, if the list exists.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .variant = TREE_FORWARD,
     .access = ACCESS_OVERWRITE},
    {.name = "rpushx",
     .arity = -3,
     .flags = FAST_ADD,
     .run = run_pushx,
     .usage = "key element...",
     .summary = "RPUSH, if the list exists.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .variant = TREE_BACKWARD,
     .access = ACCESS_OVERWRITE},
    {.name = "llen",
     .arity = 2,
     .flags = FAST_READ,
     .run = run_map_size,
     .usage = "key",
     .summary = "Count a list's elements.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .variant = TYPE_LIST,
     .access = ACCESS_PEEK},
    {.name = "lindex",
     .arity = 3,
     .flags = FAST_READ,
     .run = run_lindex,
     .usage = "key index",
     .summary = "Give the element at an index, from 0; -1 is the last.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .prefetch = PREFETCH_INDEX,
     .not_in = CAT_FAST},
    {.name = "lset",
     .arity = 4,
     .flags = FAST_ADD,
     .run = run_lset,
     .usage = "key index element",
     .summary = "Replace the element at an index.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .prefetch = PREFETCH_INDEX,
     .access = ACCESS_OVERWRITE,
     .not_in = CAT_FAST},
    {.name = "lrange",
     .arity = 4,
     .flags = FAST_READ,
     .run = run_lrange,
     .usage = "key start stop",
     .summary = "List the elements in a range of indexes.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .prefetch = PREFETCH_INDEX,
     .not_in = CAT_FAST},
    {.name = "ltrim",
     .arity = 4,
     .flags = CMD_WRITE,
     .run = run_ltrim,
     .usage = "key start stop",
     .summary = "Keep only a range of indexes.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .access = ACCESS_OVERWRITE},
    {.name = "linsert",
     .arity = 5,
     .flags = CMD_ADDS,
     .run = run_linsert,
     .usage = "key (BEFORE|AFTER) pivot element",
     .summary = "Add an element beside the first that equals the pivot.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .access = ACCESS_OVERWRITE},
    {.name = "lrem",
     .arity = 4,
     .flags = CMD_WRITE,
     .run = run_lrem,
     .usage = "key count element",
     .summary = "Remove that many equal elements: all for 0, from the right if negative.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .access = ACCESS_OVERWRITE},
    {.name = "lpos",
     .arity = -3,
     .flags = CMD_READ,
     .run = run_lpos,
     .usage = "key element [RANK rank] [COUNT count] [MAXLEN count]",
     .summary = "Give the indexes of equal elements.",
     .since = "0.2.0",
     .keys = ONE_KEY},
    {0},
};

const struct command_group list_group = {"list", commands};
