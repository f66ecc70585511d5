#include "server/keyspace/sums.h"

#include "base/number.h"
#include "server/keyspace/internal.h"

/* A long string is patched where it lies, which its tree would not hear of. */
static_assert((size_t)DECIMAL_SOURCE_MAX <= (size_t)SHORT_STRING_MAX, "no long string is a number");

static bool read_string(struct slice key, struct tree_value value, decimal *number)
{
    (void)key;
    return value_form(value) == VALUE_SHORT_STRING && decimal_parse(value_string(value), number);
}

static bool read_field(struct slice field, struct tree_value value, decimal *number)
{
    (void)field;
    return decimal_parse(value.bytes, number);
}

/* A score counts as the text that ZSCORE gives. */
static bool decimal_of_score(double score, decimal *number)
{
    char text[NUMBER_TEXT_MAX];
    return decimal_parse(number_format_double(text, score), number);
}

static bool read_score(struct slice place, struct tree_value value, decimal *number)
{
    (void)value;
    return decimal_of_score(zset_decode_score(place), number);
}

static enum tree_sum_status sum_tree(struct tree *t, struct span span, tree_number_reader *read,
                                     struct sum *sum)
{
    sum->summary = SUMMARY_OF_NONE;
    return tree_sum(t, span, &(struct tree_summing){read, sum->is_late, sum->context},
                    &sum->summary);
}

enum tree_sum_status keyspace_sum(struct keyspace *ks, struct span span, struct sum *sum)
{
    return sum_tree(ks->keys, span, read_string, sum);
}

enum tree_sum_status map_sum(const struct map *m, struct span span, struct sum *sum)
{
    if (m->large)
        return sum_tree(m->large->tree, span, read_field, sum);
    sum->summary = SUMMARY_OF_NONE;
    decimal number;
    for (size_t rank = span.from; rank < span.to; rank++)
        if (decimal_parse(packed_map_at(m->packed, rank).value, &number))
            summary_add(&sum->summary, number);
    return TREE_SUMMED;
}

enum tree_sum_status zset_sum(const struct zset *z, struct span span, struct sum *sum)
{
    if (z->trees)
        return sum_tree(z->trees->by_score, span, read_score, sum);
    sum->summary = SUMMARY_OF_NONE;
    struct zset_cursor c;
    decimal number;
    for (bool more = zset_select(z, span.from, &c); more && c.rank < span.to;
         more = zset_step(&c, TREE_FORWARD))
        if (decimal_of_score(c.score, &number))
            summary_add(&sum->summary, number);
    return TREE_SUMMED;
}
