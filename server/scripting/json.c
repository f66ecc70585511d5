/*
 * Guards for cjson. It takes its buffers from malloc, measures them with an int, and ends the
 * process if one cannot grow; and it loses them if Lua runs out of memory meanwhile. So it is
 * called only once its work is known to fit. Its settings are put back after a script that changed
 * them.
 */
#include "server/scripting/internal.h"

enum { DEPTH_MAX = 1000, BUFFER_MAX = 1 << 29, BUFFER_KEPT = 1 << 20 };
enum { SPARSE_RATIO = 2, SPARSE_SAFE = 10 }; /* its defaults */

static size_t room_for_json(const struct vm *vm)
{
    return min_size(vm_room(vm), BUFFER_MAX);
}

/* ---- Encoding ---- */

struct estimate {
    lua_State *lua;
    const struct vm *vm;
    lua_Number bytes, room;
};

static void add_bytes(struct estimate *e, lua_Number bytes)
{
    if ((e->bytes += bytes) > e->room)
        vm_raise_no_memory(e->lua);
}

static void add_value(struct estimate *e, int index, int depth);

static void add_table(struct estimate *e, int table, int depth)
{
    lua_State *lua = e->lua;
    lua_Number count = 0, last_index = 0;
    if (depth > DEPTH_MAX || !lua_checkstack(lua, 4))
        luaL_error(lua, "Cannot serialise, excessive nesting (%d)", depth);
    for (lua_pushnil(lua); lua_next(lua, table); lua_pop(lua, 1), count++) {
        const int value = lua_gettop(lua), key = value - 1;
        if (lua_type(lua, key) == LUA_TNUMBER && lua_tonumber(lua, key) > last_index)
            last_index = lua_tonumber(lua, key);
        if (lua_type(lua, key) == LUA_TSTRING)
            add_value(e, key, depth);
        add_value(e, value, depth);
    }
    const struct vm *vm = e->vm;
    const bool too_sparse = vm->sparse_ratio > 0 && last_index > count * vm->sparse_ratio &&
                            last_index > vm->sparse_safe;
    if (!too_sparse) /* it may be an array, whose holes are spelt out */
        add_bytes(e, last_index * sizeof "null");
}

/* At the most. */
static void add_value(struct estimate *e, int index, int depth)
{
    enum { NUMBER_AND_ITS_KEY = 48, LONGEST_ESCAPE = sizeof "\\u0000" - 1 };
    add_bytes(e, NUMBER_AND_ITS_KEY);
    if (lua_type(e->lua, index) == LUA_TSTRING)
        add_bytes(e, (lua_Number)(LONGEST_ESCAPE * lua_objlen(e->lua, index)));
    else if (lua_istable(e->lua, index))
        add_table(e, index, depth + 1);
}

static int checks_value(lua_State *lua)
{
    struct vm *vm = vm_of(lua);
    struct estimate e = {lua, vm, .bytes = 0, .room = (lua_Number)room_for_json(vm)};
    if (lua_gettop(lua) == 1)
        add_value(&e, 1, 0);
    vm->json_needs_reset |= e.bytes > BUFFER_KEPT;
    return call_guarded(lua);
}

/* ---- Decoding ---- */

static int checks_text(lua_State *lua)
{
    enum { BYTES_A_VALUE = 128 }; /* at the most, besides those of a string */
    const struct slice text = slice_at(lua, 1);
    const size_t room = room_for_json(vm_of(lua));
    size_t values = text.len;
    if (text.len * (1 + BYTES_A_VALUE) > room) {
        values = 1;
        for (const char *c = text.ptr; c < text.ptr + text.len; c++)
            values += *c == ',' || *c == ':' || *c == '[' || *c == '{';
    }
    return text.len + values * BYTES_A_VALUE > room ? vm_raise_no_memory(lua) : call_guarded(lua);
}

/* ---- Settings ---- */

static int changes_setting(lua_State *lua)
{
    vm_of(lua)->json_needs_reset = true;
    return call_guarded(lua);
}

static int changes_sparseness(lua_State *lua)
{
    struct vm *vm = vm_of(lua);
    vm->sparse_ratio = 0; /* the worst, should it fail half-way */
    const int results = changes_setting(lua);
    vm->sparse_ratio = lua_tonumber(lua, -2);
    vm->sparse_safe = lua_tonumber(lua, -1);
    return results;
}

void guard_json(lua_State *lua)
{
    static const char *const settings[] = {
        "decode_invalid_numbers", "decode_max_depth", "encode_invalid_numbers",
        "encode_keep_buffer",     "encode_max_depth", "encode_number_precision",
    };
    static const char make_reset[] = "local json = ...\n"
                                     "return function()\n"
                                     "    json.decode_invalid_numbers(true)\n"
                                     "    json.decode_max_depth(1000)\n"
                                     "    json.encode_invalid_numbers(false)\n"
                                     "    json.encode_keep_buffer(false)\n"
                                     "    json.encode_keep_buffer(true)\n"
                                     "    json.encode_max_depth(1000)\n"
                                     "    json.encode_number_precision(14)\n"
                                     "    json.encode_sparse_array(false, 2, 10)\n"
                                     "end\n";
    struct vm *vm = vm_of(lua);
    vm->sparse_ratio = SPARSE_RATIO;
    vm->sparse_safe = SPARSE_SAFE;
    guard(lua, "encode", checks_value);
    guard(lua, "decode", checks_text);
    guard(lua, "encode_sparse_array", changes_sparseness);
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        guard(lua, settings[i], changes_setting);

    if (vm_compile(lua, slice_of(make_reset), "=reset") != 0)
        lua_error(lua);
    lua_pushvalue(lua, -2);
    lua_call(lua, 1, 1);
    keep(lua, KEPT_JSON_RESET);
}
