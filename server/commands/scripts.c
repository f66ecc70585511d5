/* EVAL and SCRIPT. */
#include "server/commands/docs.h"
#include "server/exec/monitor.h"
#include "server/instance/server.h"

enum { BY_DIGEST = 1 };

/* NULL if it is not in the cache. */
static struct script *cached(const struct call *c)
{
    const struct script_cache *cache = &c->server->scripts.cache;
    if (c->command->variant == BY_DIGEST)
        return script_cache_find(cache, c->argv[1]);
    const struct digest digest = digest_of(c->argv[1]);
    return script_cache_find(cache, digest_text(&digest));
}

static unsigned flags_for_eval(const struct call *c)
{
    /* One that has used the order waits for expired keys to go, rather than remove them all. */
    const bool needs_script = c->command->variant == BY_DIGEST || keyspace_is_overdue(c->ks);
    const struct script *script = needs_script ? cached(c) : NULL;
    unsigned flags = c->command->flags | (script && script->has_used_order ? CMD_ORDERED : 0);

    struct shebang shebang = script ? script->shebang : (struct shebang){0};
    if (!script && c->command->variant != BY_DIGEST)
        shebang_parse(c->argv[1], &shebang, &(struct fault){0});
    if (shebang.no_writes)
        flags &= ~(unsigned)CMD_SENDS;
    else if (shebang.length > 0 && !(flags & CMD_READ))
        flags |= shebang.allow_oom ? CMD_WRITE : CMD_ADDS;
    return flags;
}

static bool parse_key_count(struct call *c, size_t *keys)
{
    int64_t n;
    if (!call_integer(c, c->argv[2], &n))
        return false;
    if (n < 0)
        return call_error(c, "ERR Number of keys can't be negative");
    *keys = (size_t)n;
    return *keys <= c->argc - 3 ||
           call_error(c, "ERR Number of keys can't be greater than number of args");
}

static void run_eval(struct call *c)
{
    struct scripts *scripts = &c->server->scripts;
    const bool by_digest = c->command->variant == BY_DIGEST;
    const bool read_only = c->command->flags & CMD_READ;
    size_t keys;
    if (!LIST_EMPTY(&c->executor->monitors))
        monitors_show(c);
    if (!parse_key_count(c, &keys))
        return;
    struct script *script = by_digest ? cached(c) : scripts_load(scripts, c, c->argv[1]);
    if (!script && by_digest)
        call_error(c, "NOSCRIPT No matching script. Please use EVAL.");
    else if (script && read_only && script->shebang.length > 0 && !script->shebang.no_writes)
        call_error(c, "ERR Can not execute a script with write flag using *_ro command.");
    else if (script)
        scripts_run(scripts, c, script, read_only,
                    (struct script_arguments){c->argv + 3, keys, c->argc - 3});
}

static void run_load(struct call *c)
{
    struct script *script = scripts_load(&c->server->scripts, c, c->argv[2]);
    if (!script)
        return;
    script_cache_pin(&c->server->scripts.cache, script);
    reply_bulk(c->reply, digest_text(&script->digest));
}

static void run_exists(struct call *c)
{
    reply_array(c->reply, c->argc - 2);
    for (size_t i = 2; i < c->argc; i++)
        reply_integer(c->reply, script_cache_find(&c->server->scripts.cache, c->argv[i]) != NULL);
}

static void run_flush(struct call *c)
{
    const bool async = c->argc == 3 && slice_is(c->argv[2], "async");
    if (c->argc > 2 && !async && !(c->argc == 3 && slice_is(c->argv[2], "sync"))) {
        call_error(c, "ERR SCRIPT FLUSH only support SYNC|ASYNC option");
        return;
    }
    scripts_flush(&c->server->scripts, !async);
    reply_ok(c->reply);
}

static void run_kill(struct call *c)
{
    struct script_run *run = c->executor->script;
    if (!run) {
        call_error(c, "NOTBUSY No scripts in execution right now.");
    } else if (run->has_written) {
        call_error(c, "UNKILLABLE Sorry the script already executed write commands against the "
                      "dataset. You can either wait the script termination or kill the server in a "
                      "hard way using the SHUTDOWN NOSAVE command.");
    } else {
        run->is_killed = true;
        reply_ok(c->reply);
    }
}

static const struct command subcommands[] = {
    {.name = "script|load",
     .arity = 3,
     .flags = CMD_NO_SCRIPT,
     .run = run_load,
     .usage = "script",
     .summary = "Keep a script until SCRIPT FLUSH, and give its SHA-1.",
     .since = "0.2.0"},
    {.name = "script|exists",
     .arity = -3,
     .flags = CMD_NO_SCRIPT,
     .run = run_exists,
     .usage = "sha1...",
     .summary = "Say which of these scripts are in the cache.",
     .since = "0.2.0"},
    {.name = "script|flush",
     .arity = -2,
     .flags = CMD_NO_SCRIPT,
     .run = run_flush,
     .usage = "[ASYNC|SYNC]",
     .summary = "Empty the cache of scripts. With ASYNC, free their memory in the background.",
     .since = "0.2.0"},
    {.name = "script|kill",
     .arity = 2,
     .flags = CMD_NO_SCRIPT | CMD_BUSY,
     .run = run_kill,
     .usage = "",
     .summary = "End the script that is running, if it has not written.",
     .since = "0.2.0"},
    HELP_FOR("script"),
    {0},
};

enum {
    MAY_WRITE = CMD_SCRIPT | CMD_NO_SCRIPT | CMD_SENDS,
    ONLY_READS = CMD_SCRIPT | CMD_NO_SCRIPT | CMD_READ,
};

static const struct command commands[] = {
    {.name = "eval",
     .arity = -3,
     .flags = MAY_WRITE,
     .run = run_eval,
     .usage = "script numkeys [key...] [argument...]",
     .summary = "Run a Lua script, as one.",
     .since = "0.2.0",
     .flags_for = flags_for_eval,
     .keys.count_at = 2,
     .prefetch = PREFETCH_SCRIPT},
    {.name = "evalsha",
     .arity = -3,
     .flags = MAY_WRITE,
     .run = run_eval,
     .usage = "sha1 numkeys [key...] [argument...]",
     .summary = "EVAL, for a script that is in the cache.",
     .since = "0.2.0",
     .flags_for = flags_for_eval,
     .keys.count_at = 2,
     .prefetch = PREFETCH_SCRIPT,
     .variant = BY_DIGEST},
    {.name = "eval_ro",
     .arity = -3,
     .flags = ONLY_READS,
     .run = run_eval,
     .usage = "script numkeys [key...] [argument...]",
     .summary = "EVAL, for a script that may not write.",
     .since = "0.2.0",
     .flags_for = flags_for_eval,
     .keys.count_at = 2,
     .prefetch = PREFETCH_SCRIPT,
     .not_in = CAT_READ},
    {.name = "evalsha_ro",
     .arity = -3,
     .flags = ONLY_READS,
     .run = run_eval,
     .usage = "sha1 numkeys [key...] [argument...]",
     .summary = "EVALSHA, for a script that may not write.",
     .since = "0.2.0",
     .flags_for = flags_for_eval,
     .keys.count_at = 2,
     .prefetch = PREFETCH_SCRIPT,
     .variant = BY_DIGEST,
     .not_in = CAT_READ},
    {.name = "script",
     .arity = -2,
     .summary = "Manage scripts.",
     .since = "0.2.0",
     .subcommands = subcommands},
    {0},
};

const struct command_group script_group = {"scripting", commands};
