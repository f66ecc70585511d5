/* Every backend, in the order that --list-trees shows. */
#include "trees/tree.h"

extern const struct tree_kind btree_kind;
extern const struct tree_kind red_black_kind;
extern const struct tree_kind scapegoat_kind;
extern const struct tree_kind avl_kind;
extern const struct tree_kind avl_amortized_kind;
extern const struct tree_kind avl_top_down_kind;
extern const struct tree_kind wavl_kind;
extern const struct tree_kind ravl_kind;
extern const struct tree_kind ravl_top_down_kind;
extern const struct tree_kind relaxed_red_black_kind;
extern const struct tree_kind relaxed_red_black_top_down_kind;
extern const struct tree_kind ravl_one_bit_kind;

const struct tree_kind *const tree_kinds[] = {
    &btree_kind,
    &red_black_kind,
    &scapegoat_kind,
    &avl_kind,
    &avl_amortized_kind,
    &avl_top_down_kind,
    &wavl_kind,
    &ravl_kind,
    &ravl_top_down_kind,
    &relaxed_red_black_kind,
    &relaxed_red_black_top_down_kind,
    &ravl_one_bit_kind,
    NULL,
};

const struct tree_kind *tree_kind_named(const char *name)
{
    const struct tree_kind *const *kind = tree_kinds;
    while (*kind && strcmp((*kind)->name, name) != 0)
        kind++;
    return *kind;
}
