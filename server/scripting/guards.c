/*
 * The functions of Lua's libraries with which a script could, as they are, change what others see,
 * crash the server, or put itself beyond killing.
 */
#include <math.h>
#include <stdlib.h>

#include "server/scripting/internal.h"

static void replace(lua_State *lua, const char *name, lua_CFunction function)
{
    lua_pushcfunction(lua, function);
    lua_setfield(lua, -2, name);
}

/* ---- Read-only tables ---- */

static int writes_raw(lua_State *lua)
{
    return sandbox_is_read_only(lua, 1) ? sandbox_refuse_write(lua) : call_guarded(lua);
}

static int reads_raw(lua_State *lua)
{
    sandbox_look_behind(lua, 1);
    return call_guarded(lua);
}

/* `pairs` gives its upvalue, which has to be the guarded `next`. The library is on top. */
static void guard_iteration(lua_State *lua)
{
    guard(lua, "next", reads_raw);
    lua_getfield(lua, -1, "pairs");
    lua_getfield(lua, -2, "next");
    lua_setupvalue(lua, -2, 1);
    lua_pop(lua, 1);
}

/* ---- Loading ---- */

static int load_source(lua_State *lua, struct slice source, const char *name)
{
    if (vm_compile(lua, source, name) == 0)
        return 1;
    lua_pushnil(lua);
    lua_insert(lua, -2);
    return 2;
}

static int base_loadstring(lua_State *lua)
{
    const char *source = luaL_checkstring(lua, 1);
    return load_source(lua, slice_at(lua, 1), luaL_optstring(lua, 2, source));
}

/* All pieces are read first, so that no code runs in the middle of the parser. */
static int base_load(lua_State *lua)
{
    luaL_checktype(lua, 1, LUA_TFUNCTION);
    const char *name = luaL_optstring(lua, 2, "=(load)");
    luaL_Buffer source;
    luaL_buffinit(lua, &source);
    for (;;) {
        run_check_time(lua);
        lua_pushvalue(lua, 1);
        lua_call(lua, 0, 1);
        if (!lua_isnil(lua, -1) && !lua_isstring(lua, -1))
            return luaL_error(lua, "reader function must return a string");
        if (slice_at(lua, -1).len == 0)
            break;
        luaL_addvalue(&source);
    }
    lua_pop(lua, 1);
    luaL_pushresult(&source);
    return load_source(lua, slice_at(lua, -1), name);
}

/* ---- Catching errors ---- */

/* As in Redis 7, an error that is a table with an `err` is caught as that text. */
static int base_pcall(lua_State *lua)
{
    luaL_checkany(lua, 1);
    lua_pushboolean(lua, true);
    lua_insert(lua, 1);
    if (lua_pcall(lua, lua_gettop(lua) - 2, LUA_MULTRET, 0) == 0)
        return lua_gettop(lua);
    const int error = lua_gettop(lua);
    if (!lua_istable(lua, error) || push_field(vm_of(lua), lua, error, KEPT_ERR) != LUA_TSTRING)
        lua_settop(lua, error);
    lua_pushboolean(lua, false);
    lua_insert(lua, -2);
    return 2;
}

/* The error that kills a script comes from a hook, and Lua would run its handler with no hooks. */
static int handle_unless_killed(lua_State *lua)
{
    if (vm_of(lua)->run->shared.is_killed)
        return 1;
    lua_pushvalue(lua, lua_upvalueindex(1));
    lua_insert(lua, 1);
    lua_call(lua, 1, 1);
    return 1;
}

static int checks_handler(lua_State *lua)
{
    luaL_checkany(lua, 2);
    lua_settop(lua, 2);
    lua_pushcclosure(lua, handle_unless_killed, 1);
    return call_guarded(lua);
}

/* ---- The rest of the base library ---- */

/* Lua's own count of the results overflows (CVE-2025-46817). */
static int checks_result_count(lua_State *lua)
{
    luaL_checktype(lua, 1, LUA_TTABLE);
    const int64_t first = luaL_optint(lua, 2, 1);
    const int64_t last = luaL_optint(lua, 3, (int)lua_objlen(lua, 1));
    if (last - first >= LUAI_MAXCSTACK)
        return luaL_error(lua, "too many results to unpack");
    if (first <= last && last == INT32_MAX) /* and so would its loop */
        return luaL_argerror(lua, 3, "out of range");
    return call_guarded(lua);
}

/* Stopping or tuning the collector would last beyond the script. */
static int checks_collector_option(lua_State *lua)
{
    luaL_checkoption(lua, 1, "collect", (const char *const[]){"collect", "count", "step", NULL});
    run_check_time(lua);
    return call_guarded(lua);
}

void guard_base(lua_State *lua)
{
    guard(lua, "rawset", writes_raw);
    guard(lua, "setmetatable", writes_raw);
    guard(lua, "rawget", reads_raw);
    guard_iteration(lua);
    replace(lua, "loadstring", base_loadstring);
    replace(lua, "load", base_load);
    replace(lua, "pcall", base_pcall);
    guard(lua, "xpcall", checks_handler);
    guard(lua, "unpack", checks_result_count);
    guard(lua, "collectgarbage", checks_collector_option);
}

/* ---- The other libraries ---- */

/* Each coroutine counts its instructions afresh, so many short ones would never be checked. */
static int checks_time(lua_State *lua)
{
    run_check_time(lua);
    return call_guarded(lua);
}

/*
 * Lua makes room for the arguments first, and raises the want of it in the coroutine: see on_panic.
 * In one that is under way that would jump past its resumers, so that one gets no arguments.
 */
static int resume(lua_State *lua, lua_State *coroutine, int own_arguments)
{
    lua_Debug frame;
    if (coroutine && lua_status(coroutine) == 0 && lua_getstack(coroutine, 0, &frame))
        lua_settop(lua, own_arguments);
    vm_of(lua)->resumer = lua;
    return call_guarded(lua);
}

static int resumes_argument(lua_State *lua)
{
    return resume(lua, lua_tothread(lua, 1), 1);
}

static int resumes_upvalue(lua_State *lua)
{
    return resume(lua, lua_tothread(lua, lua_upvalueindex(1)), 0);
}

static int guards_wrapper(lua_State *lua)
{
    checks_time(lua);
    guard_function(lua, resumes_upvalue);
    return 1;
}

void guard_coroutine(lua_State *lua)
{
    guard(lua, "create", checks_time);
    guard(lua, "resume", resumes_argument);
    guard(lua, "wrap", guards_wrapper);
}

/* A table with thirty well-placed keys has a length of a billion, and all of those would move. */
static int checks_length(lua_State *lua)
{
    luaL_checktype(lua, 1, LUA_TTABLE);
    const size_t most = vm_of(lua)->scripts->heap.used / sizeof(lua_Number);
    luaL_argcheck(lua, lua_objlen(lua, 1) <= most, 1, "not a sequence");
    return writes_raw(lua);
}

/* It would move each of the numbers from there up to 0, which takes a minute. */
static int checks_position(lua_State *lua)
{
    if (lua_gettop(lua) == 3)
        luaL_argcheck(lua, luaL_checkint(lua, 2) >= 0, 2, "position out of bounds");
    return checks_length(lua);
}

void guard_table(lua_State *lua)
{
    guard(lua, "insert", checks_position);
    guard(lua, "remove", checks_length);
}

/* The matcher recurses for each repetition and capture, with no limit of its own. */
static int checks_pattern(lua_State *lua)
{
    enum { RECURSIONS_MAX = 1000 };
    const struct slice pattern = slice_at(lua, 2);
    size_t recursions = 0;
    for (size_t i = 0; pattern.len > RECURSIONS_MAX && i < pattern.len; i++)
        recursions += pattern.ptr[i] && strchr("?*+-()", pattern.ptr[i]);
    return recursions > RECURSIONS_MAX ? luaL_error(lua, "pattern too complex") : call_guarded(lua);
}

static int checks_pattern_unless_plain(lua_State *lua)
{
    return lua_toboolean(lua, 4) ? call_guarded(lua) : checks_pattern(lua);
}

/* It copies a byte at a time, and would take seconds to run out of memory, or to repeat nothing. */
static int checks_repetitions(lua_State *lua)
{
    size_t len;
    luaL_checklstring(lua, 1, &len);
    const int times = luaL_checkint(lua, 2);
    if (len == 0) {
        lua_settop(lua, 1);
        return 1;
    }
    if (times > 0 && (size_t)times > vm_room(vm_of(lua)) / len)
        return vm_raise_no_memory(lua);
    return call_guarded(lua);
}

void guard_string(lua_State *lua)
{
    guard(lua, "find", checks_pattern_unless_plain);
    guard(lua, "match", checks_pattern);
    guard(lua, "gmatch", checks_pattern);
    guard(lua, "gfind", checks_pattern);
    guard(lua, "gsub", checks_pattern);
    guard(lua, "rep", checks_repetitions);
}

/* Each run has its own generator. After the same seed, it gives the numbers that Redis's does. */
static void seed(struct run *run, uint32_t n)
{
    enum { AS_SRAND48 = 0x330e };
    run->random[0] = AS_SRAND48;
    run->random[1] = (unsigned short)n;
    run->random[2] = (unsigned short)(n >> 16);
    run->is_seeded = true;
}

static int math_randomseed(lua_State *lua)
{
    seed(vm_of(lua)->run, (uint32_t)luaL_checkint(lua, 1));
    return 0;
}

static int math_random(lua_State *lua)
{
    struct run *run = vm_of(lua)->run;
    const int argc = lua_gettop(lua);
    if (argc > 2)
        return luaL_error(lua, "wrong number of arguments");
    if (!run->is_seeded) {
        const uint64_t bits = random_next(&run->call->env->random);
        memcpy(run->random, &bits, sizeof run->random);
        run->is_seeded = true;
    }
    const lua_Number unit = (lua_Number)(nrand48(run->random) % INT32_MAX) / INT32_MAX;
    if (argc == 0) {
        lua_pushnumber(lua, unit);
        return 1;
    }
    const lua_Number low = argc == 2 ? luaL_checkint(lua, 1) : 1, high = luaL_checkint(lua, argc);
    luaL_argcheck(lua, low <= high, argc, "interval is empty");
    lua_pushnumber(lua, low + floor(unit * (high - low + 1)));
    return 1;
}

void guard_math(lua_State *lua)
{
    replace(lua, "random", math_random);
    replace(lua, "randomseed", math_randomseed);
}

/* A width of -2^31 overflows its buffer (CVE-2024-31449). Eight digits is the most it gives. */
static int checks_width(lua_State *lua)
{
    enum { DIGITS = 8 };
    if (lua_gettop(lua) < 2)
        return call_guarded(lua);
    const lua_Number width = luaL_checknumber(lua, 2);
    if (!(fabs(width) <= DIGITS)) {
        lua_pushinteger(lua, width < 0 ? -DIGITS : DIGITS);
        lua_replace(lua, 2);
    }
    return call_guarded(lua);
}

void guard_bit(lua_State *lua)
{
    guard(lua, "tohex", checks_width);
}
