/* Union, intersection and difference of sorted sets. */
#include <math.h>
#include <stdlib.h>

#include "server/commands/zsets.h"

enum operation { UNION, INTERSECTION, DIFFERENCE, CARDINALITY };
enum aggregate { SUM, MIN, MAX };

struct source {
    struct zset set;
    double weight;
    size_t place; /* in the request */
};

struct combination {
    enum operation operation;
    enum aggregate aggregate;
    struct source *sources;
    size_t count;
    bool with_scores;
    size_t limit;
    struct tree *excluded; /* for DIFFERENCE, if set: members of the first set that do not stay */
    size_t found;          /* for CARDINALITY */
    struct zset_edit edit; /* for the others */
};

/* ---- Arguments ---- */

static bool find_sources(struct call *c, struct combination *k, const struct slice *keys)
{
    /* Removing a key that has expired would spoil the views taken before it. */
    for (size_t i = 0; i < k->count && keyspace_is_overdue(c->ks); i++)
        keyspace_find(c->ks, keys[i]);
    for (size_t i = 0; i < k->count; i++) {
        k->sources[i] = (struct source){.weight = 1, .place = i};
        if (!call_find_zset(c, keys[i], &k->sources[i].set))
            return false;
    }
    return true;
}

static bool parse_aggregate(struct call *c, struct slice arg, enum aggregate *aggregate)
{
    if (slice_is(arg, "sum"))
        *aggregate = SUM;
    else if (slice_is(arg, "min"))
        *aggregate = MIN;
    else if (slice_is(arg, "max"))
        *aggregate = MAX;
    else
        return call_syntax_error(c);
    return true;
}

static bool parse_options(struct call *c, struct combination *k, size_t i)
{
    const bool weighs = k->operation == UNION || k->operation == INTERSECTION;
    const bool lists = k->operation != CARDINALITY && !(c->command->flags & CMD_WRITE);
    for (bool good = true; i < c->argc; i++) {
        const struct slice arg = c->argv[i];
        const size_t left = c->argc - i - 1;
        if (weighs && left >= k->count && slice_is(arg, "weights")) {
            for (size_t s = 0; s < k->count; s++)
                if (!number_parse_double(c->argv[++i], &k->sources[s].weight))
                    return call_error(c, "ERR weight value is not a float");
        } else if (weighs && left > 0 && slice_is(arg, "aggregate")) {
            good = parse_aggregate(c, c->argv[++i], &k->aggregate);
        } else if (lists && slice_is(arg, "withscores")) {
            k->with_scores = true;
        } else if (k->operation == CARDINALITY && left > 0 && slice_is(arg, "limit")) {
            good = call_at_least(c, c->argv[++i], 0, "LIMIT can't be negative", &k->limit);
        } else {
            good = call_syntax_error(c);
        }
        if (!good)
            return false;
    }
    return true;
}

/* ---- Combining ---- */

/* Infinity times 0, and infinity less infinity, count as 0. */
static double or_zero(double score)
{
    return isnan(score) ? 0 : score;
}

static double aggregate(enum aggregate how, double so_far, double score)
{
    if (how == SUM)
        return or_zero(so_far + score);
    if (how == MIN)
        return score < so_far ? score : so_far;
    return score > so_far ? score : so_far;
}

static void unite(struct combination *k)
{
    struct zset_cursor at;
    for (const struct source *s = k->sources; s < k->sources + k->count; s++) {
        for (bool more = zset_select(&s->set, 0, &at); more && !k->edit.failed;
             more = zset_step(&at, TREE_FORWARD)) {
            double so_far, score = or_zero(s->weight * at.score);
            if (zset_edit_score(&k->edit, at.member, &so_far))
                score = aggregate(k->aggregate, so_far, score);
            zset_edit_put(&k->edit, at.member, score);
        }
    }
}

/* Whether a member of the first set stays, as the others have it or lack it. */
static bool survives(const struct combination *k, struct slice member, double *so_far)
{
    if (k->excluded && tree_get(k->excluded, member, &(struct tree_value){0}))
        return false;
    for (const struct source *s = k->sources + 1; s < k->sources + k->count; s++) {
        double score;
        const bool has = zset_score(&s->set, member, &score);
        if (has == (k->operation == DIFFERENCE))
            return false;
        if (has)
            *so_far = aggregate(k->aggregate, *so_far, s->weight * score);
    }
    return true;
}

static void filter_first(struct combination *k)
{
    struct zset_cursor at;
    for (bool more = zset_select(&k->sources->set, 0, &at); more && !k->edit.failed;
         more = zset_step(&at, TREE_FORWARD)) {
        double score = or_zero(k->sources->weight * at.score);
        if (!survives(k, at.member, &score))
            continue;
        if (k->operation != CARDINALITY)
            zset_edit_put(&k->edit, at.member, score);
        else if (++k->found == k->limit)
            return;
    }
}

static bool exclude(struct combination *k, const struct zset *set)
{
    struct zset_cursor at;
    for (bool more = zset_select(set, 0, &at); more; more = zset_step(&at, TREE_FORWARD))
        if (zset_score(&k->sources->set, at.member, &(double){0}) &&
            tree_put(k->excluded, at.member, (struct tree_value){SLICE(""), 0}) == TREE_NOMEM)
            return false;
    return true;
}

/*
 * Asking a set about each member of the first costs more than reading it, if it is much smaller. So
 * those are read into k->excluded, and leave k->sources. False without memory.
 */
static bool exclude_smaller_sets(struct combination *k, struct heap *heap)
{
    if (!(k->excluded = tree_new_default(heap)))
        return false;
    size_t kept = 1;
    for (const struct source *s = k->sources + 1; s < k->sources + k->count; s++) {
        if (2 * s->set.size >= k->sources->set.size)
            k->sources[kept++] = *s;
        else if (!exclude(k, &s->set))
            return false;
    }
    k->count = kept;
    return true;
}

static int smaller_first(const void *left, const void *right)
{
    const struct source *a = left, *b = right;
    if (a->set.size != b->set.size)
        return a->set.size < b->set.size ? -1 : 1;
    return (a->place > b->place) - (a->place < b->place);
}

static void combine(struct call *c, struct combination *k)
{
    /* An intersection walks the smallest. A union does too, so that sums round as Redis's do. */
    if (k->operation != DIFFERENCE)
        qsort(k->sources, k->count, sizeof *k->sources, smaller_first);
    if (k->operation == DIFFERENCE && k->count > 2 && !exclude_smaller_sets(k, &c->env->work)) {
        call_no_memory(c);
        return;
    }
    zset_edit_afresh(&k->edit, c->ks, c->argv[1], NO_DEADLINE);
    if (k->operation == UNION)
        unite(k);
    else
        filter_first(k);

    if (c->command->flags & CMD_WRITE) {
        call_store_zset(c, &k->edit);
        return;
    }
    if (k->edit.failed)
        call_no_memory(c);
    else if (k->operation == CARDINALITY)
        reply_count(c->reply, k->found);
    else
        call_reply_members(c, &k->edit.set, (struct span){0, k->edit.set.size}, TREE_FORWARD,
                           member_form_for(c, k->with_scores));
    zset_edit_cancel(&k->edit);
}

static void run_combine(struct call *c)
{
    const size_t first = (size_t)c->command->keys.count_at + 1;
    int64_t count;
    if (!call_integer(c, c->argv[first - 1], &count))
        return;
    struct combination k = {(enum operation)c->command->variant, SUM, .count = (size_t)count};
    if (count < 1)
        call_error(c, "ERR at least 1 input key is needed for '%s' command", c->command->name);
    else if (k.count > c->argc - first)
        call_syntax_error(c);
    else if (!(k.sources = heap_alloc(&c->env->work, k.count * sizeof *k.sources)))
        call_no_memory(c);
    else if (find_sources(c, &k, c->argv + first) && parse_options(c, &k, first + k.count))
        combine(c, &k);
    tree_free(k.excluded);
    heap_free(&c->env->work, k.sources);
}

#define WEIGHED "numkeys key... [WEIGHTS weight...] [AGGREGATE (SUM|MIN|MAX)]"

static const struct command commands[] = {
    {.name = "zunion",
     .arity = -3,
     .flags = CMD_READ,
     .run = run_combine,
     .usage = WEIGHED " [WITHSCORES]",
     .summary = "List the members that any of these sets has.",
     .keys.count_at = 1,
     .variant = UNION},
    {.name = "zinter",
     .arity = -3,
     .flags = CMD_READ,
     .run = run_combine,
     .usage = WEIGHED " [WITHSCORES]",
     .summary = "List the members that all of these sets have.",
     .keys.count_at = 1,
     .variant = INTERSECTION},
    {.name = "zdiff",
     .arity = -3,
     .flags = CMD_READ,
     .run = run_combine,
     .usage = "numkeys key... [WITHSCORES]",
     .summary = "List the members that only the first set has.",
     .keys.count_at = 1,
     .variant = DIFFERENCE},
    {.name = "zintercard",
     .arity = -3,
     .flags = CMD_READ,
     .run = run_combine,
     .usage = "numkeys key... [LIMIT count]",
     .summary = "Count the members that all of these sets have.",
     .keys.count_at = 1,
     .variant = CARDINALITY},
    {.name = "zunionstore",
     .arity = -4,
     .flags = CMD_ADDS,
     .run = run_combine,
     .usage = "destination " WEIGHED,
     .summary = "Store what ZUNION would list.",
     .keys = {.first = 1, .last = 1, .step = 1, .count_at = 2},
     .variant = UNION},
    {.name = "zinterstore",
     .arity = -4,
     .flags = CMD_ADDS,
     .run = run_combine,
     .usage = "destination " WEIGHED,
     .summary = "Store what ZINTER would list.",
     .keys = {.first = 1, .last = 1, .step = 1, .count_at = 2},
     .variant = INTERSECTION},
    {.name = "zdiffstore",
     .arity = -4,
     .flags = CMD_ADDS,
     .run = run_combine,
     .usage = "destination numkeys key...",
     .summary = "Store what ZDIFF would list.",
     .keys = {.first = 1, .last = 1, .step = 1, .count_at = 2},
     .variant = DIFFERENCE},
    {0},
};

const struct command_group zset_combine_group = {"sorted-set", commands};
