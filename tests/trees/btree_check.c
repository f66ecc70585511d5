/* The B+ tree's check names each kind of damage to a leaf, an inner node or the tree's header. */
#include <stdio.h>

#include "tests/trees/unit.h"
#include "trees/btree/btree.h"

/* A tree of three levels, and one path through it that has neighbours on both sides. */
struct victim {
    struct btree *tree;
    struct inner *root, *parent;
    struct leaf *leaf, *last_leaf;
    struct slot *slots;
};

typedef void damage(const struct victim *v);

static void swap_slots(const struct victim *v)
{
    const struct slot first = v->slots[0];
    v->slots[0] = v->slots[1];
    v->slots[1] = first;
}

static void repeat_slot(const struct victim *v)
{
    v->slots[1] = v->slots[0];
}

static void lower_prefix(const struct victim *v)
{
    v->leaf->bytes[0]--;
}

static void raise_prefix(const struct victim *v)
{
    v->leaf->bytes[0]++;
}

static void dirty_head_padding(const struct victim *v)
{
    require(v->slots[0].key_len < v->leaf->prefix_len + HEAD_BYTES);
    v->slots[0].head++;
}

static void change_hint(const struct victim *v)
{
    v->leaf->hints[0]--;
}

static void zero_stride(const struct victim *v)
{
    v->leaf->stride = 0;
}

static void change_inner_head(const struct victim *v)
{
    v->parent->heads[0]++;
}

static void change_inner_prefix(const struct victim *v)
{
    v->parent->prefix[0]++;
}

static void change_end(const struct victim *v)
{
    v->parent->ends[1]++;
}

static void change_unused_end(const struct victim *v)
{
    v->root->ends[FANOUT - 1] = 0;
}

static void change_size(const struct victim *v)
{
    v->tree->base.size--;
}

static void empty_leaf(const struct victim *v)
{
    v->leaf->count = 0;
}

static void overfill_inner(const struct victim *v)
{
    v->parent->count = FANOUT + 1;
}

static void change_height(const struct victim *v)
{
    v->parent->height++;
}

static void leave_root_one_child(const struct victim *v)
{
    v->root->count = 1;
}

static void cut_forward_link(const struct victim *v)
{
    v->leaf->link[TREE_FORWARD] = NULL;
}

static void cut_backward_link(const struct victim *v)
{
    v->leaf->link[TREE_BACKWARD] = NULL;
}

static void loop_leaves(const struct victim *v)
{
    v->last_leaf->link[TREE_FORWARD] = v->leaf;
}

static void overfill_leaf(const struct victim *v)
{
    v->leaf->count = LEAF_SLOTS_MAX;
}

static void misplace_record(const struct victim *v)
{
    v->slots[0].offset = LEAF_BODY - 1;
}

static void invent_hole(const struct victim *v)
{
    v->leaf->holes++;
}

static const struct {
    damage *apply;
    const char *fault; /* how the complaint begins */
} damages[] = {
    {swap_slots, "B1: a leaf's keys do not ascend"},
    {repeat_slot, "B1: a leaf's keys do not ascend"},
    {lower_prefix, "B1: a key is below"},
    {raise_prefix, "B1: a key is not below"},
    {dirty_head_padding, "B2: a key differs"},
    {change_hint, "B2: a hint differs"},
    {zero_stride, "B2: a leaf's hints do not cover"},
    {change_inner_head, "B2: a head differs"},
    {change_inner_prefix, "B2: a separator lacks"},
    {change_end, "B3: an end differs"},
    {change_unused_end, "B3: an unused end"},
    {change_size, "B3: the tree's size"},
    {empty_leaf, "B4: a leaf is empty"},
    {overfill_inner, "B4: an inner node"},
    {change_height, "B4: an inner node"},
    {leave_root_one_child, "B4: the root"},
    {cut_forward_link, "B5: a leaf is not linked"},
    {cut_backward_link, "B5: a leaf is not linked"},
    {loop_leaves, "B5: the last leaf"},
    {overfill_leaf, "B6: a leaf's slots overlap"},
    {misplace_record, "B6: a record lies outside"},
    {invent_hole, "B6: a leaf's bytes"},
};

static struct victim grow_victim(struct heap *heap)
{
    const struct tree_options options = {.kind = tree_kind_named("btree"), .heap = heap};
    struct btree *t = (struct btree *)tree_new(&options);
    require(t);
    static const char value[200];
    for (unsigned i = 0; t->height < 2; i++) {
        char key[16];
        snprintf(key, sizeof key, "key:%05u", i);
        require(tree_put(&t->base, slice_of(key), (struct tree_value){{value, sizeof value}, 0}));
    }
    struct path path, last;
    btree_descend_to_rank(t, t->base.size / 4, &path);
    btree_descend_to_rank(t, t->base.size - 1, &last);
    return (struct victim){
        .tree = t,
        .root = t->root,
        .parent = path.step[0].node,
        .leaf = path.leaf,
        .last_leaf = last.leaf,
        .slots = path.leaf->slots + path.leaf->first_slot,
    };
}

static void check_names_each_kind_of_damage(void **state)
{
    (void)state;
    struct heap heap = {0};
    const struct victim v = grow_victim(&heap);
    const struct btree tree = *v.tree;
    const struct inner root = *v.root, parent = *v.parent;
    const struct leaf leaf = *v.leaf, last_leaf = *v.last_leaf;
    for (size_t i = 0; i < COUNT_OF(damages); i++) {
        damages[i].apply(&v);
        expect_fault(&v.tree->base, damages[i].fault);
        *v.tree = tree;
        *v.root = root;
        *v.parent = parent;
        *v.leaf = leaf;
        *v.last_leaf = last_leaf;
        expect_sound(&v.tree->base);
    }
    tree_free(&v.tree->base);
    heap_fini(&heap);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(check_names_each_kind_of_damage)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
