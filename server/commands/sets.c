/* Sets, member by member. */
#include "server/commands/maps.h"
#include "server/commands/sampling.h"

static bool find(struct call *c, struct slice key, struct map *set)
{
    return call_find_map(c, key, TYPE_SET, set);
}

static void run_sadd(struct call *c)
{
    struct map set;
    for (size_t i = 2; i < c->argc; i++)
        if (!call_may_store(c, c->argv[i], "member"))
            return;
    if (!find(c, c->argv[1], &set))
        return;
    const size_t before = set.size;
    if (!map_put(&set, c->argv[1], c->argv + 2, c->argc - 2)) {
        call_no_memory(c);
        return;
    }
    if (set.size > before)
        call_notify(c, NOTIFY_SET, "sadd", c->argv[1]);
    reply_count(c->reply, set.size - before);
}

static void run_smismember(struct call *c)
{
    struct map set;
    if (!find(c, c->argv[1], &set))
        return;
    reply_array(c->reply, c->argc - 2);
    for (size_t i = 2; i < c->argc; i++)
        reply_integer(c->reply, map_has(&set, c->argv[i]));
}

/* It adds first, for only that can fail. */
static void run_smove(struct call *c)
{
    const struct slice from = c->argv[1], to = c->argv[2], *member = &c->argv[3];
    struct map source, target;
    if (!find(c, from, &source))
        return;
    if (source.size == 0) { /* whatever type the target has */
        reply_integer(c->reply, 0);
        return;
    }
    const bool is_member = map_has(&source, *member);
    if (!find(c, to, &target))
        return;
    if (is_member && !slice_equal(from, to)) {
        const size_t before = target.size;
        if (!map_put(&target, to, member, 1)) {
            call_no_memory(c);
            return;
        }
        map_find(c->ks, from, TYPE_SET, &source);
        map_remove(&source, from, member, 1);
        call_notify_removal(c, NOTIFY_SET, "srem", from);
        if (target.size > before)
            call_notify(c, NOTIFY_SET, "sadd", to);
    }
    reply_integer(c->reply, is_member);
}

/* ---- Popping. Members go only if the reply could be given. ---- */

static void pop_one(struct call *c, const struct map *set)
{
    struct map_cursor at;
    if (map_select(set, random_below(&c->env->random, set->size), &at) &&
        call_reply_bulk(c, at.field) && !c->reply->out.failed)
        map_remove_at(&at, c->argv[1]);
}

static void pop_some(struct call *c, const struct map *set, size_t count)
{
    const struct population all = {set, set->size, call_reply_entry_at, MEMBER_ALONE};
    reply_set(c->reply, count);
    struct tree *ranks = call_reply_distinct(c, &all, count);
    struct tree_cursor at;
    struct map_removal removal;
    map_removal_begin(&removal, set, c->argv[1]);
    for (bool more = ranks && !c->reply->out.failed && tree_select(ranks, count - 1, &at); more;
         more = tree_step(&at, TREE_BACKWARD)) { /* the last first, so that the other ranks hold */
        const size_t rank = load_be64(at.key.ptr);
        map_removal_take_span(&removal, (struct span){rank, rank + 1});
    }
    map_removal_end(&removal);
    tree_free(ranks);
}

static void run_spop(struct call *c)
{
    size_t count = 1;
    struct map set;
    if (c->argc > 3) {
        call_syntax_error(c);
        return;
    }
    if ((c->argc == 3 && !call_count(c, c->argv[2], &count)) || !find(c, c->argv[1], &set))
        return;
    const uint64_t changes = keyspace_changes(c->ks);
    if (c->argc == 2 && set.size == 0)
        reply_null(c->reply);
    else if (c->argc == 2)
        pop_one(c, &set);
    else if (count < set.size)
        pop_some(c, &set, count);
    else if (call_reply_map(c, &set) && !c->reply->out.failed)
        map_remove_span(&set, c->argv[1], map_whole(&set));
    if (keyspace_changes(c->ks) != changes)
        call_notify_removal(c, NOTIFY_SET, "spop", c->argv[1]);
}

static const struct command commands[] = {
    {.name = "sadd",
     .arity = -3,
     .flags = FAST_ADD,
     .run = run_sadd,
     .usage = "key member...",
     .summary = "Add members to a set, and say how many were new.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .prefetch = PREFETCH_FIELD,
     .access = ACCESS_OVERWRITE},
    {.name = "srem",
     .arity = -3,
     .flags = FAST_WRITE,
     .run = run_map_remove,
     .usage = "key member...",
     .summary = "Remove members from a set.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .prefetch = PREFETCH_FIELD,
     .variant = TYPE_SET,
     .access = ACCESS_OVERWRITE},
    {.name = "smove",
     .arity = 4,
     .flags = FAST_WRITE,
     .run = run_smove,
     .usage = "source destination member",
     .summary = "Move a member from one set to another.",
     .since = "0.2.0",
     .keys = TWO_KEYS,
     .access = ACCESS_MOVE},
    {.name = "spop",
     .arity = -2,
     .flags = FAST_WRITE,
     .run = run_spop,
     .usage = "key [count]",
     .summary = "Take members at random.",
     .since = "0.2.0",
     .keys = ONE_KEY},
    {.name = "sismember",
     .arity = 3,
     .flags = FAST_READ,
     .run = run_map_has,
     .usage = "key member",
     .summary = "Say whether a set has a member.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .prefetch = PREFETCH_FIELD,
     .variant = TYPE_SET,
     .access = ACCESS_PEEK},
    {.name = "smismember",
     .arity = -3,
     .flags = FAST_READ,
     .run = run_smismember,
     .usage = "key member...",
     .summary = "SISMEMBER, for each of these members.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .prefetch = PREFETCH_FIELD},
    {.name = "scard",
     .arity = 2,
     .flags = FAST_READ,
     .run = run_map_size,
     .usage = "key",
     .summary = "Count a set's members.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .variant = TYPE_SET,
     .access = ACCESS_PEEK},
    {.name = "smembers",
     .arity = 2,
     .flags = FAST_READ,
     .run = run_map_contents,
     .usage = "key",
     .summary = "List a set's members, in order.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .variant = TYPE_SET,
     .not_in = CAT_FAST},
    {.name = "srandmember",
     .arity = -2,
     .flags = CMD_READ,
     .run = run_map_sample,
     .usage = "key [count]",
     .summary = "Give members at random; a negative count allows repeats.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .variant = TYPE_SET},
    {0},
};

const struct command_group set_group = {"set", commands};
