/* TREE: a look at the tree that holds the keys. */
#include "server/commands/docs.h"
#include "server/commands/drawing.h"
#include "server/exec/executor.h"

static void run_stats(struct call *c)
{
    const struct tree_stats stats = tree_stats(keyspace_tree(c->ks));
    struct reply *r = c->reply;
    reply_map(r, 7);
    reply_text_field(r, "name", stats.name);
    reply_count_field(r, "keys", stats.keys);
    reply_count_field(r, "height", stats.height);
    reply_text(r, "average_depth");
    reply_double(r, stats.average_depth);
    reply_count_field(r, "rotations", stats.rotations);
    reply_count_field(r, "balance_updates", stats.balance_updates);
    reply_count_field(r, "rebuilds", stats.rebuilds);
}

static void run_check(struct call *c)
{
    const char *broken = dataset_check(c->executor->store->dataset);
    if (broken)
        call_error(c, "ERR the tree is corrupt: %s", broken);
    else
        reply_ok(c->reply);
}

static bool parse_drawing(struct call *c, uint64_t *depth, enum drawing_style *style)
{
    bool has_depth = false, has_style = false;
    for (size_t i = 2; i < c->argc; i++) {
        const struct slice arg = c->argv[i];
        const bool graphviz = slice_is(arg, "graphviz") || slice_is(arg, "dot");
        if (!has_style && (graphviz || slice_is(arg, "text"))) {
            has_style = true;
            *style = graphviz ? DRAWING_GRAPHVIZ : DRAWING_TEXT;
        } else if (!has_depth && number_parse_unsigned(arg, depth) && *depth <= DRAWING_DEPTH_MAX) {
            has_depth = true;
        } else {
            return call_error(c, "ERR '%.*s' is not a depth from 0 to %d, TEXT or GRAPHVIZ",
                              SHOWN(arg), DRAWING_DEPTH_MAX);
        }
    }
    return true;
}

static void run_draw(struct call *c)
{
    uint64_t depth = 3;
    enum drawing_style style = DRAWING_TEXT;
    if (!parse_drawing(c, &depth, &style))
        return;
    struct buffer picture = {.heap = &c->env->work};
    draw_tree(keyspace_tree(c->ks), depth, style, &picture);
    call_reply_page(c, &picture);
}

enum { LOOKS = CMD_READ | CMD_ORDERED };

static const struct command subcommands[] = {
    {.name = "tree|stats",
     .arity = 2,
     .flags = LOOKS,
     .run = run_stats,
     .usage = "",
     .summary = "Give the tree's name, size and shape, and the work spent on balancing it.",
     .also_in = CAT_DANGEROUS},
    {.name = "tree|check",
     .arity = 2,
     .flags = LOOKS,
     .run = run_check,
     .usage = "",
     .summary = "Verify every invariant of every tree. It visits all the data.",
     .also_in = CAT_DANGEROUS},
    {.name = "tree|draw",
     .arity = -2,
     .flags = LOOKS,
     .run = run_draw,
     .usage = "[depth] [TEXT|GRAPHVIZ]",
     .summary = "Draw the top of the tree, with sizes and ranks or colours.",
     .also_in = CAT_DANGEROUS},
    HELP_FOR("tree"),
    {0},
};

static const struct command commands[] = {
    {.name = "tree",
     .arity = -2,
     .summary = "Inspect the tree that holds the keys.",
     .subcommands = subcommands},
    {0},
};

const struct command_group tree_group = {"ordered", commands};
