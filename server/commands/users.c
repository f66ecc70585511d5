/* ACL: users and their rights. */
#include <sys/random.h>

#include "server/commands/docs.h"
#include "server/exec/acl.h"

static void run_setuser(struct call *c)
{
    const struct slice name = c->argv[2], *rules = c->argv + 3;
    struct fault fault;
    size_t bad;
    const struct user *u = NULL;
    if (!is_user_name(name)) {
        call_error(c, "ERR Usernames can't contain spaces or null characters, or be empty");
    } else if ((u = users_set(&c->executor->users, name, rules, c->argc - 3, &bad, &fault))) {
        reply_ok(c->reply);
        acl_enforce(c->executor, u);
    } else if (bad == c->argc - 3) {
        call_no_memory(c);
    } else {
        call_error(c, "ERR Error in ACL SETUSER modifier '%.*s': %s", SHOWN(rules[bad]),
                   fault.text);
    }
}

static void run_deluser(struct call *c)
{
    struct users *all = &c->executor->users;
    size_t deleted = 0;
    for (size_t i = 2; i < c->argc; i++) {
        if (users_find(all, c->argv[i]) == all->default_user) {
            call_error(c, "ERR The 'default' user cannot be removed");
            return;
        }
    }
    for (size_t i = 2; i < c->argc; i++) {
        struct user *u = users_find(all, c->argv[i]);
        if (u)
            acl_delete(c->executor, u);
        deleted += u != NULL;
    }
    reply_count(c->reply, deleted);
}

/* ---- Looking at them ---- */

/* Empties the text for the next. */
static bool reply_built(struct call *c, struct buffer *text)
{
    const bool is_sent = text->failed ? call_no_memory(c) : call_reply_bulk(c, buffer_slice(text));
    buffer_fini(text);
    return is_sent;
}

static bool reply_selector(struct call *c, const struct selector *s)
{
    static const struct {
        const char *name;
        void (*describe)(const struct selector *s, struct buffer *to);
    } parts[] = {{"commands", selector_describe_commands},
                 {"keys", selector_describe_keys},
                 {"channels", selector_describe_channels}};
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        struct buffer text = {.heap = &c->env->work};
        reply_text(c->reply, parts[i].name);
        parts[i].describe(s, &text);
        if (!reply_built(c, &text))
            return false;
    }
    return true;
}

static void run_getuser(struct call *c)
{
    const struct user *u = users_find(&c->executor->users, c->argv[2]);
    struct reply *r = c->reply;
    if (!u) {
        reply_null(r);
        return;
    }
    size_t count;
    const struct selector *all = user_selectors(u, &count);
    reply_map(r, 6);
    reply_text(r, "flags");
    reply_set(r, 1U + u->takes_any_password);
    reply_text(r, u->is_enabled ? "on" : "off");
    if (u->takes_any_password)
        reply_text(r, "nopass");
    reply_text(r, "passwords");
    reply_array(r, buffer_length(&u->passwords) / (PASSWORD_HASH_LENGTH + 1));
    FOR_EACH_WORD (hash, &u->passwords)
        reply_text(r, hash);
    if (!reply_selector(c, &all[0]))
        return;
    reply_text(r, "selectors");
    reply_array(r, count - 1);
    for (size_t i = 1; i < count; i++) {
        reply_map(r, 3);
        if (!reply_selector(c, &all[i]))
            return;
    }
}

enum { NAMES_ONLY = 1 };

static void run_list(struct call *c)
{
    const struct tree *by_name = c->executor->users.by_name;
    struct tree_cursor at;
    reply_array(c->reply, tree_size(by_name));
    for (bool more = tree_select(by_name, 0, &at); more;) {
        struct buffer text = {.heap = &c->env->work};
        if (c->command->variant == NAMES_ONLY)
            buffer_append(&text, at.key);
        else
            user_describe(user_at(&at), &text);
        more = reply_built(c, &text) && tree_step(&at, TREE_FORWARD);
    }
}

static void run_whoami(struct call *c)
{
    reply_text(c->reply, user_name(c->client->user));
}

static bool reply_if_in(struct reply *r, const struct command_entry *entry,
                        const struct command *command, size_t category)
{
    const bool is_in = command_categories(entry, command) & 1U << category;
    if (is_in)
        reply_text(r, command->name);
    return is_in;
}

static void reply_category(struct call *c, size_t category)
{
    const struct command_table *table = &c->executor->commands;
    size_t count = 0;
    for (const struct command_entry *e = table->entries; e < table->entries + table->count; e++) {
        count += reply_if_in(c->reply, e, e->command, category);
        for (const struct command *sub = e->command->subcommands; sub && sub->name; sub++)
            count += reply_if_in(c->reply, e, sub, category);
    }
    reply_array_at(c->reply, c->reply_start, count);
}

/* For a subcommand that takes one argument at most. */
static bool has_few_arguments(struct call *c)
{
    return c->argc <= 3 ||
           call_error(
               c, "ERR unknown subcommand or wrong number of arguments for '%.*s'. Try ACL HELP.",
               SHOWN(c->argv[1]));
}

static void run_cat(struct call *c)
{
    if (!has_few_arguments(c))
        return;
    if (c->argc == 2) {
        reply_array(c->reply, CATEGORIES);
        for (size_t i = 0; i < CATEGORIES; i++)
            reply_text(c->reply, category_names[i]);
    } else if (category_named(c->argv[2]) < CATEGORIES) {
        reply_category(c, category_named(c->argv[2]));
    } else {
        call_error(c, "ERR Unknown category '%.*s'", SHOWN(c->argv[2]));
    }
}

static void reply_verdict(struct call *c, struct verdict v)
{
    static const char *const forms[][2] = {[DENIED_COMMAND] = {"run the '", "' command"},
                                           [DENIED_ALL_KEYS] = {"access the '", "' keys"},
                                           [DENIED_PREFIX] = {"access the keys under '", "'"},
                                           [DENIED_KEY] = {"access the '", "' key"},
                                           [DENIED_CHANNEL] = {"access the '", "' channel"}};
    struct buffer text = {.heap = &c->env->work};
    buffer_printf(&text, "This user has no permissions to %s", forms[v.denial][0]);
    buffer_append(&text, v.object);
    buffer_append(&text, slice_of(forms[v.denial][1]));
    reply_built(c, &text);
}

static void run_dryrun(struct call *c)
{
    const struct user *u = users_find(&c->executor->users, c->argv[2]);
    struct call tried = *c;
    call_aim(&tried, c->argv + 3, c->argc - 3);
    struct verdict verdict;
    if (!u)
        call_error(c, "ERR User '%.*s' not found", SHOWN(c->argv[2]));
    else if (!tried.command)
        call_error(c, "ERR Command '%.*s' not found", SHOWN(c->argv[3]));
    else if (!command_takes(tried.command, tried.argc))
        call_error(c, "ERR wrong number of arguments for '%s' command", tried.command->name);
    else if ((verdict = access_judge(u, &tried)).denial == ALLOWED)
        reply_ok(c->reply);
    else
        reply_verdict(c, verdict);
}

/* ---- The rest ---- */

static void run_genpass(struct call *c)
{
    enum { BITS_MAX = 4096 };
    int64_t bits = 256;
    char text[BITS_MAX / 4];
    if (!has_few_arguments(c) || (c->argc == 3 && !call_integer(c, c->argv[2], &bits)))
        return;
    const size_t len = ((size_t)bits + 3) / 4;
    if (bits < 1 || bits > BITS_MAX) {
        call_error(c,
                   "ERR ACL GENPASS argument must be the number of bits for the output password, a "
                   "positive number up to %d",
                   BITS_MAX);
    } else if (getrandom(text, len, 0) != (ssize_t)len) {
        call_error(c, "ERR the system has no random bytes to give");
    } else {
        for (size_t i = 0; i < len; i++)
            text[i] = "0123456789abcdef"[text[i] & 15];
        reply_bulk(c->reply, (struct slice){text, len});
    }
}

static void reply_bytes_field(struct reply *r, const char *name, struct slice bytes)
{
    reply_text(r, name);
    reply_bulk(r, bytes);
}

static void reply_refusal(struct call *c, const struct acl_log_entry *e)
{
    struct reply *r = c->reply;
    const int64_t age_ms = (c->env->clock.now - e->time) / MILLISECOND;
    reply_map(r, 7);
    reply_count_field(r, "count", e->count);
    reply_text_field(r, "reason", e->reason);
    reply_text_field(r, "context", e->context);
    reply_bytes_field(r, "object", e->object);
    reply_bytes_field(r, "username", e->user);
    reply_text(r, "age-seconds");
    reply_double(r, (double)age_ms / 1000);
    reply_bytes_field(r, "client-info", e->client);
}

static void run_log(struct call *c)
{
    struct acl_log *log = &c->executor->acl_log;
    int64_t asked = 10;
    if (c->argc == 3 && slice_is(c->argv[2], "reset")) {
        acl_log_trim(log, 0);
        reply_ok(c->reply);
    } else if (has_few_arguments(c) && (c->argc == 2 || call_integer(c, c->argv[2], &asked))) {
        size_t count = min_size(asked < 0 ? 0 : (size_t)asked, log->count);
        reply_array(c->reply, count);
        for (const struct acl_log_entry *e = TAILQ_FIRST(&log->entries);
             count-- > 0 && call_fits(c, 0); e = TAILQ_NEXT(e, link))
            reply_refusal(c, e);
    }
}

enum { SAVES = 1 };

static void run_file(struct call *c)
{
    struct fault fault;
    if (!c->env->settings.aclfile[0])
        call_error(c, "ERR This Redis instance is not configured to use an ACL file. Start it with "
                      "--aclfile; or else CONFIG REWRITE keeps the users in the config file");
    else if (c->command->variant == SAVES ? acl_save(c->executor, &fault)
                                          : acl_load(c->executor, &fault))
        reply_ok(c->reply);
    else
        call_error(c, "ERR %s. Nothing has changed", fault.text);
}

static const struct command subcommands[] = {
    {.name = "acl|setuser",
     .arity = -3,
     .flags = CMD_ADMIN,
     .run = run_setuser,
     .usage = "username [rule...]",
     .summary = "Make a user or change one, by all of the rules or none.",
     .since = "0.2.0"},
    {.name = "acl|getuser",
     .arity = 3,
     .flags = CMD_ADMIN,
     .run = run_getuser,
     .usage = "username",
     .summary = "Give a user's flags, password hashes and rights.",
     .since = "0.2.0"},
    {.name = "acl|deluser",
     .arity = -3,
     .flags = CMD_ADMIN,
     .run = run_deluser,
     .usage = "username...",
     .summary = "Delete users, and close their connections.",
     .since = "0.2.0"},
    {.name = "acl|list",
     .arity = 2,
     .flags = CMD_ADMIN,
     .run = run_list,
     .usage = "",
     .summary = "Give every user as a line of rules.",
     .since = "0.2.0"},
    {.name = "acl|users",
     .arity = 2,
     .flags = CMD_ADMIN,
     .run = run_list,
     .usage = "",
     .summary = "List the users' names.",
     .since = "0.2.0",
     .variant = NAMES_ONLY},
    {.name = "acl|whoami",
     .arity = 2,
     .flags = CMD_CLIENT,
     .run = run_whoami,
     .usage = "",
     .summary = "Give this connection's user.",
     .since = "0.2.0"},
    {.name = "acl|cat",
     .arity = -2,
     .flags = CMD_NO_SCRIPT,
     .run = run_cat,
     .usage = "[category]",
     .summary = "List the categories, or the commands in one.",
     .since = "0.2.0"},
    {.name = "acl|dryrun",
     .arity = -4,
     .flags = CMD_ADMIN,
     .run = run_dryrun,
     .usage = "username command [argument...]",
     .summary = "Say whether a user may make a request, without making it.",
     .since = "0.2.0"},
    {.name = "acl|genpass",
     .arity = -2,
     .flags = CMD_NO_SCRIPT,
     .run = run_genpass,
     .usage = "[bits]",
     .summary = "Give a random password in hex, of 256 bits by default.",
     .since = "0.2.0"},
    {.name = "acl|log",
     .arity = -2,
     .flags = CMD_ADMIN,
     .run = run_log,
     .usage = "[count|RESET]",
     .summary = "List the latest refusals, or forget them.",
     .since = "0.2.0"},
    {.name = "acl|load",
     .arity = 2,
     .flags = CMD_ADMIN,
     .run = run_file,
     .usage = "",
     .summary = "Take the users in the aclfile in place of all others.",
     .since = "0.2.0"},
    {.name = "acl|save",
     .arity = 2,
     .flags = CMD_ADMIN,
     .run = run_file,
     .usage = "",
     .summary = "Write all users to the aclfile.",
     .since = "0.2.0",
     .variant = SAVES},
    HELP_FOR("acl"),
    {0},
};

static const struct command commands[] = {
    {.name = "acl",
     .arity = -2,
     .flags = CMD_SECRET,
     .summary = "Manage users and their rights.",
     .since = "0.2.0",
     .subcommands = subcommands},
    {0},
};

const struct command_group user_group = {"server", commands};
