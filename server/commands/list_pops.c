/* Taking elements from either end of a list, or moving them, at once or when there are some. */
#include "server/commands/maps.h"
#include "server/commands/pops.h"
#include "server/exec/client.h"
#include "server/keyspace/list.h"

static const struct end_names ENDS = {"left", "right"};

static struct span at_end(const struct map *list, enum tree_direction end, size_t count)
{
    return span_page(map_whole(list), 0, count, end);
}

static void notify_pop(struct call *c, struct slice key, enum tree_direction end)
{
    call_notify_removal(c, NOTIFY_LIST, end == TREE_FORWARD ? "lpop" : "rpop", key);
}

/* Elements go only if the reply could be given. */
static void pop_one(struct call *c, const struct map *list, struct slice key,
                    enum tree_direction end)
{
    struct map_cursor at;
    if (!map_enter(list, map_whole(list), end, &at) || !call_reply_bulk(c, at.value) ||
        c->reply->out.failed)
        return;
    map_remove_at(&at, key);
    notify_pop(c, key, end);
}

static void pop_some(struct call *c, const struct map *list, struct slice key,
                     enum tree_direction end, size_t count)
{
    const struct span span = at_end(list, end, count);
    reply_array(c->reply, span_size(span));
    if (count == 0 || !call_reply_entries(c, list, span, end, MAP_VALUES) || c->reply->out.failed)
        return;
    map_remove_span(list, key, span);
    notify_pop(c, key, end);
}

static void run_pop(struct call *c)
{
    const enum tree_direction end = (enum tree_direction)c->command->variant;
    const bool counted = c->argc == 3;
    size_t count = 1;
    struct map list;
    if (c->argc > 3) {
        call_arity_error(c);
        return;
    }
    if ((counted && !call_count(c, c->argv[2], &count)) ||
        !call_find_map(c, c->argv[1], TYPE_LIST, &list))
        return;
    if (list.size == 0)
        (counted ? reply_null_array : reply_null)(c->reply);
    else if (counted)
        pop_some(c, &list, c->argv[1], end, count);
    else
        pop_one(c, &list, c->argv[1], end);
}

/* ---- From the first of several keys that has elements ---- */

/* LMPOP's reply is [key, [element...]], and BLPOP's is [key, element]. */
static bool attempt_pop(struct call *c, struct block_terms *terms, bool up)
{
    struct map list;
    if (up) {
        reply_null_array(c->reply);
        return true;
    }
    if (!map_find(c->ks, terms->key, TYPE_LIST, &list) || list.size == 0)
        return false;
    reply_array(c->reply, 2);
    reply_bulk(c->reply, terms->key);
    if (pops_many(c))
        pop_some(c, &list, terms->key, terms->direction, terms->count);
    else
        pop_one(c, &list, terms->key, terms->direction);
    return true;
}

static void run_bpop(struct call *c)
{
    call_pop_one(c, &(struct block_terms){attempt_pop, .type = TYPE_LIST});
}

static void run_lmpop(struct call *c)
{
    call_pop_many(c, &(struct block_terms){attempt_pop, .type = TYPE_LIST}, &ENDS);
}

/* ---- From one list to another ---- */

/* It pushes first: only that can fail, and a list that turns on itself is never empty. */
static void move(struct call *c, const struct block_terms *terms, struct slice element)
{
    struct map list;
    if (!call_find_map(c, terms->destination, TYPE_LIST, &list) || !call_reply_bulk(c, element) ||
        c->reply->out.failed)
        return;
    if (!list_push(&list, terms->destination, terms->destination_end, &element, 1)) {
        call_no_memory(c);
        return;
    }
    map_find(c->ks, terms->key, TYPE_LIST, &list);
    map_remove_span(&list, terms->key, at_end(&list, terms->direction, 1));
    call_notify(c, NOTIFY_LIST, list_push_event(terms->destination_end), terms->destination);
    notify_pop(c, terms->key, terms->direction);
}

static bool attempt_move(struct call *c, struct block_terms *terms, bool up)
{
    struct map source;
    struct map_cursor at;
    if (up) {
        const bool has_waited = c->client && c->client->blocked;
        (has_waited ? reply_null_array : reply_null)(c->reply);
        return true;
    }
    if (!map_find(c->ks, terms->key, TYPE_LIST, &source) ||
        !map_enter(&source, map_whole(&source), terms->direction, &at))
        return false;
    struct buffer element = {.heap = &c->env->work};
    buffer_append(&element, at.value);
    if (element.failed)
        call_no_memory(c);
    else
        move(c, terms, buffer_slice(&element));
    buffer_fini(&element);
    return true;
}

enum { NAMES_ENDS = 1 };

static void run_move(struct call *c)
{
    const bool blocks = c->command->flags & CMD_BLOCKS;
    struct block_terms terms = {attempt_move,
                                .type = TYPE_LIST,
                                .key = c->argv[1],
                                .direction = TREE_BACKWARD,
                                .destination_end = TREE_FORWARD,
                                .destination = c->argv[2]};
    struct map source;
    if (c->command->variant == NAMES_ENDS &&
        !(call_parse_end(c, c->argv[3], &ENDS, &terms.direction) &&
          call_parse_end(c, c->argv[4], &ENDS, &terms.destination_end)))
        return;
    if ((blocks && !call_parse_timeout(c, c->argv[c->argc - 1], &terms.milliseconds)) ||
        !call_find_map(c, terms.key, TYPE_LIST, &source))
        return;
    if (source.size == 0 && blocks)
        block_client(c, &terms, &terms.key, 1);
    else
        attempt_move(c, &terms, source.size == 0);
}

static const struct command commands[] = {
    {.name = "lpop",
     .arity = -2,
     .flags = FAST_WRITE,
     .run = run_pop,
     .usage = "key [count]",
     .summary = "Take elements from the left end of a list.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .variant = TREE_FORWARD},
    {.name = "rpop",
     .arity = -2,
     .flags = FAST_WRITE,
     .run = run_pop,
     .usage = "key [count]",
     .summary = "Take elements from the right end of a list.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .variant = TREE_BACKWARD},
    {.name = "lmpop",
     .arity = -4,
     .flags = FAST_WRITE,
     .run = run_lmpop,
     .usage = "numkeys key... (LEFT|RIGHT) [COUNT count]",
     .summary = "Take elements from the first of these lists that has any.",
     .since = "0.2.0",
     .keys.count_at = 1,
     .not_in = CAT_FAST},
    {.name = "lmove",
     .arity = 5,
     .flags = FAST_ADD,
     .run = run_move,
     .usage = "source destination (LEFT|RIGHT) (LEFT|RIGHT)",
     .summary = "Move an element from an end of one list to an end of another.",
     .since = "0.2.0",
     .keys = TWO_KEYS,
     .variant = NAMES_ENDS,
     .access = ACCESS_MOVE,
     .not_in = CAT_FAST},
    {.name = "rpoplpush",
     .arity = 3,
     .flags = FAST_ADD,
     .run = run_move,
     .usage = "source destination",
     .summary = "LMOVE with RIGHT LEFT.",
     .since = "0.2.0",
     .keys = TWO_KEYS,
     .access = ACCESS_MOVE,
     .not_in = CAT_FAST},
    {.name = "blpop",
     .arity = -3,
     .flags = FAST_WRITE | CMD_BLOCKS | CMD_NO_SCRIPT,
     .run = run_bpop,
     .usage = "key... timeout",
     .summary = "Take the leftmost element, waiting for one if need be.",
     .since = "0.2.0",
     .keys = {.first = 1, .last = -2, .step = 1},
     .variant = TREE_FORWARD,
     .not_in = CAT_FAST},
    {.name = "brpop",
     .arity = -3,
     .flags = FAST_WRITE | CMD_BLOCKS | CMD_NO_SCRIPT,
     .run = run_bpop,
     .usage = "key... timeout",
     .summary = "Take the rightmost element, waiting for one if need be.",
     .since = "0.2.0",
     .keys = {.first = 1, .last = -2, .step = 1},
     .variant = TREE_BACKWARD,
     .not_in = CAT_FAST},
    {.name = "blmpop",
     .arity = -5,
     .flags = FAST_WRITE | CMD_BLOCKS,
     .run = run_lmpop,
     .usage = "timeout numkeys key... (LEFT|RIGHT) [COUNT count]",
     .summary = "LMPOP, waiting for an element if need be.",
     .since = "0.2.0",
     .keys.count_at = 2,
     .not_in = CAT_FAST},
    {.name = "blmove",
     .arity = 6,
     .flags = FAST_ADD | CMD_BLOCKS | CMD_NO_SCRIPT,
     .run = run_move,
     .usage = "source destination (LEFT|RIGHT) (LEFT|RIGHT) timeout",
     .summary = "LMOVE, waiting for an element if need be.",
     .since = "0.2.0",
     .keys = TWO_KEYS,
     .variant = NAMES_ENDS,
     .access = ACCESS_MOVE,
     .not_in = CAT_FAST},
    {.name = "brpoplpush",
     .arity = 4,
     .flags = FAST_ADD | CMD_BLOCKS | CMD_NO_SCRIPT,
     .run = run_move,
     .usage = "source destination timeout",
     .summary = "BLMOVE with RIGHT LEFT.",
     .since = "0.2.0",
     .keys = TWO_KEYS,
     .access = ACCESS_MOVE,
     .not_in = CAT_FAST},
    {0},
};

const struct command_group list_pop_group = {"list", commands};
