/* A picture of the top of a tree, in printable ASCII whatever the keys are. */
#ifndef ORDIS_SERVER_COMMANDS_DRAWING_H
#define ORDIS_SERVER_COMMANDS_DRAWING_H

#include "base/buffer.h"
#include "trees/tree.h"

enum { DRAWING_DEPTH_MAX = 10 };
enum drawing_style { DRAWING_TEXT, DRAWING_GRAPHVIZ };

/* A node with many children is drawn with the first few, and a count of the rest. */
void draw_tree(const struct tree *t, size_t depth, enum drawing_style style, struct buffer *out);

#endif
