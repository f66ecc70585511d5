#include "server/commands/combine.h"

#include <math.h>
#include <stdlib.h>

/* ---- Sources ---- */

static bool find_source(struct call *c, const struct combination *k, struct slice key,
                        struct source *s)
{
    const struct tree_value *value = call_find(c, key);
    s->is_sorted = value && value_type(*value) == TYPE_ZSET && k->type == TYPE_ZSET;
    if (s->is_sorted)
        s->zset = zset_of(c->ks, *value);
    else if (!value)
        map_view_empty(&s->set, c->ks, TYPE_SET);
    else if (value_type(*value) == TYPE_SET)
        map_view(&s->set, c->ks, *value);
    else
        return call_wrong_type(c);
    s->size = s->is_sorted ? s->zset.size : s->set.size;
    return true;
}

bool combination_begin(struct call *c, struct combination *k, const struct slice *keys)
{
    if (!(k->sources = heap_alloc(&c->env->work, k->count * sizeof *k->sources)))
        return call_no_memory(c);
    /* Removing a key that has expired would spoil the views taken before it. */
    for (size_t i = 0; i < k->count && keyspace_is_overdue(c->ks); i++)
        keyspace_peek(c->ks, keys[i]);
    for (size_t i = 0; i < k->count; i++) {
        k->sources[i] = (struct source){.weight = 1, .place = i};
        if (!find_source(c, k, keys[i], &k->sources[i]))
            return false;
    }
    return true;
}

void combination_end(struct call *c, struct combination *k)
{
    tree_free(k->excluded);
    heap_free(&c->env->work, k->sources);
}

bool combination_parse_limit(struct call *c, struct combination *k, struct slice arg)
{
    return call_at_least(c, arg, 0, "LIMIT can't be negative", &k->limit);
}

static bool source_score(const struct source *s, struct slice member, double *score)
{
    *score = 1;
    return s->is_sorted ? zset_score(&s->zset, member, score) : map_has(&s->set, member);
}

/* Start with {source}. */
struct reading {
    const struct source *source;
    bool has_begun;
    struct slice member;
    double score;
    union {
        struct zset_cursor in_zset;
        struct map_cursor in_set;
    };
};

static bool read_next(struct reading *r)
{
    const struct source *s = r->source;
    const bool is_first = !r->has_begun;
    r->has_begun = true;
    if (s->is_sorted) {
        if (!(is_first ? zset_select(&s->zset, 0, &r->in_zset)
                       : zset_step(&r->in_zset, TREE_FORWARD)))
            return false;
        r->member = r->in_zset.member;
        r->score = r->in_zset.score;
    } else {
        if (!(is_first ? map_select(&s->set, 0, &r->in_set) : map_step(&r->in_set, TREE_FORWARD)))
            return false;
        r->member = r->in_set.field;
        r->score = 1;
    }
    return true;
}

/* ---- The result ---- */

static bool has_failed(const struct combination *k)
{
    return k->edit.failed || k->draft.failed;
}

static void keep(struct combination *k, struct slice member, double score)
{
    if (k->type == TYPE_ZSET)
        zset_edit_put(&k->edit, member, score);
    else
        map_draft_put(&k->draft, (struct map_entry){member, SLICE("")});
}

static void store(struct call *c, struct combination *k)
{
    const size_t size = k->draft.map.size;
    const uint64_t changes = keyspace_changes(c->ks);
    if (k->type == TYPE_ZSET) {
        call_store_zset(c, &k->edit);
    } else if (map_draft_store(&k->draft, c->argv[1], NO_DEADLINE)) {
        call_notify_stored(c, NOTIFY_SET, size, changes);
        reply_count(c->reply, size);
    } else {
        call_no_memory(c);
    }
}

static void reply_result(struct call *c, struct combination *k)
{
    if (has_failed(k))
        call_no_memory(c);
    else if (k->operation == CARDINALITY)
        reply_count(c->reply, k->found);
    else if (k->type == TYPE_SET)
        call_reply_map(c, &k->draft.map);
    else
        call_reply_members(c, &k->edit.set, (struct span){0, k->edit.set.size}, TREE_FORWARD,
                           member_form_for(c, k->with_scores));
    if (k->type == TYPE_ZSET)
        zset_edit_cancel(&k->edit);
    else
        map_draft_cancel(&k->draft);
}

/* ---- Combining ---- */

/* Infinity times 0, and infinity less infinity, count as 0. */
static double or_zero(double score)
{
    return isnan(score) ? 0 : score;
}

static double aggregate(enum aggregate how, double so_far, double score)
{
    if (how == AGGREGATE_SUM)
        return or_zero(so_far + score);
    if (how == AGGREGATE_MIN)
        return score < so_far ? score : so_far;
    return score > so_far ? score : so_far;
}

static void unite(struct combination *k)
{
    for (const struct source *s = k->sources; s < k->sources + k->count; s++) {
        for (struct reading r = {.source = s}; !has_failed(k) && read_next(&r);) {
            double so_far, score = or_zero(s->weight * r.score);
            if (k->type == TYPE_ZSET && zset_edit_score(&k->edit, r.member, &so_far))
                score = aggregate(k->aggregate, so_far, score);
            keep(k, r.member, score);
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
        const bool has = source_score(s, member, &score);
        if (has == (k->operation == DIFFERENCE))
            return false;
        if (has)
            *so_far = aggregate(k->aggregate, *so_far, s->weight * score);
    }
    return true;
}

static void filter_first(struct combination *k)
{
    for (struct reading r = {.source = k->sources}; !has_failed(k) && read_next(&r);) {
        double score = or_zero(k->sources->weight * r.score);
        if (!survives(k, r.member, &score))
            continue;
        if (k->operation != CARDINALITY)
            keep(k, r.member, score);
        else if (++k->found == k->limit)
            return;
    }
}

static bool exclude(struct combination *k, const struct source *s)
{
    for (struct reading r = {.source = s}; read_next(&r);)
        if (source_score(k->sources, r.member, &(double){0}) &&
            tree_put(k->excluded, r.member, (struct tree_value){SLICE(""), 0}) == TREE_NOMEM)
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
        if (2 * s->size >= k->sources->size)
            k->sources[kept++] = *s;
        else if (!exclude(k, s))
            return false;
    }
    k->count = kept;
    return true;
}

static int smaller_first(const void *left, const void *right)
{
    const struct source *a = left, *b = right;
    if (a->size != b->size)
        return a->size < b->size ? -1 : 1;
    return (a->place > b->place) - (a->place < b->place);
}

void combination_run(struct call *c, struct combination *k)
{
    /* An intersection walks the smallest. A union does too, so that sums round as Redis's do. */
    if (k->operation != DIFFERENCE)
        qsort(k->sources, k->count, sizeof *k->sources, smaller_first);
    if (k->operation == DIFFERENCE && k->count > 2 && !exclude_smaller_sets(k, &c->env->work)) {
        call_no_memory(c);
        return;
    }
    if (k->type == TYPE_ZSET)
        zset_edit_afresh(&k->edit, c->ks, c->argv[1], NO_DEADLINE);
    else
        map_draft_begin(&k->draft, c->ks, TYPE_SET);
    if (k->operation == UNION)
        unite(k);
    else
        filter_first(k);
    if (c->command->flags & CMD_WRITE)
        store(c, k);
    else
        reply_result(c, k);
}
