#include "server/commands/drawing.h"

enum { CHILDREN_DRAWN = 6, KEY_DRAWN = 40 };

/* A node to draw. They are gathered first, because a line depends on what follows it. */
struct figure {
    size_t depth, parent; /* a root is its own parent */
    const char *edge;
    size_t label_start, label_end;
    bool is_last; /* of its parent's children */
};

struct drawing {
    struct buffer figures, labels;
    /* The way down to the latest node, by depth. */
    struct level {
        size_t figure, children, latest_child;
        size_t keys_left_out;
    } levels[DRAWING_DEPTH_MAX + 1];
    size_t open; /* levels in use */
};

static struct figure *figure_at(const struct drawing *d, size_t i)
{
    return (struct figure *)(void *)d->figures.data + i;
}

static size_t figure_count(const struct drawing *d)
{
    return buffer_length(&d->figures) / sizeof(struct figure);
}

/* Its label is what was added to d->labels since `label_start`. */
static void add_figure(struct drawing *d, size_t depth, const char *edge, size_t label_start)
{
    const size_t i = figure_count(d);
    struct level *above = depth > 0 ? &d->levels[depth - 1] : NULL;
    const struct figure f = {depth,       above ? above->figure : i, edge,
                             label_start, buffer_length(&d->labels), true};
    buffer_append(&d->figures, (struct slice){(const char *)&f, sizeof f});
    if (!above || d->figures.failed)
        return;
    if (above->latest_child)
        figure_at(d, above->latest_child)->is_last = false;
    above->latest_child = i;
}

static void close_levels(struct drawing *d, size_t keep)
{
    for (; d->open > keep; d->open--) {
        const struct level *level = &d->levels[d->open - 1];
        const size_t start = buffer_length(&d->labels);
        if (level->children <= CHILDREN_DRAWN)
            continue;
        buffer_printf(&d->labels, "... %zu more nodes, size %zu", level->children - CHILDREN_DRAWN,
                      level->keys_left_out);
        add_figure(d, d->open, "", start);
    }
}

static void gather(void *context, const struct tree_sketch *node)
{
    struct drawing *d = context;
    if (node->depth > d->open)
        return; /* under one that was left out */
    close_levels(d, node->depth);
    if (node->depth > 0 && ++d->levels[node->depth - 1].children > CHILDREN_DRAWN) {
        d->levels[node->depth - 1].keys_left_out += node->size;
        return;
    }
    const size_t start = buffer_length(&d->labels);
    buffer_quote(&d->labels, slice_take(node->key, KEY_DRAWN));
    buffer_printf(&d->labels, "%s  size %zu%s%s", node->key.len > KEY_DRAWN ? "..." : "",
                  node->size, node->note[0] ? ", " : "", node->note);
    d->levels[d->open++] = (struct level){.figure = figure_count(d)};
    add_figure(d, node->depth, node->edge, start);
}

static struct slice label_of(const struct drawing *d, const struct figure *f)
{
    return slice_skip(slice_take(buffer_slice(&d->labels), f->label_end), f->label_start);
}

static void write_text(const struct drawing *d, struct buffer *out)
{
    bool is_last[DRAWING_DEPTH_MAX + 2] = {false};
    for (size_t i = 0; i < figure_count(d); i++) {
        const struct figure *f = figure_at(d, i);
        is_last[f->depth] = f->is_last;
        for (size_t depth = 1; depth < f->depth; depth++)
            buffer_append(out, is_last[depth] ? SLICE("    ") : SLICE("|   "));
        if (f->depth > 0)
            buffer_printf(out, "%s %s%s", f->is_last ? "`--" : "|--", f->edge,
                          f->edge[0] ? " " : "");
        buffer_append(out, label_of(d, f));
        buffer_append(out, SLICE("\n"));
    }
    if (figure_count(d) == 0)
        buffer_append(out, SLICE("(empty)\n"));
}

static void write_graphviz(const struct drawing *d, struct buffer *out)
{
    buffer_append(out, SLICE("digraph tree {\n    ordering=out;\n    node [shape=box];\n"));
    for (size_t i = 0; i < figure_count(d); i++) {
        const struct figure *f = figure_at(d, i);
        const struct slice label = label_of(d, f);
        buffer_printf(out, "    n%zu [label=\"", i);
        for (size_t k = 0; k < label.len; k++) {
            const char c = label.ptr[k]; /* Graphviz reads backslash escapes, and HTML entities */
            buffer_printf(out, "%s%c%s", c == '"' || c == '\\' ? "\\" : "", c,
                          c == '&' ? "amp;" : "");
        }
        buffer_append(out, SLICE("\"];\n"));
        if (f->depth > 0)
            buffer_printf(out, "    n%zu -> n%zu [label=\"%s\"];\n", f->parent, i, f->edge);
    }
    buffer_append(out, SLICE("}\n"));
}

void draw_tree(const struct tree *t, size_t depth, enum drawing_style style, struct buffer *out)
{
    struct drawing d = {.figures.heap = out->heap, .labels.heap = out->heap};
    tree_sketch(t, depth, gather, &d);
    close_levels(&d, 0);
    if (d.figures.failed || d.labels.failed)
        out->failed = true;
    else if (style == DRAWING_TEXT)
        write_text(&d, out);
    else
        write_graphviz(&d, out);
    buffer_fini(&d.figures);
    buffer_fini(&d.labels);
}
