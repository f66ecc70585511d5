/* COMMAND and HELP: the command table, as clients and people read it. */
#include "server/commands/docs.h"

#include <stdio.h>

#include "server/exec/executor.h"

void run_help(struct call *c)
{
    const struct command *parent = c->entry->command;
    char line[256];
    reply_array(c->reply, 1 + 2 * command_count_subcommands(parent));
    snprintf(line, sizeof line,
             "%s <subcommand> [<arg> ...]. Subcommands are:", in_capitals(parent->name).text);
    reply_status(c->reply, line);
    for (const struct command *sub = parent->subcommands; sub->name; sub++) {
        snprintf(line, sizeof line, "%s%s%s", in_capitals(command_short_name(sub)).text,
                 sub->usage[0] ? " " : "", sub->usage);
        reply_status(c->reply, line);
        snprintf(line, sizeof line, "    %s", sub->summary);
        reply_status(c->reply, line);
    }
}

/* ---- COMMAND INFO ---- */

enum { MOVABLE_KEYS = 1 << 30 };

struct flag_name {
    unsigned flag;
    const char *name;
};

static void reply_flags(struct reply *r, unsigned flags, const struct flag_name *names)
{
    size_t count = 0;
    for (const struct flag_name *n = names; n->name; n++)
        count += (flags & n->flag) != 0;
    reply_set(r, count);
    for (const struct flag_name *n = names; n->name; n++)
        if (flags & n->flag)
            reply_status(r, n->name);
}

static void reply_categories(struct reply *r, unsigned categories)
{
    reply_set(r, (size_t)__builtin_popcount(categories));
    for (size_t i = 0; i < CATEGORIES; i++)
        if (categories & 1U << i)
            buffer_printf(&r->out, "+@%s\r\n", category_names[i]);
}

static void reply_info(struct reply *r, const struct command_entry *entry,
                       const struct command *command)
{
    static const struct flag_name flags[] = {
        {CMD_WRITE, "write"},
        {CMD_READ, "readonly"},
        {CMD_GROWS, "denyoom"},
        {CMD_ADMIN, "admin"},
        {CMD_BLOCKS, "blocking"},
        {CMD_FAST, "fast"},
        {CMD_NO_AUTH, "no_auth"},
        {CMD_NO_MULTI, "no_multi"},
        {CMD_NO_SCRIPT, "noscript"},
        {MOVABLE_KEYS, "movablekeys"},
        {0},
    };
    const bool keys_move = command->keys.count_at || command->key_in_options;
    reply_array(r, 10);
    reply_text(r, command->name);
    reply_integer(r, command->arity);
    reply_flags(r, command->flags | (keys_move ? MOVABLE_KEYS : 0), flags);
    reply_integer(r, command->keys.first);
    reply_integer(r, command->keys.last);
    reply_integer(r, command->keys.step);
    reply_categories(r, command_categories(entry, command));
    reply_set(r, 0); /* tips and key specifications, which are for clusters */
    reply_set(r, 0);
    reply_array(r, command_count_subcommands(command));
    for (const struct command *sub = command->subcommands; sub && sub->name; sub++)
        reply_info(r, entry, sub);
}

static size_t count_asked(const struct call *c)
{
    return c->argc > 2 ? c->argc - 2 : c->executor->commands.count;
}

/* The i-th command that the call names, or if it names none, the i-th of all. */
static const struct command *asked(struct call *c, size_t i, const struct command_entry **entry)
{
    struct command_table *table = &c->executor->commands;
    return command_named(
        table, c->argc > 2 ? c->argv[2 + i] : slice_of(table->entries[i].command->name), entry);
}

static void run_info(struct call *c)
{
    const struct command_entry *entry;
    reply_array(c->reply, count_asked(c));
    for (size_t i = 0; i < count_asked(c) && call_fits(c, 0); i++) {
        const struct command *command = asked(c, i, &entry);
        if (command)
            reply_info(c->reply, entry, command);
        else
            reply_null(c->reply);
    }
}

/* ---- COMMAND DOCS ---- */

static void reply_docs(struct reply *r, const struct command *command, const char *group)
{
    const bool has_arguments = command->usage && command->usage[0];
    reply_text(r, command->name);
    reply_map(r, 3U + has_arguments + (command->subcommands != NULL));
    reply_text_field(r, "summary", command->summary);
    reply_text_field(r, "since", command->since ? command->since : "0.1.0");
    reply_text_field(r, "group", group);
    if (has_arguments) {
        reply_text(r, "arguments");
        reply_usage(r, command->usage);
    }
    if (!command->subcommands)
        return;
    reply_text(r, "subcommands");
    reply_map(r, command_count_subcommands(command));
    for (const struct command *sub = command->subcommands; sub->name; sub++)
        reply_docs(r, sub, group);
}

static void run_docs(struct call *c)
{
    const struct command_entry *entry;
    size_t known = 0;
    for (size_t i = 0; i < count_asked(c); i++)
        known += asked(c, i, &entry) != NULL;
    reply_map(c->reply, known);
    for (size_t i = 0; i < count_asked(c) && call_fits(c, 0); i++) {
        const struct command *command = asked(c, i, &entry);
        if (command)
            reply_docs(c->reply, command, entry->group);
    }
}

/* ---- The rest ---- */

static void run_count(struct call *c)
{
    reply_count(c->reply, c->executor->commands.count);
}

static void run_list(struct call *c)
{
    const struct command_table *table = &c->executor->commands;
    size_t count = 0;
    for (const struct command_entry *l = table->entries; l < table->entries + table->count; l++) {
        reply_text(c->reply, l->command->name);
        for (const struct command *sub = l->command->subcommands; sub && sub->name; sub++)
            reply_text(c->reply, sub->name);
        count += 1 + command_count_subcommands(l->command);
    }
    reply_array_at(c->reply, c->reply_start, count);
}

static bool counts_its_keys(const struct command *command, const struct slice *argv, size_t argc)
{
    const size_t at = (size_t)command->keys.count_at;
    uint64_t count;
    return number_parse_unsigned(argv[at], &count) && count < argc - at &&
           (count > 0 || command->flags & CMD_SCRIPT);
}

static void run_getkeys(struct call *c)
{
    const struct slice *argv = c->argv + 2;
    const size_t argc = c->argc - 2;
    const struct command_entry *entry = command_find(&c->executor->commands, argv[0]);
    const struct command *command = command_resolve(entry, argv, argc);

    size_t count = 0;
    if (!command) {
        call_error(c, "ERR Invalid command specified");
    } else if (!command->keys.first && !command->keys.count_at &&
               !command_next_key(command, argv, argc, 0)) {
        call_error(c, "ERR The command has no key arguments");
    } else if (!command_takes(command, argc)) {
        call_error(c, "ERR Invalid number of arguments specified for command");
    } else if (command->keys.count_at && !counts_its_keys(command, argv, argc)) {
        call_error(c, "ERR Invalid arguments specified for command");
    } else {
        for (size_t i = 0; (i = command_next_key(command, argv, argc, i)); count++)
            reply_bulk(c->reply, argv[i]);
        reply_array_at(c->reply, c->reply_start, count);
    }
}

static const struct command subcommands[] = {
    {.name = "command|count",
     .arity = 2,
     .run = run_count,
     .usage = "",
     .summary = "Count the commands."},
    {.name = "command|list",
     .arity = 2,
     .run = run_list,
     .usage = "",
     .summary = "List the commands' names."},
    {.name = "command|info",
     .arity = -2,
     .run = run_info,
     .usage = "[name...]",
     .summary = "Give the arity, flags and key positions of commands."},
    {.name = "command|docs",
     .arity = -2,
     .run = run_docs,
     .usage = "[name...]",
     .summary = "Give the summaries and arguments of commands."},
    {.name = "command|getkeys",
     .arity = -3,
     .run = run_getkeys,
     .usage = "command [argument...]",
     .summary = "Pick out the keys of a request."},
    HELP_FOR("command"),
    {0},
};

static const struct command commands[] = {
    {.name = "command",
     .arity = -1,
     .run = run_info,
     .usage = "",
     .summary = "COMMAND INFO for all commands.",
     .subcommands = subcommands,
     .also_in = CAT_CONNECTION},
    {0},
};

const struct command_group docs_group = {"server", commands};
