/* The interpreter, and its memory. */
#include "server/scripting/internal.h"

static void *allocate(void *context, void *block, size_t old_size, size_t size)
{
    const struct vm *vm = context;
    struct heap *heap = &vm->scripts->heap;
    if (size == 0) {
        heap_free(heap, block);
        return NULL;
    }
    void *moved = heap_realloc(heap, block, size);
    if (!moved && vm->run)
        vm->run->has_run_out = true;
    return moved || size > old_size ? moved : block; /* Lua counts on shrinking */
}

size_t vm_room(const struct vm *vm)
{
    const struct heap *heap = &vm->scripts->heap;
    return heap->limit - min_size(heap->used, heap->limit);
}

int vm_raise_no_memory(lua_State *lua)
{
    lua_newuserdata(lua, vm_of(lua)->scripts->heap.limit + 1); /* no other way raises that */
    return luaL_error(lua, "not enough memory");
}

/*
 * Lua makes room for a coroutine's arguments before that is in protected mode, and would end the
 * process for want of it. The coroutine is dead then, and the error goes to its resumer.
 */
static int on_panic(lua_State *coroutine)
{
    return vm_raise_no_memory(vm_of(coroutine)->resumer);
}

/* ---- Beginning and end ---- */

static int open_all(lua_State *lua)
{
    static const char *const names[KEPT_NAMES] = {
        [KEPT_ERR] = "err",
        [KEPT_OK] = "ok",
        [KEPT_DOUBLE] = "double",
        [KEPT_BIG_NUMBER] = "big_number",
        [KEPT_VERBATIM] = "verbatim_string",
        [KEPT_FORMAT] = "format",
        [KEPT_STRING] = "string",
        [KEPT_MAP] = "map",
        [KEPT_SET] = "set",
        [KEPT_COUNTED] = "ignore_error_stats_update",
        [KEPT_KEYS] = "KEYS",
        [KEPT_ARGV] = "ARGV",
    };
    for (enum kept name = 0; name < KEPT_NAMES; name++) {
        lua_pushstring(lua, names[name]);
        keep(lua, name);
    }
    sandbox_open(lua);
    run_open(lua);
    lua_gc(lua, LUA_GCCOLLECT, 0);
    return 0;
}

struct vm *vm_new(struct scripts *s)
{
    struct heap *work = &s->executor->env->work;
    struct vm *vm = heap_alloc(work, sizeof *vm);
    if (!vm)
        return NULL;
    *vm = (struct vm){.scripts = s, .reply.out.heap = work, .arguments.heap = work, .haste = 1};
    heap_use_arena(&s->heap);
    if (!(vm->lua = lua_newstate(allocate, vm)) || lua_cpcall(vm->lua, open_all, NULL) != 0) {
        vm_free(vm);
        return NULL;
    }
    lua_atpanic(vm->lua, on_panic);
    vm->bare = vm->settled = s->heap.used;
    return vm;
}

void vm_free(struct vm *vm)
{
    if (!vm)
        return;
    if (vm->lua)
        lua_close(vm->lua);
    heap_fini(&vm->scripts->heap);
    vm->scripts->heap = (struct heap){0};
    buffer_fini(&vm->reply.out);
    buffer_fini(&vm->arguments);
    heap_free(&vm->scripts->executor->env->work, vm);
}

int vm_compile(lua_State *lua, struct slice source, const char *name)
{
    /* Lua does not verify bytecode, so that could do anything. */
    if (slice_starts_with(source, slice_take(SLICE(LUA_SIGNATURE), 1))) {
        lua_pushliteral(lua, "bytecode cannot be loaded");
        return LUA_ERRSYNTAX;
    }
    /* The parser does not keep the chunk's name from the collector (CVE-2025-49844). */
    lua_gc(lua, LUA_GCSTOP, 0);
    const int status = luaL_loadbuffer(lua, source.ptr, source.len, name);
    lua_gc(lua, LUA_GCRESTART, 0);
    return status;
}

/* ---- Garbage. Lua collects only while it allocates, so an idle server would keep it. ---- */

/* Lets go of what the last script was given or has changed. */
static int let_go(lua_State *lua)
{
    struct vm *vm = vm_of(lua);
    push_kept(vm, lua, KEPT_GLOBALS);
    for (enum kept name = KEPT_KEYS; name <= KEPT_ARGV; name++) {
        push_kept(vm, lua, name);
        lua_pushboolean(lua, false);
        lua_rawset(lua, -3);
    }
    if (vm->json_needs_reset) {
        push_kept(vm, lua, KEPT_JSON_RESET);
        lua_call(lua, 0, 0);
        vm->json_needs_reset = false;
    }
    return 0;
}

static int collect_all(lua_State *lua)
{
    let_go(lua);
    lua_gc(lua, LUA_GCCOLLECT, 0);
    return 0;
}

/* The collector lets garbage grow as large as what is alive, which may be more than a run has. */
static void pace_collector(struct vm *vm, size_t alive, size_t allowance)
{
    enum { SHARE_FOR_GARBAGE = 8, HASTE_MAX = 1000 };
    const int haste = 1 + (int)min_size(alive * SHARE_FOR_GARBAGE / allowance, HASTE_MAX);
    if (haste == vm->haste)
        return;
    vm->haste = haste;
    lua_gc(vm->lua, LUA_GCSETPAUSE, 100 + (LUAI_GCPAUSE - 100) / haste);
    lua_gc(vm->lua, LUA_GCSETSTEPMUL, LUAI_GCMUL * haste);
    lua_gc(vm->lua, LUA_GCRESTART, 0);
}

void vm_allow(struct vm *vm, size_t allowance)
{
    struct heap *heap = &vm->scripts->heap;
    const size_t alive = vm->bare + vm->scripts->cache.bytes;
    /* Runs in a row leave no time for sweeping, and each would build on the last one's garbage. */
    if (heap->used > 2 * alive + allowance / 2 && lua_cpcall(vm->lua, collect_all, NULL) != 0)
        lua_pop(vm->lua, 1);
    pace_collector(vm, alive, allowance);
    heap->limit = heap->used + allowance;
}

void vm_tidy(struct vm *vm)
{
    enum { KEPT_BYTES = 64 * 1024, WORTH_SWEEPING = 1 << 20 };
    buffer_reset(&vm->reply.out, KEPT_BYTES);
    buffer_reset(&vm->arguments, KEPT_BYTES);
    const bool is_bloated = vm->scripts->heap.used > 2 * vm->settled + WORTH_SWEEPING;
    if ((is_bloated || vm->json_needs_reset) && lua_cpcall(vm->lua, let_go, NULL) != 0)
        lua_pop(vm->lua, 1);
    if (is_bloated && vm->cycles_wanted == 0)
        vm->cycles_wanted = 2; /* the one under way may have marked some of it already */
}

static int collect(lua_State *lua)
{
    enum { KILOBYTES = 64 };
    struct vm *vm = vm_of(lua);
    if (lua_gc(lua, LUA_GCSTEP, KILOBYTES) && --vm->cycles_wanted == 0)
        vm->settled = vm->scripts->heap.used;
    return 0;
}

bool vm_sweep(struct vm *vm)
{
    if (vm->cycles_wanted > 0 && lua_cpcall(vm->lua, collect, NULL) != 0) {
        lua_pop(vm->lua, 1);
        vm->cycles_wanted = 0;
    }
    return vm->cycles_wanted > 0;
}
