/* CHILDREN: keys as folders and files. Each folder is leapt over, whatever it holds. */
#include "server/commands/spans.h"

struct listing {
    struct call *call;
    struct order order;
    struct slice separator;
};

struct child {
    struct slice name;
    bool is_folder;
};

/* The child that a key with the prefix is, or lies under. */
static struct child child_of(const struct listing *l, struct slice key)
{
    const struct slice rest = slice_skip(key, l->order.prefix.len);
    const char *found = memmem(rest.ptr, rest.len, l->separator.ptr, l->separator.len);
    if (!found)
        return (struct child){key, .is_folder = false};
    return (struct child){{key.ptr, (size_t)(found - key.ptr) + l->separator.len}, true};
}

/* How many keys belong to children whose names are not above this one, which need not exist. */
static size_t rank_after(const struct listing *l, struct slice name)
{
    const struct child child = child_of(l, name);
    if (child.is_folder && slice_starts_with(name, l->order.prefix) && child.name.len <= KEY_MAX)
        return order_prefix_span(l->call, &l->order, child.name).to;
    size_t rank;
    const bool found = order_rank(l->call, &l->order, name, &rank);
    return rank + found;
}

/* Replies with the child whose first key has that rank. Returns its size, or 0 after an error. */
static size_t reply_child(const struct listing *l, size_t rank)
{
    struct call *c = l->call;
    const bool is_within = l->order.given & ORDER_IN;
    struct map_cursor field;
    struct tree_cursor key;
    if (!(is_within ? map_select(&l->order.map, rank, &field) : keyspace_select(c->ks, rank, &key)))
        return 0;
    const struct child child = child_of(l, is_within ? field.field : key.key);
    if (!call_reply_bulk(c, child.name))
        return 0;
    const size_t size = child.is_folder ? order_prefix_span(c, &l->order, child.name).to - rank : 1;
    reply_count(c->reply, size);
    return size;
}

static void reply_children(const struct listing *l, struct span keys)
{
    struct call *c = l->call;
    /* Which keys matter is known only afterwards, but there is at least one for each child. */
    if (!call_counts_on(c, span_page(keys, 0, l->order.count, TREE_FORWARD)))
        return;
    struct span passed = {keys.from, keys.from};
    size_t children = 0;
    for (; passed.to < keys.to && children < l->order.count; children++) {
        const size_t size = reply_child(l, passed.to);
        if (size == 0)
            return;
        passed.to += size;
    }
    if (call_counts_on(c, passed))
        reply_array_at(c->reply, c->reply_start, 2 * children);
}

static void run_children(struct call *c)
{
    struct listing l = {c, .separator = c->argv[2]};
    if (l.separator.len == 0) {
        call_error(c, "ERR the separator is empty: give one byte or more, such as : or /");
        return;
    }
    if (!call_parse_order(c, 3, ORDER_AFTER | ORDER_COUNT | ORDER_IN, &l.order))
        return;
    l.order.prefix = c->argv[1];
    struct span keys = order_scope(c, &l.order);
    if (l.order.given & ORDER_AFTER)
        keys.from = max_size(keys.from, rank_after(&l, l.order.after));
    reply_children(&l, keys);
}

static size_t find_prefix(const struct command *command, const struct slice *argv, size_t argc)
{
    (void)command, (void)argv, (void)argc;
    return 1;
}

static const struct command commands[] = {
    {.name = "children",
     .arity = -3,
     .flags = FAST_READ | CMD_ORDERED | CMD_SPANNED,
     .run = run_children,
     .flags_for = order_flags_for,
     .usage = "prefix separator [AFTER name] [COUNT count] [IN key]",
     .summary = "List the names one level under a prefix, each with its number of keys.",
     .since = "0.2.0",
     .key_in_options = order_key_in_options,
     .prefix = find_prefix,
     .not_in = CAT_FAST},
    {0},
};

const struct command_group children_group = {"ordered", commands};
