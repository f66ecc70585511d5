/* CONFIG: the settings, while the server runs. */
#include <inttypes.h>

#include "server/commands/docs.h"
#include "server/config/file.h"
#include "server/exec/acl.h"
#include "server/exec/glob.h"
#include "server/instance/server.h"

static bool is_asked_for(struct call *c, struct glob *glob, const char *name)
{
    for (size_t i = 2; name && i < c->argc; i++)
        if (glob_match(glob, c->argv[i], slice_of(name)))
            return true;
    return false;
}

static void run_get(struct call *c)
{
    struct settings now = c->env->settings;
    if (now.port != NO_PORT)
        now.port = c->server->listeners.port;
    struct reply pairs = {.out.heap = &c->env->work};
    struct glob glob = GLOB_INIT;
    glob.any_case = true;
    size_t count = 0;

    for (const struct setting *setting = setting_table; setting->name; setting++) {
        const char *const names[] = {setting->name, setting->alias};
        for (size_t i = 0; i < COUNT_OF(names) && !(setting->tree_setting & ~now.tree->settings);
             i++) {
            char value[SETTING_TEXT_MAX];
            if (!is_asked_for(c, &glob, names[i]))
                continue;
            setting_format(setting, &now, value);
            reply_text_field(&pairs, names[i], value);
            count++;
        }
    }
    if (glob_gave_up(&glob)) {
        call_error(c, GLOB_ERROR);
    } else if (pairs.out.failed) {
        call_no_memory(c);
    } else if (call_fits(c, buffer_length(&pairs.out))) {
        reply_map(c->reply, count);
        buffer_append(&c->reply->out, buffer_slice(&pairs.out));
    }
    buffer_fini(&pairs.out);
}

static bool set_one(const struct setting *setting, struct settings *s, struct slice value,
                    struct fault *fault)
{
    if (setting->flags & SETTING_AT_START)
        return fault_set(fault, "can't set immutable config");
    if (setting_was_given(setting, s))
        return fault_set(fault, "duplicate parameter");
    const int64_t maxclients = s->maxclients;
    if (!setting_parse(setting, s, value, fault) || !setting_check_change(setting, s, fault))
        return false;
    const int64_t room =
        s->maxclients > maxclients ? listeners_make_room(s->maxclients) : INT64_MAX;
    return room >= s->maxclients ||
           fault_set(fault, "the limit on open files leaves room for %" PRId64 " clients", room);
}

/* Does all that can fail before anything else. `changed` has only the call's own as given. */
static bool take_up(struct call *c, struct settings *changed, struct fault *fault)
{
    struct certificates renewed = {0}, *in_use = &c->server->connections.certificates;
    const bool renews = settings_given_any(changed, SETTING_TLS);
    const bool sets_password = setting_was_given_named("requirepass", changed);
    if (!settings_check_together(changed, fault) ||
        (renews && !(certificates_load(&renewed, changed, fault) &&
                     certificates_are_current(&renewed, fault))) ||
        (sets_password && !acl_set_requirepass(c->executor, changed->requirepass) &&
         !fault_set(fault, "out of memory"))) {
        certificates_fini(&renewed);
        return false;
    }
    if (renews) {
        certificates_fini(in_use);
        *in_use = renewed;
    }
    for (size_t i = 0; i < SETTINGS_MAX; i++)
        changed->given[i] |= c->env->settings.given[i];
    c->env->settings = *changed;
    server_apply_settings(c->server);
    return true;
}

/* All of them or none. */
static void run_set(struct call *c)
{
    struct settings changed = c->env->settings;
    struct fault fault;
    if (c->argc % 2 != 0) {
        call_syntax_error(c);
        return;
    }
    memset(changed.given, 0, sizeof changed.given);
    for (const struct slice *arg = c->argv + 2; arg < c->argv + c->argc; arg += 2) {
        const struct setting *setting = setting_named(*arg);
        if (!setting) {
            call_error(c, "ERR Unknown option or number of arguments for CONFIG SET - '%.*s'",
                       SHOWN(*arg));
            return;
        }
        if (!set_one(setting, &changed, arg[1], &fault)) {
            call_error(c, "ERR CONFIG SET failed (possibly related to argument '%.*s') - %s",
                       SHOWN(*arg), fault.text);
            return;
        }
    }
    if (take_up(c, &changed, &fault))
        reply_ok(c->reply);
    else
        call_error(c, "ERR CONFIG SET failed (possibly related to argument '%.*s') - %s",
                   SHOWN(c->argv[2]), fault.text);
}

static void run_rewrite(struct call *c)
{
    struct fault fault;
    struct settings now = c->env->settings;
    struct buffer users = {.heap = &c->env->work};
    acl_write_config(c->executor, now.users = &users);
    if (!now.file[0])
        call_error(c, "ERR The server is running without a config file");
    else if (users.failed)
        call_no_memory(c);
    else if (!config_rewrite(&now, &fault))
        call_error(c, "ERR %s", fault.text);
    else
        reply_ok(c->reply);
    buffer_fini(&users);
}

static void run_resetstat(struct call *c)
{
    server_reset_stats(c->server);
    reply_ok(c->reply);
}

static const struct command subcommands[] = {
    {.name = "config|get",
     .arity = -3,
     .flags = CMD_ADMIN,
     .run = run_get,
     .usage = "pattern...",
     .summary = "Give the settings that match."},
    {.name = "config|set",
     .arity = -4,
     .flags = CMD_ADMIN,
     .run = run_set,
     .usage = "(setting value)...",
     .summary = "Change settings, all or none."},
    {.name = "config|rewrite",
     .arity = 2,
     .flags = CMD_ADMIN,
     .run = run_rewrite,
     .usage = "",
     .summary = "Write the current settings to the config file."},
    {.name = "config|resetstat",
     .arity = 2,
     .flags = CMD_ADMIN,
     .run = run_resetstat,
     .usage = "",
     .summary = "Zero the counters of INFO."},
    HELP_FOR("config"),
    {0},
};

static const struct command commands[] = {
    {.name = "config",
     .arity = -2,
     .flags = CMD_SECRET,
     .summary = "Read and change settings.",
     .subcommands = subcommands},
    {0},
};

const struct command_group config_group = {"server", commands};
