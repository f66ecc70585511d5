/*
 * What the files of the interpreter share.
 *
 * Lua reports an error, the want of memory too, by a long jump. So whatever may allocate is called
 * in protected mode, and C code there holds nothing that it would have to free.
 */
#ifndef ORDIS_SERVER_SCRIPTING_INTERNAL_H
#define ORDIS_SERVER_SCRIPTING_INTERNAL_H

#include <lauxlib.h>
#include <lua.h>

#include "server/scripting/scripts.h"

/* Values that are kept in Lua's registry, to be pushed with no lookup and no allocation. */
enum kept {
    KEPT_ERR,
    KEPT_OK,
    KEPT_DOUBLE,
    KEPT_BIG_NUMBER,
    KEPT_VERBATIM,
    KEPT_FORMAT,
    KEPT_STRING,
    KEPT_MAP,
    KEPT_SET,
    KEPT_COUNTED, /* marks an error that the statistics have counted */
    KEPT_KEYS,
    KEPT_ARGV,
    KEPT_NAMES, /* those were names */

    KEPT_GLOBALS = KEPT_NAMES, /* the table behind the read-only one that scripts see */
    KEPT_RUN,
    KEPT_LOCATE,
    KEPT_JSON_RESET,
    KEPT_VALUES,
};

/* One run of a script. */
struct run {
    struct script_run shared;
    struct call *call;
    struct script *script;
    struct script_arguments arguments;

    int64_t next_interlude; /* by the steady clock */
    bool is_busy;
    uint64_t last_old_connection; /* its id, once it is busy */

    bool has_run_out; /* of memory, though it may have caught that */
    bool is_replying;
    bool is_seeded;
    unsigned short random[3];
    char place[LUA_IDSIZE + 16]; /* of the error that ended it, if that has one */
};

struct vm {
    lua_State *lua;
    struct scripts *scripts;
    struct run *run; /* if any */
    int kept[KEPT_VALUES];

    struct reply reply;      /* to a script's command */
    struct buffer arguments; /* of that */

    lua_State *resumer; /* the last thread to resume another */

    size_t bare, settled;   /* the heap's size at first, and after the last sweep */
    unsigned cycles_wanted; /* of the collector */
    int haste;              /* how many times its usual pace that has */

    bool json_needs_reset;
    lua_Number sparse_ratio, sparse_safe; /* as cjson has them */
};

static inline struct vm *vm_of(lua_State *lua)
{
    void *vm;
    lua_getallocf(lua, &vm);
    return vm;
}

static inline void push_kept(const struct vm *vm, lua_State *lua, enum kept which)
{
    lua_rawgeti(lua, LUA_REGISTRYINDEX, vm->kept[which]);
}

/* Pops it. */
static inline void keep(lua_State *lua, enum kept which)
{
    vm_of(lua)->kept[which] = luaL_ref(lua, LUA_REGISTRYINDEX);
}

/* Pushes a field of the table at a positive index, with no metamethod, and returns its type. */
static inline int push_field(const struct vm *vm, lua_State *lua, int table, enum kept name)
{
    push_kept(vm, lua, name);
    lua_rawget(lua, table);
    return lua_type(lua, -1);
}

static inline void push_slice(lua_State *lua, struct slice bytes)
{
    lua_pushlstring(lua, bytes.ptr, bytes.len);
}

/* Of a string or a number; else empty. */
static inline struct slice slice_at(lua_State *lua, int index)
{
    struct slice bytes = {NULL, 0};
    bytes.ptr = lua_tolstring(lua, index, &bytes.len);
    return bytes.ptr ? bytes : SLICE("");
}

/* ---- vm.c ---- */

/* NULL without memory. */
struct vm *vm_new(struct scripts *s);
void vm_free(struct vm *vm);
/* As luaL_loadbuffer, but only for source text. */
int vm_compile(lua_State *lua, struct slice source, const char *name);
/* Before a run: lets it take that many bytes. */
void vm_allow(struct vm *vm, size_t allowance);
/* How many more bytes the script may take. */
size_t vm_room(const struct vm *vm);
/* The error for a script that needs more than that. */
int vm_raise_no_memory(lua_State *lua);
/* After a run or an eviction: has a sweep follow, if there is much garbage. */
void vm_tidy(struct vm *vm);
bool vm_sweep(struct vm *vm);

/* ---- run.c ---- */

/* Keeps the functions that a run needs. */
void run_open(lua_State *lua);
/* Serves other clients if the script has run long, and raises an error if it is to end. */
void run_check_time(lua_State *lua);

/* ---- sandbox.c ---- */

/* Makes the globals what scripts may see. */
void sandbox_open(lua_State *lua);
/* Whether the value is one of the read-only tables. */
bool sandbox_is_read_only(lua_State *lua, int index);
/* The error for a write to one. */
int sandbox_refuse_write(lua_State *lua);
/* Puts the table that it shows in its place, if it is. That must not get to a script. */
void sandbox_look_behind(lua_State *lua, int index);

/*
 * Puts a guard in place of the C function on top of the stack. The guard has the function's
 * upvalue, if any, and goes on with call_guarded.
 */
void guard_function(lua_State *lua, lua_CFunction checker);
/* The same for a member of the table on top of the stack. */
void guard(lua_State *lua, const char *name, lua_CFunction checker);

static inline int call_guarded(lua_State *lua)
{
    return lua_tocfunction(lua, lua_upvalueindex(2))(lua);
}

/* ---- Each guards or replaces functions of the library on top of the stack ---- */

void guard_base(lua_State *lua);
void guard_coroutine(lua_State *lua);
void guard_table(lua_State *lua);
void guard_string(lua_State *lua);
void guard_math(lua_State *lua);
void guard_bit(lua_State *lua);
void guard_json(lua_State *lua);

/* ---- api.c ---- */

/* Pushes the table `redis`. */
int api_open(lua_State *lua);

/* ---- convert.c ---- */

/* Pushes a table that has this text under that name. */
void push_wrapped(lua_State *lua, enum kept name, struct slice text);
/* Pushes one of the server's own replies as a Lua value. */
void push_reply(lua_State *lua, struct slice reply);
/* Gives the running script's call the value on top of the stack as its reply. */
void reply_with_value(lua_State *lua);
/* Counts the table at that index, which has an `err`, as an error that the call replies with. */
void count_error(lua_State *lua, int table);

#endif
