/* Between replies and Lua values, by Redis's rules. */
#include <math.h>

#include "server/scripting/internal.h"

/* ---- From a reply ---- */

void push_wrapped(lua_State *lua, enum kept name, struct slice text)
{
    lua_createtable(lua, 0, 1);
    push_kept(vm_of(lua), lua, name);
    push_slice(lua, text);
    lua_rawset(lua, -3);
}

/* Replaces the value on top of the stack with a table that has it under that name. */
static void wrap(lua_State *lua, enum kept name)
{
    lua_createtable(lua, 0, 1);
    push_kept(vm_of(lua), lua, name);
    lua_pushvalue(lua, -3);
    lua_rawset(lua, -3);
    lua_replace(lua, -2);
}

static struct slice take_line(struct slice *reply)
{
    const char *const end = memchr(reply->ptr, '\r', reply->len);
    const struct slice line = slice_take(*reply, (size_t)(end - reply->ptr));
    *reply = slice_skip(*reply, line.len + 2);
    return line;
}

static struct slice take_bulk(struct slice *reply, int64_t len)
{
    const struct slice bytes = slice_take(*reply, (size_t)len);
    *reply = slice_skip(*reply, bytes.len + 2);
    return bytes;
}

static void push_next(lua_State *lua, struct slice *reply);

static void push_aggregate(lua_State *lua, char type, int count, struct slice *reply)
{
    luaL_checkstack(lua, 6, "too deep a reply");
    lua_createtable(lua, type == '*' ? count : 0, type == '*' ? 0 : count);
    for (int i = 1; i <= count; i++) {
        push_next(lua, reply);
        if (type == '*') {
            lua_rawseti(lua, -2, i);
            continue;
        }
        if (type == '%')
            push_next(lua, reply);
        else
            lua_pushboolean(lua, true);
        lua_rawset(lua, -3);
    }
    if (type != '*')
        wrap(lua, type == '%' ? KEPT_MAP : KEPT_SET);
}

static void push_verbatim(lua_State *lua, struct slice bytes)
{
    push_wrapped(lua, KEPT_FORMAT, slice_take(bytes, 3));
    push_kept(vm_of(lua), lua, KEPT_STRING);
    push_slice(lua, slice_skip(bytes, 4));
    lua_rawset(lua, -3);
    wrap(lua, KEPT_VERBATIM);
}

/* For a type whose first line is a number. */
static void push_counted(lua_State *lua, char type, int64_t n, struct slice *reply)
{
    if (type == ':')
        lua_pushnumber(lua, (lua_Number)n);
    else if (n < 0)
        lua_pushboolean(lua, false);
    else if (type == '$')
        push_slice(lua, take_bulk(reply, n));
    else if (type == '=')
        push_verbatim(lua, take_bulk(reply, n));
    else
        push_aggregate(lua, type, (int)n, reply);
}

static void push_next(lua_State *lua, struct slice *reply)
{
    const char type = reply->ptr[0];
    const struct slice text = slice_skip(take_line(reply), 1);
    int64_t n = 0;
    double d = 0;
    switch (type) {
    case '+':
        push_wrapped(lua, KEPT_OK, text);
        break;
    case '-':
        push_wrapped(lua, KEPT_ERR, text);
        push_kept(vm_of(lua), lua, KEPT_COUNTED);
        lua_pushboolean(lua, true);
        lua_rawset(lua, -3);
        break;
    case '_':
        lua_pushnil(lua);
        break;
    case ',':
        number_parse_double(text, &d);
        lua_pushnumber(lua, d);
        wrap(lua, KEPT_DOUBLE);
        break;
    default:
        number_parse(text, &n);
        push_counted(lua, type, n, reply);
    }
}

void push_reply(lua_State *lua, struct slice reply)
{
    push_next(lua, &reply);
}

/* ---- To a reply. No metamethod is called. ---- */

enum { REPLY_DEPTH_MAX = 1000, STACK_A_LEVEL = 6 };

struct conversion {
    struct vm *vm;
    lua_State *lua;
    struct call *call;
    size_t depth;
};

void count_error(lua_State *lua, int table)
{
    const struct vm *vm = vm_of(lua);
    const struct call *c = vm->run->call;
    const bool is_counted = table && push_field(vm, lua, table, KEPT_COUNTED) == LUA_TBOOLEAN;
    c->executor->stats.error_replies += !is_counted;
    c->entry->failed++;
}

/* Each converts the value at an index, and returns false if the call has got an error instead. */
static bool convert(struct conversion *to, int index);

static bool convert_array(struct conversion *to, int table)
{
    lua_State *lua = to->lua;
    int count = 0;
    for (; lua_rawgeti(lua, table, count + 1), !lua_isnil(lua, -1); lua_pop(lua, 1))
        count++;
    reply_array(to->call->reply, (size_t)count);
    for (int i = 1; i <= count; i++) {
        lua_rawgeti(lua, table, i);
        if (!convert(to, lua_gettop(lua)))
            return false;
        lua_pop(lua, 1);
    }
    return true;
}

static bool convert_pairs(struct conversion *to, int table, bool with_values)
{
    lua_State *lua = to->lua;
    size_t count = 0;
    for (lua_pushnil(lua); lua_next(lua, table); lua_pop(lua, 1))
        count++;
    (with_values ? reply_map : reply_set)(to->call->reply, count);
    for (lua_pushnil(lua); lua_next(lua, table); lua_pop(lua, 1)) {
        const int value = lua_gettop(lua);
        if (!convert(to, value - 1) || (with_values && !convert(to, value)))
            return false;
    }
    return true;
}

static bool convert_line(struct conversion *to, char type)
{
    const struct slice text = slice_at(to->lua, -1);
    if (!call_fits(to->call, text.len))
        return false;
    reply_simple(to->call->reply, type, text);
    return true;
}

static void convert_double(struct conversion *to)
{
    const double d = lua_tonumber(to->lua, -1);
    if (!isnan(d))
        reply_double(to->call->reply, d);
    else if (to->call->reply->resp3)
        reply_simple(to->call->reply, ',', SLICE("nan"));
    else
        reply_text(to->call->reply, "nan");
}

/* Whether the table on top of the stack has a `format` and a `string`, which are then pushed. */
static bool has_verbatim_parts(const struct conversion *to)
{
    const int table = lua_gettop(to->lua);
    return push_field(to->vm, to->lua, table, KEPT_FORMAT) == LUA_TSTRING &&
           push_field(to->vm, to->lua, table, KEPT_STRING) == LUA_TSTRING;
}

static bool convert_verbatim(struct conversion *to)
{
    const struct slice name = slice_take(slice_at(to->lua, -2), 3), text = slice_at(to->lua, -1);
    char format[3] = {' ', ' ', ' '};
    memcpy(format, name.ptr, name.len);
    if (!call_fits(to->call, text.len))
        return false;
    reply_verbatim_as(to->call->reply, format, text);
    return true;
}

/* Pushes the field in place of whatever lies above `top`. */
static bool has(const struct conversion *to, int table, int top, enum kept name, int type)
{
    lua_settop(to->lua, top);
    return push_field(to->vm, to->lua, table, name) == type;
}

static bool convert_table(struct conversion *to, int table)
{
    const int top = lua_gettop(to->lua);
    if (has(to, table, top, KEPT_ERR, LUA_TSTRING)) {
        if (!convert_line(to, '-'))
            return false;
        if (to->depth == 1)
            count_error(to->lua, table);
        return true;
    }
    if (has(to, table, top, KEPT_OK, LUA_TSTRING))
        return convert_line(to, '+');
    if (has(to, table, top, KEPT_DOUBLE, LUA_TNUMBER)) {
        convert_double(to);
        return true;
    }
    if (has(to, table, top, KEPT_BIG_NUMBER, LUA_TSTRING))
        return convert_line(to, '(');
    if (has(to, table, top, KEPT_VERBATIM, LUA_TTABLE) && has_verbatim_parts(to))
        return convert_verbatim(to);
    if (has(to, table, top, KEPT_MAP, LUA_TTABLE))
        return convert_pairs(to, top + 1, true);
    if (has(to, table, top, KEPT_SET, LUA_TTABLE))
        return convert_pairs(to, top + 1, false);
    lua_settop(to->lua, top);
    return convert_array(to, table);
}

static bool convert_nested(struct conversion *to, int table)
{
    const int top = lua_gettop(to->lua);
    if (++to->depth > REPLY_DEPTH_MAX || !lua_checkstack(to->lua, STACK_A_LEVEL)) {
        to->vm->scripts->stats.replied_too_deep++;
        return call_error(to->call, "ERR reached lua stack limit");
    }
    const bool converted = convert_table(to, table);
    lua_settop(to->lua, top);
    to->depth--;
    return converted;
}

static bool convert(struct conversion *to, int index)
{
    lua_State *lua = to->lua;
    struct reply *reply = to->call->reply;
    const int type = lua_type(lua, index);
    if (type == LUA_TSTRING)
        return call_reply_bulk(to->call, slice_at(lua, index));
    if (reply->out.failed || !call_fits(to->call, 0))
        return false;
    if (type == LUA_TTABLE)
        return convert_nested(to, index);
    if (type == LUA_TNUMBER) {
        const lua_Number n = lua_tonumber(lua, index);
        reply_integer(reply, fabs(n) < 0x1p63 ? (int64_t)n : INT64_MIN);
    } else if (type == LUA_TBOOLEAN && to->vm->reply.resp3) {
        reply_boolean(reply, lua_toboolean(lua, index));
    } else if (type == LUA_TBOOLEAN && lua_toboolean(lua, index)) {
        reply_integer(reply, 1);
    } else {
        reply_null(reply);
    }
    return true;
}

void reply_with_value(lua_State *lua)
{
    struct vm *vm = vm_of(lua);
    convert(&(struct conversion){vm, lua, vm->run->call, .depth = 0}, lua_gettop(lua));
}
