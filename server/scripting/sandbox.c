/*
 * What a script can reach. Only what is listed here is copied out of Lua's libraries, so one that
 * has gained a function shows no more than before.
 *
 * Lua has no read-only tables. So a script sees an empty table in place of each, whose metatable
 * reads from the real one and refuses to write:
 *
 *     globals {} --__index--> { redis = {} --__index--> { call = ... }, ... } --__index--> an error
 *
 * The functions that pass metatables by are guarded; see guards.c.
 */
#include "server/scripting/internal.h"

/* These need lua.h first. */
#include <lua-bitop.h>
#include <lua-cjson.h>
#include <lualib.h>

/* ---- Read-only tables ---- */

int sandbox_refuse_write(lua_State *lua)
{
    return luaL_error(lua, "Attempt to modify a readonly table");
}

static int refuse_unknown_global(lua_State *lua)
{
    return luaL_error(lua, "Script attempted to access nonexistent global variable '%s'",
                      lua_isstring(lua, 2) ? lua_tostring(lua, 2) : luaL_typename(lua, 2));
}

bool sandbox_is_read_only(lua_State *lua, int index)
{
    if (!luaL_getmetafield(lua, index, "__newindex"))
        return false;
    const bool refuses = lua_tocfunction(lua, -1) == sandbox_refuse_write;
    lua_pop(lua, 1);
    return refuses;
}

void sandbox_look_behind(lua_State *lua, int index)
{
    if (sandbox_is_read_only(lua, index) && luaL_getmetafield(lua, index, "__index"))
        lua_replace(lua, index);
}

/* Replaces the table on top of the stack. getmetatable is to give the value at index `mask`. */
static void make_read_only(lua_State *lua, int mask)
{
    lua_newtable(lua);
    lua_createtable(lua, 0, 3);
    lua_pushvalue(lua, -3);
    lua_setfield(lua, -2, "__index");
    lua_pushcfunction(lua, sandbox_refuse_write);
    lua_setfield(lua, -2, "__newindex");
    lua_pushvalue(lua, mask ? mask : -2);
    lua_setfield(lua, -2, "__metatable");
    lua_setmetatable(lua, -2);
    lua_replace(lua, -2);
}

void guard_function(lua_State *lua, lua_CFunction checker)
{
    if (!lua_getupvalue(lua, -1, 1))
        lua_pushnil(lua);
    lua_insert(lua, -2);
    lua_pushcclosure(lua, checker, 2);
}

void guard(lua_State *lua, const char *name, lua_CFunction checker)
{
    lua_getfield(lua, -1, name);
    guard_function(lua, checker);
    lua_setfield(lua, -2, name);
}

/* ---- Libraries ---- */

static int open_base(lua_State *lua)
{
    luaopen_base(lua);
    lua_pushvalue(lua, LUA_GLOBALSINDEX);
    return 1;
}

static int open_coroutine(lua_State *lua)
{
    lua_getglobal(lua, LUA_COLIBNAME); /* the base library has opened it */
    return 1;
}

struct library {
    const char *name;
    lua_CFunction open;
    const char *members; /* NULL for all */
    void (*guard)(lua_State *lua);
};

static const struct library base = {
    "_G", open_base,
    "_VERSION assert collectgarbage error gcinfo getmetatable ipairs load loadstring next pairs "
    "pcall rawequal rawget rawset select setmetatable tonumber tostring type unpack xpcall",
    guard_base};

static const struct library libraries[] = {
    {"coroutine", open_coroutine, "create resume running status wrap yield", guard_coroutine},
    {"table", luaopen_table, "concat foreach foreachi getn insert maxn remove sort", guard_table},
    {"string", luaopen_string,
     "byte char dump find format gfind gmatch gsub len lower match rep reverse sub upper",
     guard_string},
    {"math", luaopen_math,
     "abs acos asin atan atan2 ceil cos cosh deg exp floor fmod frexp huge ldexp log log10 "
     "max min mod modf pi pow rad sin sinh sqrt tan tanh",
     guard_math},
    {"bit", luaopen_bit, "arshift band bnot bor bswap bxor lshift rol ror rshift tobit tohex",
     guard_bit},
    {"cjson", luaopen_cjson,
     "_NAME _VERSION decode decode_invalid_numbers decode_max_depth encode "
     "encode_invalid_numbers encode_keep_buffer encode_max_depth encode_number_precision "
     "encode_sparse_array null",
     guard_json},
    {"redis", api_open, NULL, NULL},
};

/* Replaces the table on top of the stack with one that has only these members. */
static void select_members(lua_State *lua, const char *names)
{
    lua_newtable(lua);
    for (size_t len; (len = strcspn(names, " ")) > 0; names += len + (names[len] == ' ')) {
        lua_pushlstring(lua, names, len);
        lua_pushvalue(lua, -1);
        lua_rawget(lua, -4);
        lua_rawset(lua, -3);
    }
    lua_replace(lua, -2);
}

static void push_library(lua_State *lua, const struct library *library)
{
    lua_pushcfunction(lua, library->open);
    lua_call(lua, 0, 1);
    if (library->members)
        select_members(lua, library->members);
    if (library->guard)
        library->guard(lua);
}

/* ("text"):find(...) is to use the guarded library, which is on top of the stack. */
static void set_string_methods(lua_State *lua, int mask)
{
    lua_pushliteral(lua, "");
    lua_createtable(lua, 0, 2);
    lua_pushvalue(lua, -3);
    lua_setfield(lua, -2, "__index");
    lua_pushvalue(lua, mask);
    lua_setfield(lua, -2, "__metatable");
    lua_setmetatable(lua, -2);
    lua_pop(lua, 1);
}

void sandbox_open(lua_State *lua)
{
    lua_newtable(lua);
    make_read_only(lua, 0); /* an empty one, which is its own mask */
    const int mask = lua_gettop(lua), globals = mask + 1;

    push_library(lua, &base);
    for (const struct library *l = libraries; l < libraries + COUNT_OF(libraries); l++) {
        push_library(lua, l);
        if (l->open == luaopen_string)
            set_string_methods(lua, mask);
        make_read_only(lua, mask);
        lua_setfield(lua, globals, l->name);
    }
    lua_createtable(lua, 0, 1);
    lua_pushcfunction(lua, refuse_unknown_global);
    lua_setfield(lua, -2, "__index");
    lua_setmetatable(lua, globals);

    lua_pushvalue(lua, globals);
    make_read_only(lua, mask);
    lua_pushvalue(lua, -1);
    lua_setfield(lua, globals, base.name);
    lua_replace(lua, LUA_GLOBALSINDEX);
    keep(lua, KEPT_GLOBALS);
    lua_pop(lua, 1);
}
