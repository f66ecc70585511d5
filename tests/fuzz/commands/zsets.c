/* Sorted sets. */
#include <math.h>

#include "tests/fuzz/commands/model.h"

/* A copy of the entry's scores, to be changed and then stored. Those of a plain set are 1. */
static double *scores_of(struct story *s, const struct entry *e)
{
    double *scores = story_alloc(s, NAMES * sizeof *scores);
    for (unsigned i = 0; i < NAMES; i++)
        scores[i] = e->scores ? e->scores[i] : e->members && has_name(e, i) ? 1 : NAN;
    return scores;
}

static struct view members_of(const double *scores)
{
    struct view v = {.count = 0};
    for (unsigned name = 0; scores && name < NAMES; name++) {
        if (isnan(scores[name]))
            continue;
        int i = v.count++;
        for (; i > 0 && scores[v.names[i - 1]] > scores[name]; i--)
            v.names[i] = v.names[i - 1];
        v.names[i] = name;
    }
    return v;
}

/* A set without members is no key at all. */
static void store(struct entry *e, const double *scores)
{
    *e = members_of(scores).count > 0 ? (struct entry){.scores = scores, .deadline = e->deadline}
                                      : (struct entry){0};
}

static void remove_members(struct story *s, struct entry *e, const struct view *v)
{
    double *scores = scores_of(s, e);
    for (int i = 0; i < v->count; i++)
        scores[v->names[i]] = NAN;
    store(e, scores);
}

static void expect_members(struct story *s, const double *scores, const struct view *v)
{
    reply_array(&s->expected, 2 * (size_t)v->count);
    for (int i = 0; i < v->count; i++) {
        reply_bulk(&s->expected, name_of(v->names[i]));
        reply_double(&s->expected, scores[v->names[i]]);
    }
}

static double pick_score(struct story *s)
{
    const unsigned n = pick(s, 32);
    return n == 30 ? -INFINITY : n == 31 ? INFINITY : ((double)n - 10) / 2;
}

static void ask_add(struct story *s)
{
    put(s, "ZADD");
    struct entry *e = put_key_of(s, ZSET);
    const unsigned condition = pick(s, 5);
    put(s, "%s", (const char *[]){"", "NX", "XX", "GT", "LT"}[condition]);
    const bool counts_changes = put_perhaps(s, "CH");
    const unsigned count = pick(s, 2) ? 1 + pick(s, 200) : 1, step = pick(s, NAMES);
    const double base = pick_score(s);
    double *scores = scores_of(s, e);
    size_t counted = 0;
    for (unsigned i = 0, name = pick(s, NAMES); i < count; i++, name = (name + step) % NAMES) {
        const double score = base + i % 5, old = scores[name];
        put(s, "%g", score);
        put_bytes(s, name_of(name));
        const bool met[] = {true, isnan(old), !isnan(old), !(score <= old), !(score >= old)};
        if (!met[condition])
            continue;
        counted += isnan(old) || (counts_changes && score != old);
        scores[name] = score;
    }
    if (expect_wrong_type(s, is_other(e, ZSET)))
        return;
    store(e, scores);
    reply_count(&s->expected, counted);
}

static void ask_increment(struct story *s)
{
    put(s, "ZINCRBY");
    struct entry *e = put_key_of(s, ZSET);
    double *scores = scores_of(s, e), amount = pick_score(s);
    put(s, "%g", amount);
    double *score = &scores[put_name(s)];
    if (expect_wrong_type(s, is_other(e, ZSET)))
        return;
    *score = isnan(*score) ? amount : *score + amount;
    if (isnan(*score)) {
        reply_error(&s->expected, "ERR resulting score is not a number (NaN)");
        return;
    }
    store(e, scores);
    reply_double(&s->expected, *score);
}

static void ask_about_member(struct story *s)
{
    enum { SCORE, RANK, REVERSE_RANK, REMOVE, KINDS };
    const unsigned kind = pick(s, KINDS);
    put(s, "%s", (const char *[]){"ZSCORE", "ZRANK", "ZREVRANK", "ZREM"}[kind]);
    struct entry *e = put_key_of(s, ZSET);
    const unsigned name = put_name(s);
    const struct view v = members_of(e->scores);
    int rank = 0;
    while (rank < v.count && v.names[rank] != name)
        rank++;
    if (expect_wrong_type(s, is_other(e, ZSET)))
        return;
    if (kind == REMOVE) {
        reply_count(&s->expected, rank < v.count);
        remove_members(s, e, &(struct view){{name}, 1});
    } else if (rank == v.count) {
        reply_null(&s->expected);
    } else if (kind == SCORE) {
        reply_double(&s->expected, e->scores[name]);
    } else {
        reply_integer(&s->expected, kind == RANK ? rank : v.count - 1 - rank);
    }
}

static void put_ranks(struct story *s, struct view *v)
{
    const int first = (int)pick(s, 256) - 100, last = (int)pick(s, 256) - 100;
    put(s, "%d %d", first, last);
    view_keep(v, first < 0 ? first + v->count : first, last < 0 ? last + v->count : last);
}

static void put_scores(struct story *s, const double *scores, struct view *v)
{
    const double min = pick_score(s), max = pick_score(s);
    const bool above = pick(s, 2), below = pick(s, 2);
    put(s, "%s%g %s%g", above ? "(" : "", min, below ? "(" : "", max);
    int kept = 0;
    for (int i = 0; i < v->count; i++) {
        const double score = scores[v->names[i]];
        if ((above ? score > min : score >= min) && (below ? score < max : score <= max))
            v->names[kept++] = v->names[i];
    }
    v->count = kept;
}

/* Returns whether it is by score. */
static bool put_range(struct story *s, const struct entry *e, struct view *v)
{
    const unsigned kind = pick(s, 3);
    if (kind == 1)
        view_reverse(v);
    if (kind == 2)
        put_scores(s, e->scores, v);
    else
        put_ranks(s, v);
    put(s, "%s", (const char *[]){"", "REV", "BYSCORE"}[kind]);
    return kind == 2;
}

static void ask_range(struct story *s)
{
    put(s, "ZRANGE");
    const struct entry *e = put_key_of(s, ZSET);
    struct view v = members_of(e->scores);
    const bool by_score = put_range(s, e, &v);
    put(s, "WITHSCORES");
    if (by_score)
        put_limit(s, &v);
    if (!expect_wrong_type(s, is_other(e, ZSET)))
        expect_members(s, e->scores, &v);
}

static void ask_aggregate(struct story *s)
{
    put(s, "ZAGGREGATE");
    const struct entry *e = put_key_of(s, ZSET);
    struct view v = members_of(e->scores);
    put_range(s, e, &v);
    if (expect_wrong_type(s, is_other(e, ZSET)))
        return;
    struct summary numbers = SUMMARY_OF_NONE;
    for (int i = 0; i < v.count; i++)
        if (isfinite(e->scores[v.names[i]])) /* and then it is so many halves */
            summary_add(&numbers,
                        (decimal)(int64_t)(2 * e->scores[v.names[i]]) * 500000000000000000);
    expect_summary(s, &numbers, v.count);
}

static void ask_remove_range(struct story *s)
{
    const bool by_score = pick(s, 2);
    put(s, by_score ? "ZREMRANGEBYSCORE" : "ZREMRANGEBYRANK");
    struct entry *e = put_key_of(s, ZSET);
    struct view v = members_of(e->scores);
    if (by_score)
        put_scores(s, e->scores, &v);
    else
        put_ranks(s, &v);
    if (expect_wrong_type(s, is_other(e, ZSET)))
        return;
    reply_integer(&s->expected, v.count);
    remove_members(s, e, &v);
}

static void ask_pop(struct story *s)
{
    const bool highest = pick(s, 2);
    put(s, highest ? "ZPOPMAX" : "ZPOPMIN");
    struct entry *e = put_key_of(s, ZSET);
    struct view v = members_of(e->scores);
    const int count = 1 + (int)pick(s, 40);
    put(s, "%d", count);
    if (expect_wrong_type(s, is_other(e, ZSET)))
        return;
    if (highest)
        view_reverse(&v);
    view_keep(&v, 0, count - 1);
    expect_members(s, e->scores, &v);
    remove_members(s, e, &v);
}

/* A BZPOPDUE is asked only if it need not wait. Every score but infinity is long past. */
static void ask_pop_by_score(struct story *s)
{
    const unsigned key = pick(s, 8) * 33;
    struct entry *e = &keys_of(s)[key];
    struct view v = members_of(e->scores);
    if (pick(s, 2) && v.count > 0 && e->scores[v.names[0]] < INFINITY) {
        put(s, "BZPOPDUE");
        put_bytes(s, name_of(key));
        put(s, "0");
        while (e->scores[v.names[v.count - 1]] == INFINITY)
            v.count--;
    } else {
        put(s, "ZPOPBYSCORE");
        e = put_key_of(s, ZSET);
        v = members_of(e->scores);
        put_scores(s, e->scores, &v);
    }
    const int count = put_perhaps(s, "COUNT") ? 1 + (int)pick(s, 200) : 0;
    if (count > 0)
        put(s, "%d", count);
    if (expect_wrong_type(s, is_other(e, ZSET)))
        return;
    view_keep(&v, 0, count > 0 ? count - 1 : 0);
    expect_members(s, e->scores, &v);
    remove_members(s, e, &v);
}

static bool is_source(const struct entry *e)
{
    return !is_other(e, ZSET) || e->members;
}

static void ask_combine(struct story *s)
{
    enum { UNION, INTERSECTION, DIFFERENCE, KINDS };
    const unsigned kind = pick(s, KINDS);
    put(s, "%s", (const char *[]){"ZUNIONSTORE", "ZINTERSTORE", "ZDIFFSTORE"}[kind]);
    struct entry *to = put_key(s);
    put(s, "2");
    const struct entry *left = put_key(s), *right = put_key_of(s, pick(s, 2) ? SET : ZSET);
    if (kind != DIFFERENCE)
        put(s, "AGGREGATE MAX");
    if (expect_wrong_type(s, !is_source(left) || !is_source(right)))
        return;
    double *a = scores_of(s, left), *b = scores_of(s, right);
    for (unsigned i = 0; i < NAMES; i++) {
        const bool kept[] = {true, !isnan(a[i]) && !isnan(b[i]), isnan(b[i])};
        a[i] = kept[kind] ? fmax(a[i], b[i]) : NAN;
    }
    to->deadline = 0;
    store(to, a);
    reply_integer(&s->expected, members_of(a).count);
}

void ask_about_zsets(struct story *s)
{
    static void (*const asks[])(struct story *) = {
        ask_add,          ask_add, ask_increment, ask_about_member, ask_range,
        ask_remove_range, ask_pop, ask_combine,   ask_aggregate,    ask_pop_by_score};
    asks[pick(s, COUNT_OF(asks))](s);
}

void expect_zset(struct story *s, const struct entry *e)
{
    const struct view v = members_of(e->scores);
    expect_members(s, e->scores, &v);
}
