/*
 * Users' rules. The input is an aclfile, and again the user lines of a config file. What is refused
 * gets one line of words. What is taken, written and read again, must make the same users.
 */
#include "server/commands/groups.h"
#include "server/exec/users.h"
#include "tests/fuzz/fuzz.h"

static void require_same_rights(const struct user *a, const struct user *b)
{
    size_t count, other_count;
    const struct selector *ours = user_selectors(a, &count);
    const struct selector *theirs = user_selectors(b, &other_count);
    require(count == other_count && a->is_unrestricted == b->is_unrestricted);
    require(a->is_enabled == b->is_enabled && a->takes_any_password == b->takes_any_password);
    require(slice_equal(buffer_slice(&a->passwords), buffer_slice(&b->passwords)));
    for (size_t i = 0; i < count; i++) {
        require(memcmp(ours[i].commands, theirs[i].commands, sizeof ours[i].commands) == 0);
        require(ours[i].has_all_keys == theirs[i].has_all_keys);
        require(ours[i].has_all_channels == theirs[i].has_all_channels);
        require(slice_equal(buffer_slice(&ours[i].keys), buffer_slice(&theirs[i].keys)));
        require(slice_equal(buffer_slice(&ours[i].channels), buffer_slice(&theirs[i].channels)));
    }
}

static void require_round_trip(const struct users *all, enum quoting quoting)
{
    struct buffer text = {.heap = all->context.heap};
    struct users again;
    struct tree_cursor c;
    for (bool more = tree_select(all->by_name, 0, &c); more; more = tree_step(&c, TREE_FORWARD))
        user_write(user_at(&c), quoting, &text);
    require(users_init(&again, &all->context));
    require(users_parse(&again, buffer_slice(&text), quoting, &(struct fault){0}));
    require(tree_size(again.by_name) == tree_size(all->by_name));
    for (bool more = tree_select(all->by_name, 0, &c); more; more = tree_step(&c, TREE_FORWARD)) {
        const struct user *twin = users_find(&again, c.key);
        require(twin != NULL);
        require_same_rights(user_at(&c), twin);
    }
    users_fini(&again);
    buffer_fini(&text);
}

static void parse(const struct rule_context *context, struct slice text, enum quoting quoting)
{
    struct users all;
    struct fault fault;
    require(users_init(&all, context));
    if (users_parse(&all, text, quoting, &fault)) {
        require_round_trip(&all, QUOTES_ARE_TEXT);
        require_round_trip(&all, QUOTES_ARE_READ);
    } else {
        require_one_line(fault.text);
    }
    users_fini(&all);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct command_table commands;
    if (commands.count == 0)
        command_table_init(&commands, command_groups);
    struct heap heap = {0};
    const struct rule_context context = {&heap, &commands, size % 2 == 0};
    parse(&context, fuzz_input(data, size), QUOTES_ARE_TEXT);
    parse(&context, fuzz_input(data, size), QUOTES_ARE_READ);
    heap_fini(&heap);
    return 0;
}
