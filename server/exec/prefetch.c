/* Looking up ahead of need what a batch of requests will ask for. */
#include "base/prefetch.h"
#include "base/number.h"
#include "server/exec/batch.h"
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
    switch (r->command->lead) {
    case LEAD_RANK: {
        const bool from_end = slice_starts_with(arg, SLICE("-"));
        if (!number_parse_unsigned(slice_skip(arg, from_end), &rank))
            return false;
        *probe = tree_probe_rank(from_end ? keys - rank : rank - 1);
        return true;
    }
    case LEAD_BOUND:
        *probe =
            tree_probe_key(slice_skip(arg, arg.len > 0 && (*arg.ptr == '[' || *arg.ptr == '(')));
        return true;
    default:
        *probe = tree_probe_key(arg);
        probe->intent = intent_of(r->command);
        return r->command->keys.first == 1;
    }
}

static bool foresee_member(struct request *r, struct zset_wish *wish)
{
    const enum command_lead lead = r->command->lead;
    *wish = (struct zset_wish){
        .member = r->argv[lead < LEAD_NEW_SCORE && r->argc > 2 ? 2 : r->argc - 1],
        .intent = intent_of(r->command),
        .wants_place = lead != LEAD_SCORE,
        .adds = lead == LEAD_INCREMENT,
        .routes = &r->routes,
    };
    return lead < LEAD_NEW_SCORE || number_parse_double(r->argv[r->argc - 2], &wish->new_score);
}

/* Requests in a row on one large sorted set go on into its trees together. */
static void prefetch_members(struct request *r, const struct request *end)
{
    struct zset_wish wishes[TREE_BATCH];
    const struct zset_trees *set = NULL;
    size_t n = 0;
    for (; r < end; r++) {
        if (!r->hint || r->command->lead < LEAD_SCORE || !r->hint->found ||
            r->hint->value.tag != VALUE_ZSET_TREES)
            continue;
        if (value_pointer(r->hint->value) != set) {
            if (n > 1)
                zset_prefetch(set, wishes, n);
            set = value_pointer(r->hint->value);
            n = 0;
        }
        n += foresee_member(r, &wishes[n]);
    }
    if (n > 1)
        zset_prefetch(set, wishes, n);
}

void batch_prefetch(struct batch *b, const struct keyspace *ks)
{
    const size_t keys = tree_size(ks->keys);
    struct request *const end = b->requests + b->count;
    struct tree_probe *probe = b->probes;
    bool members = false;
    for (struct request *r = b->requests; r < end; r++) {
        r->hint = foresee(r, keys, probe) ? probe++ : NULL;
        r->routes = (struct member_routes){0};
        members |= r->hint && r->command->lead >= LEAD_SCORE;
    }
    tree_prefetch(ks->keys, b->probes, (size_t)(probe - b->probes));
    for (const struct tree_probe *p = b->probes; p < probe; p++)
        if (p->found && p->value.tag == VALUE_LONG_STRING)
            prefetch_lines(value_pointer(p->value), SHORT_STRING_MAX);
    if (members)
        prefetch_members(b->requests, end);
}
