/* Looking up ahead of need what a batch of requests will ask for. */
#include "base/prefetch.h"
#include "base/number.h"
#include "server/exec/batch.h"
#include "server/keyspace/map.h"
#include "server/keyspace/zset.h"

static enum tree_intent intent_of(const struct command *command)
{
    if (command->flags & CMD_GROWS)
        return TREE_TO_PUT;
    return command->flags & CMD_WRITE ? TREE_TO_DELETE : TREE_TO_READ;
}

/* The request's first lookup, if it can be told without running it. */
static bool foresee(const struct request *r, size_t keys, struct tree_probe *probe)
{
    if (!r->command || r->argc < 2)
        return false;
    const struct slice arg = r->argv[1];
    uint64_t rank;
    switch (r->command->prefetch) {
    case PREFETCH_RANK: {
        const bool from_end = slice_starts_with(arg, SLICE("-"));
        if (!number_parse_unsigned(slice_skip(arg, from_end), &rank))
            return false;
        *probe = tree_probe_rank(from_end ? keys - rank : rank - 1);
        return true;
    }
    case PREFETCH_SCRIPT:
        *probe = tree_probe_key(r->argv[r->argc > 3 ? 3 : 0]);
        return r->argc > 3;
    case PREFETCH_BOUND:
        *probe =
            tree_probe_key(slice_skip(arg, arg.len > 0 && (*arg.ptr == '[' || *arg.ptr == '(')));
        return true;
    default:
        /* In place: a probe that is built aside and copied in stalls on its own stores. */
        memset(probe, 0, sizeof *probe);
        probe->key = arg;
        probe->intent = intent_of(r->command);
        return r->command->keys.first == 1;
    }
}

static bool is_about_a_member(enum command_prefetch what)
{
    return what == PREFETCH_SCORE || what == PREFETCH_MEMBER || what == PREFETCH_NEW_SCORE ||
           what == PREFETCH_INCREMENT;
}

static bool foresee_member(struct request *r, struct zset_wish *wish)
{
    const enum command_prefetch what = r->command->prefetch;
    if (r->argc < 3)
        return false;
    *wish = (struct zset_wish){
        .member = r->argv[2],
        .intent = intent_of(r->command),
        .wants_place = what != PREFETCH_SCORE,
        .adds = what == PREFETCH_INCREMENT,
        .routes = &r->routes,
    };
    if (what == PREFETCH_SCORE || what == PREFETCH_MEMBER)
        return true;
    wish->member = r->argv[r->argc - 1]; /* options may come before the pairs, so take the last */
    return number_parse_double(r->argv[r->argc - 2], &wish->new_score);
}

/* Requests in a row on one large sorted set go on into its trees together. */
static void prefetch_members(struct request *r, const struct request *end)
{
    struct zset_wish wishes[TREE_BATCH];
    const struct zset_trees *set = NULL;
    size_t n = 0;
    for (; r < end; r++) {
        if (!r->hint || !r->hint->found || !is_about_a_member(r->command->prefetch))
            continue;
        const struct zset_trees *its_set = zset_trees_of(r->hint->value);
        if (!its_set)
            continue;
        if (its_set != set) {
            if (n > 1)
                zset_prefetch(set, wishes, n);
            set = its_set;
            n = 0;
        }
        n += foresee_member(r, &wishes[n]);
    }
    if (n > 1)
        zset_prefetch(set, wishes, n);
}

static bool is_about_an_entry(enum command_prefetch what)
{
    return what == PREFETCH_FIELD || what == PREFETCH_INDEX;
}

/* NULL unless the request is about an entry of a large hash, set or list. */
static const struct tree *foresee_tree(const struct request *r)
{
    if (!r->hint || !r->hint->found || !is_about_an_entry(r->command->prefetch) || r->argc < 3)
        return NULL;
    return map_tree_of(r->hint->value);
}

static void foresee_entry(const struct request *r, const struct tree *map, struct tree_probe *probe)
{
    int64_t index;
    memset(probe, 0, sizeof *probe);
    probe->key = r->argv[2];
    probe->intent = intent_of(r->command);
    probe->by_rank = r->command->prefetch == PREFETCH_INDEX;
    if (probe->by_rank && number_parse(r->argv[2], &index))
        probe->rank = (size_t)index + (index < 0 ? tree_size(map) : 0);
}

/* The same for those. */
static void prefetch_entries(struct batch *b)
{
    for (size_t first = 0, end; first < b->count; first = max_size(end, first + 1)) {
        const struct tree *map = foresee_tree(&b->requests[first]);
        for (end = first; map && end < b->count && foresee_tree(&b->requests[end]) == map; end++)
            foresee_entry(&b->requests[end], map, &b->entries[end]);
        if (end - first < 2)
            continue;
        tree_prefetch(map, b->entries + first, end - first);
        for (size_t i = first; i < end; i++) {
            struct member_routes *routes = &b->requests[i].routes;
            routes->member = b->entries[i].route;
            routes->entry = &b->entries[i];
            routes->entry_tree = map;
            routes->changes = keyspace_changes(b->ks);
        }
    }
}

static void prefetch_value(struct tree_value value)
{
    if (value_form(value) == VALUE_LONG_STRING)
        prefetch_lines(tree_value_pointer(value), SHORT_STRING_MAX);
    else if (value_form(value) == VALUE_PACKED)
        prefetch_lines(value.bytes.ptr, min_size(value.bytes.len, SHORT_STRING_MAX));
}

void batch_prefetch(struct batch *b, struct keyspace *ks)
{
    b->ks = ks;
    const size_t keys = keyspace_size(ks);
    struct request *const end = b->requests + b->count;
    struct tree_probe *probe = b->probes;
    for (struct request *r = b->requests; r < end; r++)
        r->hint = foresee(r, keys, probe) ? probe++ : NULL;
    tree_prefetch(keyspace_tree(ks), b->probes, (size_t)(probe - b->probes));

    b->has_routes = false;
    for (const struct tree_probe *p = b->probes; p < probe; p++) {
        if (p->found && value_form(p->value) != VALUE_SHORT_STRING) {
            prefetch_value(p->value);
            b->has_routes |= value_form(p->value) == VALUE_COLLECTION;
        }
    }
    if (!b->has_routes)
        return;
    for (struct request *r = b->requests; r < end; r++)
        r->routes = (struct member_routes){0};
    prefetch_members(b->requests, end);
    prefetch_entries(b);
}
