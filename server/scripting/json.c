/*
 * Guards for cjson. It takes its buffers from malloc, measures them with an int, and ends the
 * process if one cannot grow; and it loses them if Lua runs out of memory meanwhile. So it is
 * called only once its work is known to fit. Its settings are put back after a script that changed
 * them.
 */
#include <math.h>

#include "server/scripting/internal.h"

enum { DEPTH_MAX = 1000, BUFFER_MAX = 1 << 29, BUFFER_KEPT = 1 << 20 };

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
    /* It may be an array, whose holes are spelt out, unless there are too many. */
    const struct vm *vm = e->vm;
    if (vm->sparse_ratio > 0)
        last_index = fmin(last_index, fmax(count * vm->sparse_ratio, vm->sparse_safe));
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

enum { BYTES_AN_ELEMENT = 48, BYTES_A_QUOTE = 32, BYTES_A_FIELD = 128, BYTES_A_TABLE = 128 };

/* At the most. */
static size_t decoded_size(struct slice text)
{
    size_t bytes = text.len + BYTES_AN_ELEMENT;
    for (const char *c = text.ptr; c < text.ptr + text.len; c++) {
        if (*c == ',')
            bytes += BYTES_AN_ELEMENT;
        else if (*c == '"')
            bytes += BYTES_A_QUOTE;
        else if (*c == ':')
            bytes += BYTES_A_FIELD;
        else if (*c == '[' || *c == '{')
            bytes += BYTES_A_TABLE;
    }
    return bytes;
}

static int checks_text(lua_State *lua)
{
    enum { SLOTS_A_LEVEL = 3 };
    const struct slice text = slice_at(lua, 1);
    const size_t slots_left = LUAI_MAXCSTACK - (size_t)lua_gettop(lua);
    lua_checkstack(lua, (int)min_size(SLOTS_A_LEVEL * (text.len + 1), slots_left));

    const size_t room = room_for_json(vm_of(lua));
    const bool fits = (text.len + 1) * (1 + BYTES_A_TABLE) <= room || decoded_size(text) <= room;
    return fits ? call_guarded(lua) : vm_raise_no_memory(lua);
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
    guard(lua, "encode", checks_value);
    guard(lua, "decode", checks_text);
    guard(lua, "encode_sparse_array", changes_sparseness);
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        guard(lua, settings[i], changes_setting);

    if (vm_compile(lua, slice_of(make_reset), "=reset") != 0)
        lua_error(lua);
    lua_pushvalue(lua, -2);
    lua_call(lua, 1, 1);
    lua_pushvalue(lua, -1);
    lua_call(lua, 0, 0); /* so that the guards know the settings */
    keep(lua, KEPT_JSON_RESET);
}
