/* The table `redis`. */
#include <math.h>
#include <stdio.h>

#include "server/exec/acl.h"
#include "server/exec/dispatch.h"
#include "server/scripting/internal.h"

enum replication_flag { REPL_NONE, REPL_AOF, REPL_REPLICA, REPL_ALL };

static int give_error(lua_State *lua, const char *text)
{
    push_wrapped(lua, KEPT_ERR, slice_of(text));
    return 1;
}

static int raise_error(lua_State *lua, const char *text)
{
    give_error(lua, text);
    return lua_error(lua);
}

/* ---- Commands ---- */

/* With all its digits, where Lua's own text for it has fourteen. */
static struct slice format_number(char to[NUMBER_TEXT_MAX], lua_Number n)
{
    if (n != 0 && fabs(n) < 1e17 && n == (lua_Number)(int64_t)n)
        return number_format(to, (int64_t)n);
    return (struct slice){to, (size_t)snprintf(to, NUMBER_TEXT_MAX, "%.17g", n)};
}

/* The function's arguments as a request. Returns NULL, or the error that they earn. */
static const char *read_request(lua_State *lua, struct slice **request)
{
    const size_t argc = (size_t)lua_gettop(lua);
    if (argc == 0)
        return "ERR Please specify at least one argument for this redis lib call";
    struct slice *argv = *request =
        (void *)buffer_room(&vm_of(lua)->arguments, argc * (sizeof *argv + NUMBER_TEXT_MAX));
    if (!argv) {
        vm_raise_no_memory(lua);
        return OOM_ERROR;
    }
    char *const digits = (char *)(argv + argc);
    for (size_t i = 0; i < argc; i++) {
        const int index = (int)i + 1, type = lua_type(lua, index);
        if (type == LUA_TSTRING)
            argv[i] = slice_at(lua, index);
        else if (type == LUA_TNUMBER)
            argv[i] = format_number(digits + i * NUMBER_TEXT_MAX, lua_tonumber(lua, index));
        else
            return "ERR Lua redis lib command arguments must be strings or integers";
    }
    return NULL;
}

/* Pushes the reply, and returns whether that is an error. */
static bool run_command(lua_State *lua)
{
    struct vm *vm = vm_of(lua);
    const size_t argc = (size_t)lua_gettop(lua);
    struct slice *argv;
    const char *error = read_request(lua, &argv);
    if (error)
        return give_error(lua, error);

    run_check_time(lua);
    buffer_reset(&vm->reply.out, SIZE_MAX);
    dispatch_from_script(vm->scripts->executor, argv, argc);
    if (vm->reply.out.failed)
        return vm_raise_no_memory(lua);
    const struct slice reply = buffer_slice(&vm->reply.out);
    push_reply(lua, reply);
    return reply.ptr[0] == '-';
}

static int redis_call(lua_State *lua)
{
    return run_command(lua) ? lua_error(lua) : 1;
}

static int redis_pcall(lua_State *lua)
{
    run_command(lua);
    return 1;
}

static int redis_acl_check_cmd(lua_State *lua)
{
    struct call c = call_for_script(vm_of(lua)->scripts->executor);
    struct slice *argv;
    const char *error = read_request(lua, &argv);
    if (error)
        return raise_error(lua, error);
    call_aim(&c, argv, (size_t)lua_gettop(lua));
    if (!c.command)
        return raise_error(lua, "ERR Invalid command passed to redis.acl_check_cmd()");
    if (!command_takes(c.command, c.argc))
        return raise_error(lua, "ERR Wrong number of args for redis.acl_check_cmd()");
    lua_pushboolean(lua, access_judge(call_sender(&c)->user, &c).denial == ALLOWED);
    return 1;
}

static int redis_setresp(lua_State *lua)
{
    if (lua_gettop(lua) != 1)
        return raise_error(lua, "ERR redis.setresp() requires one argument.");
    const lua_Number version = lua_tonumber(lua, 1);
    if (version != 2 && version != 3)
        return raise_error(lua, "ERR RESP version must be 2 or 3.");
    vm_of(lua)->reply.resp3 = version == 3;
    return 0;
}

/* ---- Replies ---- */

static bool has_one_string(lua_State *lua)
{
    return lua_gettop(lua) == 1 && lua_type(lua, 1) == LUA_TSTRING;
}

static const char NOT_ONE_STRING[] = "ERR wrong number or type of arguments";

static int redis_status_reply(lua_State *lua)
{
    if (!has_one_string(lua))
        return give_error(lua, NOT_ONE_STRING);
    push_wrapped(lua, KEPT_OK, slice_at(lua, 1));
    return 1;
}

/* The first of several words is the error's code. */
static int redis_error_reply(lua_State *lua)
{
    if (!has_one_string(lua))
        return give_error(lua, NOT_ONE_STRING);
    struct slice text = slice_at(lua, 1);
    text = slice_skip(text, slice_starts_with(text, SLICE("-")));
    while (text.len > 0 && (text.ptr[text.len - 1] == '\r' || text.ptr[text.len - 1] == '\n'))
        text.len--;
    lua_pushstring(lua, memchr(text.ptr, ' ', text.len) ? "" : "ERR ");
    push_slice(lua, text);
    lua_concat(lua, 2);
    push_wrapped(lua, KEPT_ERR, slice_at(lua, -1));
    return 1;
}

/* ---- The rest ---- */

static int redis_sha1hex(lua_State *lua)
{
    if (lua_gettop(lua) != 1)
        return raise_error(lua, "ERR wrong number of arguments");
    lua_pushstring(lua, digest_of(slice_at(lua, 1)).text);
    return 1;
}

static int redis_log(lua_State *lua)
{
    enum { SHOWN_BYTES = 800 };
    const int argc = lua_gettop(lua);
    if (argc < 2)
        return raise_error(lua, "ERR redis.log() requires two arguments or more.");
    if (!lua_isnumber(lua, 1))
        return raise_error(lua, "ERR First argument must be a number (log level).");
    const lua_Number level = lua_tonumber(lua, 1);
    if (!(level >= LEVEL_DEBUG && level <= LEVEL_WARNING))
        return raise_error(lua, "ERR Invalid debug level.");
    if (level < (lua_Number)vm_of(lua)->scripts->executor->env->settings.loglevel)
        return 0;

    char line[SHOWN_BYTES] = "";
    for (size_t i = 2, len = 0; i <= (size_t)argc && len < sizeof line; i++)
        if (lua_isstring(lua, (int)i))
            len += (size_t)snprintf(line + len, sizeof line - len, " %.*s", SHOWN_BYTES,
                                    lua_tostring(lua, (int)i));
    notice_limited(&vm_of(lua)->scripts->executor->env->notices, (enum notice_level)level,
                   "a script says:%s", line);
    return 0;
}

/* Effects are always what is replicated. */
static int redis_replicate_commands(lua_State *lua)
{
    lua_pushboolean(lua, true);
    return 1;
}

static int redis_set_repl(lua_State *lua)
{
    if (lua_gettop(lua) != 1 || lua_tonumber(lua, 1) != REPL_ALL)
        return raise_error(lua, "ERR Invalid replication flags. Every write goes to the log and to "
                                "the replicas, so only REPL_ALL can be set.");
    return 0;
}

int api_open(lua_State *lua)
{
    static const luaL_Reg functions[] = {
        {"call", redis_call},
        {"pcall", redis_pcall},
        {"acl_check_cmd", redis_acl_check_cmd},
        {"setresp", redis_setresp},
        {"status_reply", redis_status_reply},
        {"error_reply", redis_error_reply},
        {"sha1hex", redis_sha1hex},
        {"log", redis_log},
        {"replicate_commands", redis_replicate_commands},
        {"set_repl", redis_set_repl},
        {NULL, NULL},
    };
    static const struct {
        const char *name;
        int value;
    } constants[] = {
        {"LOG_DEBUG", LEVEL_DEBUG},   {"LOG_VERBOSE", LEVEL_VERBOSE},
        {"LOG_NOTICE", LEVEL_NOTICE}, {"LOG_WARNING", LEVEL_WARNING},
        {"REPL_NONE", REPL_NONE},     {"REPL_AOF", REPL_AOF},
        {"REPL_SLAVE", REPL_REPLICA}, {"REPL_REPLICA", REPL_REPLICA},
        {"REPL_ALL", REPL_ALL},       {"REDIS_VERSION_NUM", REDIS_VERSION_NUMBER},
    };
    lua_newtable(lua);
    luaL_register(lua, NULL, functions);
    for (size_t i = 0; i < COUNT_OF(constants); i++) {
        lua_pushinteger(lua, constants[i].value);
        lua_setfield(lua, -2, constants[i].name);
    }
    lua_pushliteral(lua, REDIS_VERSION);
    lua_setfield(lua, -2, "REDIS_VERSION");
    return 1;
}
