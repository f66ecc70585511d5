#include "server/commands/zset_bounds.h"

#include <math.h>
#include <stdlib.h>

#include "server/commands/members.h"

/* More lenient than a score, as in Redis: it may be empty, start with space, or overflow. */
static bool parse_score_bound(struct slice arg, struct zset_bound *b)
{
    char text[LONG_DOUBLE_TEXT_MAX], *end;
    b->excluded = slice_starts_with(arg, SLICE("("));
    arg = slice_skip(arg, b->excluded);
    if (number_parse_double(arg, &b->score))
        return true;
    if (arg.len >= sizeof text)
        return false;
    ((char *)memcpy(text, arg.ptr, arg.len))[arg.len] = '\0';
    b->score = strtod(text, &end);
    return *end == '\0' && !isnan(b->score);
}

static bool parse_member_bound(struct slice arg, struct zset_bound *b)
{
    b->end = slice_equal(arg, SLICE("+")) - slice_equal(arg, SLICE("-"));
    b->excluded = slice_starts_with(arg, SLICE("("));
    b->member = slice_skip(arg, 1);
    return b->end || b->excluded || slice_starts_with(arg, SLICE("["));
}

bool call_parse_zset_bounds(struct call *c, const struct slice *args, struct zset_range *r)
{
    const bool swapped = r->direction == TREE_BACKWARD && r->order != ZSET_BY_RANK;
    const struct slice min = args[swapped], max = args[!swapped];
    if (r->order == ZSET_BY_RANK)
        return call_integer(c, min, &r->min.rank) && call_integer(c, max, &r->max.rank);
    if (r->order == ZSET_BY_SCORE)
        return (parse_score_bound(min, &r->min) && parse_score_bound(max, &r->max)) ||
               call_error(c, "ERR min or max is not a float");
    return (parse_member_bound(min, &r->min) && parse_member_bound(max, &r->max)) ||
           call_error(c, "ERR min or max not valid string range item");
}

/* How many members lie before the place where a bound cuts. */
static size_t cut(const struct zset *z, enum zset_order order, const struct zset_bound *b,
                  bool upper)
{
    if (order == ZSET_BY_SCORE)
        return zset_rank_of_score(z, b->score, upper != b->excluded);
    if (order == ZSET_BY_LEX && !b->end)
        return zset_rank_of_member(z, b->member, upper != b->excluded);
    if (order == ZSET_BY_LEX)
        return b->end < 0 ? 0 : z->size;
    return cut_at_index(z->size, b->rank, upper);
}

struct span zset_range_span(const struct zset *z, const struct zset_range *r)
{
    const struct span cuts = {cut(z, r->order, &r->min, false), cut(z, r->order, &r->max, true)};
    if (r->order == ZSET_BY_RANK)
        return span_page((struct span){0, z->size}, cuts.from, span_size(cuts), r->direction);
    /* As sizes, a negative offset is past any end, and a negative count is all there is. */
    return span_page(cuts, (size_t)r->offset, (size_t)r->count, r->direction);
}
