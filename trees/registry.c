/* Every backend, in the order that --list-trees shows. */
#include "trees/tree.h"

extern const struct tree_kind btree_kind;
extern const struct tree_kind red_black_kind;

const struct tree_kind *const tree_kinds[] = {
    &btree_kind,
    &red_black_kind,
    NULL,
};

const struct tree_kind *tree_kind_named(const char *name)
{
    const struct tree_kind *const *kind = tree_kinds;
    while (*kind && strcmp((*kind)->name, name) != 0)
        kind++;
    return *kind;
}
