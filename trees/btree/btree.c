#include "trees/btree/btree.h"

static void init(struct tree *base)
{
    ((struct btree *)base)->vector = !base->options.portable && vector_available();
}

static const struct tree_ops ops = {
    .struct_size = sizeof(struct btree),
    .init = init,
    .postpones_freely = true,
    .put = btree_put,
    .put_shared = btree_put_shared,
    .shared_at = btree_shared_at,
    .remove = btree_remove,
    .remove_range = btree_remove_range,
    .sweep = btree_sweep,
    .compact = btree_compact,
    .select_timed = btree_select_timed,
    .reap = btree_reap,
    .sum = btree_sum,
    .overwriting = btree_overwriting,
    .locate = btree_locate,
    .read = btree_read,
    .step = btree_step,
    .check = btree_check,
    .measure = btree_measure,
    .sketch = btree_sketch,
};

const struct tree_kind btree_kind = {
    .name = "btree",
    .summary = "counted B+ tree: the fastest and the smallest, and the default",
    .ops = &ops,
};
