/* One run of a script: its arguments, its time, and the error that may end it. */
#include <inttypes.h>
#include <stdio.h>

#include "server/exec/batch.h"
#include "server/exec/client.h"
#include "server/net/interlude.h"
#include "server/scripting/internal.h"

/* ---- Time ---- */

enum { INSTRUCTIONS_A_CHECK = 1000, BETWEEN_INTERLUDES = 10 * MILLISECOND };

/* The script's time stands still, and its request lies in the executor's batch. */
static void serve_others(const struct scripts *s, const struct run *run)
{
    struct executor *x = s->executor;
    struct batch *const own = x->batch;
    const struct clock frozen = x->env->clock;
    if ((x->batch = batch_new(&x->env->work)))
        interlude_serve(s->listeners, &run->shared.client->connection, run->last_old_connection);
    batch_free(x->batch);
    x->batch = own;
    x->env->clock = frozen;
}

static void become_busy(struct scripts *s, struct run *run)
{
    struct env *env = s->executor->env;
    run->is_busy = true;
    run->last_old_connection = s->executor->connections->last_id;
    s->stats.busy++;
    notice_limited(&env->notices, LEVEL_WARNING,
                   "script %s has run for %" PRId64 " ms, and clients are told that the server is "
                   "busy. SCRIPT KILL or SHUTDOWN NOSAVE ends it",
                   run->script->digest.text, env->settings.busy_threshold);
}

static void on_count(lua_State *lua, lua_Debug *where)
{
    (void)where;
    run_check_time(lua);
}

void run_check_time(lua_State *lua)
{
    struct vm *vm = vm_of(lua);
    struct run *run = vm->run;
    if (!run)
        return;
    if (!run->shared.is_killed && microseconds(CLOCK_MONOTONIC) >= run->next_interlude) {
        if (!run->is_busy)
            become_busy(vm->scripts, run);
        serve_others(vm->scripts, run);
        run->next_interlude = microseconds(CLOCK_MONOTONIC) + BETWEEN_INTERLUDES;
    }
    if (run->shared.is_killed) { /* it may catch this, so every instruction raises it again */
        lua_sethook(lua, on_count, LUA_MASKCOUNT, 1);
        lua_sethook(vm->lua, on_count, LUA_MASKCOUNT, 1);
        luaL_error(lua, "killed");
    }
}

/* ---- In protected mode ---- */

static void set_global_array(lua_State *lua, enum kept name, const struct slice *items, size_t n)
{
    push_kept(vm_of(lua), lua, name);
    lua_createtable(lua, (int)min_size(n, INT32_MAX), 0);
    for (size_t i = 0; i < n; i++) {
        push_slice(lua, items[i]);
        lua_rawseti(lua, -2, (int)(i + 1));
    }
    lua_rawset(lua, -3);
}

/* The messages that the script published to its own client come before its reply. */
static void restart_reply(struct run *run)
{
    struct call *c = run->call;
    if (run->is_replying || c->client->transaction.running)
        return;
    run->is_replying = true;
    c->reply_start = buffer_length(&c->reply->out);
    c->reply_limit = c->reply_start + (size_t)c->env->settings.max_reply;
}

static int run_script(lua_State *lua)
{
    const struct vm *vm = vm_of(lua);
    struct run *run = vm->run;
    const struct script_arguments *a = &run->arguments;
    push_kept(vm, lua, KEPT_GLOBALS);
    set_global_array(lua, KEPT_KEYS, a->items, a->keys);
    set_global_array(lua, KEPT_ARGV, a->items + a->keys, a->count - a->keys);
    lua_rawgeti(lua, LUA_REGISTRYINDEX, run->script->function);
    lua_call(lua, 0, 1);
    if (run->shared.is_killed)
        run_check_time(lua);
    restart_reply(run);
    reply_with_value(lua);
    return 0;
}

/* The handler of errors: notes the innermost line of Lua, while the stack is still there. */
static int locate(lua_State *lua)
{
    struct run *run = vm_of(lua)->run;
    lua_Debug frame;
    for (int level = 1; lua_getstack(lua, level, &frame); level++) {
        if (lua_getinfo(lua, "Sl", &frame) && frame.currentline >= 0) {
            snprintf(run->place, sizeof run->place, "%.*s:%d", LUA_IDSIZE, frame.source,
                     frame.currentline);
            break;
        }
    }
    return 1;
}

void run_open(lua_State *lua)
{
    lua_pushcfunction(lua, run_script);
    keep(lua, KEPT_RUN);
    lua_pushcfunction(lua, locate);
    keep(lua, KEPT_LOCATE);
}

/* ---- Errors. Nothing here has Lua allocate. ---- */

static bool is_text_with(lua_State *lua, int error, const char *words)
{
    return lua_type(lua, error) == LUA_TSTRING && strstr(lua_tostring(lua, error), words);
}

/* The error is at that index. Returns whether it is a table with an `err`. */
static bool describe_error(struct vm *vm, int error, struct buffer *text)
{
    lua_State *lua = vm->lua;
    const int type = lua_type(lua, error);
    if (type == LUA_TTABLE && push_field(vm, lua, error, KEPT_ERR) == LUA_TSTRING) {
        buffer_append(text, slice_at(lua, -1));
        return true;
    }
    buffer_append(text, SLICE("ERR "));
    if (type == LUA_TSTRING) {
        buffer_append(text, slice_at(lua, error));
        vm->scripts->stats.recursed_too_far += is_text_with(lua, error, "stack overflow");
    } else if (type == LUA_TNUMBER) {
        buffer_printf(text, LUA_NUMBER_FMT, lua_tonumber(lua, error));
    } else if (type == LUA_TBOOLEAN) {
        buffer_append(text, lua_toboolean(lua, error) ? SLICE("true") : SLICE("false"));
    } else {
        buffer_append(text, type == LUA_TTABLE ? SLICE("unknown error")
                                               : slice_of(lua_typename(lua, type)));
    }
    return false;
}

static void reply_with_error(struct vm *vm, int status)
{
    const struct run *run = vm->run;
    struct call *c = run->call;
    struct buffer text = {.heap = &c->env->work};
    const int error = lua_gettop(vm->lua);
    /* One that was caught and raised again, as by coroutine.wrap, is a plain text. */
    const bool lacks_memory =
        status == LUA_ERRMEM ||
        (run->has_run_out && is_text_with(vm->lua, error, "not enough memory"));
    bool is_table = false;
    if (run->shared.is_killed) {
        buffer_append(&text, SLICE("ERR Script killed by user with SCRIPT KILL..."));
    } else if (lacks_memory) {
        vm->scripts->stats.out_of_memory++;
        buffer_printf(&text, "OOM the script needs more than max-script-memory (%" PRId64 " bytes)",
                      c->env->settings.max_script_memory);
    } else {
        is_table = describe_error(vm, error, &text);
    }
    if (run->place[0])
        buffer_printf(&text, " script: %s, on %s.", run->script->digest.text, run->place);

    buffer_truncate(&c->reply->out, c->reply_start);
    if (text.failed) {
        call_no_memory(c);
    } else if (call_fits(c, buffer_length(&text))) {
        reply_simple(c->reply, '-', buffer_slice(&text));
        count_error(vm->lua, is_table ? error : 0);
    }
    buffer_fini(&text);
}

/* ---- From start to end ---- */

void scripts_run(struct scripts *s, struct call *c, struct script *script, bool read_only,
                 struct script_arguments arguments)
{
    struct executor *x = s->executor;
    struct vm *vm = s->vm;
    lua_State *lua = vm->lua;
    const int64_t patience = c->env->settings.busy_threshold;
    struct run run = {
        .shared = {.client = c->client,
                   .database = c->client->database,
                   .reply = &vm->reply,
                   .is_read_only = read_only || script->shebang.no_writes,
                   .may_exceed_maxmemory = script->shebang.allow_oom,
                   .changes_before = journal_uncommitted(x->journal),
                   .is_killed = x->journal->abandoned},
        .call = c,
        .script = script,
        .arguments = arguments,
        .next_interlude = patience > 0 ? clock_after(&c->env->clock, patience) : INT64_MAX,
    };
    x->script = &run.shared;
    vm_allow(vm, (size_t)c->env->settings.max_script_memory);
    vm->run = &run;
    vm->reply.resp3 = false;
    lua_sethook(lua, on_count, LUA_MASKCOUNT, INSTRUCTIONS_A_CHECK);

    push_kept(vm, lua, KEPT_LOCATE);
    push_kept(vm, lua, KEPT_RUN);
    const int status = lua_pcall(lua, 0, 0, 1);
    s->heap.limit = 0;
    if (status != 0) {
        restart_reply(&run);
        reply_with_error(vm, status);
    }
    lua_settop(lua, 0);
    x->script = NULL;
    vm->run = NULL;

    script->has_used_order |= run.shared.has_used_order;
    script_cache_touch(&s->cache, script);
    if (!c->client->transaction.running)
        journal_confirm_messages(x->journal);
    vm_tidy(vm);
}
