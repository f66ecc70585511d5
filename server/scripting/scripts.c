/* Loading scripts, and forgetting them. */
#include <inttypes.h>

#include "server/scripting/internal.h"

void scripts_init(struct scripts *s, struct executor *x, struct listeners *listeners)
{
    *s = (struct scripts){.executor = x, .listeners = listeners};
    script_cache_init(&s->cache, &x->env->work);
}

void scripts_fini(struct scripts *s)
{
    scripts_flush(s, true);
}

size_t scripts_memory(const struct scripts *s)
{
    if (!s->vm)
        return 0;
    return (size_t)lua_gc(s->vm->lua, LUA_GCCOUNT, 0) * 1024 +
           (size_t)lua_gc(s->vm->lua, LUA_GCCOUNTB, 0);
}

/* ---- Forgetting ---- */

static int release(lua_State *lua)
{
    luaL_unref(lua, LUA_REGISTRYINDEX, *(const int *)lua_touserdata(lua, 1));
    return 0;
}

static void release_function(struct scripts *s, struct script *script)
{
    if (lua_cpcall(s->vm->lua, release, &script->function) != 0)
        lua_pop(s->vm->lua, 1);
}

void scripts_flush(struct scripts *s, bool at_once)
{
    for (struct script *script; (script = script_cache_any(&s->cache));) {
        if (!at_once)
            release_function(s, script);
        script_cache_remove(&s->cache, script);
    }
    script_cache_fini(&s->cache);
    if (at_once) {
        vm_free(s->vm);
        s->vm = NULL;
    } else if (s->vm) {
        s->vm->cycles_wanted = 2;
    }
}

bool scripts_sweep(struct scripts *s)
{
    return s->vm && vm_sweep(s->vm);
}

static void evict_down_to(struct scripts *s, size_t bytes)
{
    while (s->cache.bytes > bytes) {
        struct script *oldest = TAILQ_FIRST(&s->cache.evictable);
        release_function(s, oldest);
        script_cache_remove(&s->cache, oldest);
        s->stats.evicted++;
    }
}

/* ---- Loading ---- */

struct compilation {
    struct slice source;
    struct script *script;
    int status;
};

static int compile(lua_State *lua)
{
    struct compilation *job = lua_touserdata(lua, 1);
    const struct heap *heap = &vm_of(lua)->scripts->heap;
    const size_t before = heap->used;
    if ((job->status = vm_compile(lua, job->source, "@user_script")) != 0)
        return lua_error(lua);
    job->script->bytes = 2 * sizeof *job->script + heap->used - min_size(before, heap->used);
    job->script->function = luaL_ref(lua, LUA_REGISTRYINDEX);
    return 0;
}

static bool refuse_for_size(struct scripts *s, struct call *c)
{
    s->stats.rejected++;
    return call_error(c,
                      "ERR the script does not fit into max-script-cache (%" PRId64
                      " bytes) beside those that SCRIPT LOAD keeps there; raise that, or send "
                      "SCRIPT FLUSH",
                      c->env->settings.max_script_cache);
}

static bool compile_within(struct scripts *s, struct call *c, struct slice source, size_t room,
                           struct script *script)
{
    enum { PARSING = 1 << 20 }; /* and as much again as the result, while that grows */
    lua_State *lua = s->vm->lua;
    struct compilation job = {slice_skip(source, script->shebang.length), script, .status = 0};
    s->heap.limit = s->heap.used + 2 * room + PARSING;
    const bool compiled = lua_cpcall(lua, compile, &job) == 0;
    s->heap.limit = 0;
    if (compiled && script->bytes <= room)
        return true;
    if (compiled)
        release_function(s, script);
    if (job.status == LUA_ERRSYNTAX)
        call_error(c, "ERR Error compiling script (new function): %s", lua_tostring(lua, -1));
    else
        refuse_for_size(s, c);
    lua_settop(lua, 0);
    return false;
}

static struct script *load_new(struct scripts *s, struct call *c, struct slice source,
                               struct script *script)
{
    const size_t limit = (size_t)c->env->settings.max_script_cache;
    const size_t room = limit - min_size(s->cache.pinned_bytes, limit);
    if (!(source.len <= limit || refuse_for_size(s, c)) ||
        !compile_within(s, c, source, room, script))
        return NULL;
    evict_down_to(s, limit - script->bytes);
    struct script *cached = script_cache_add(&s->cache, script);
    if (!cached) {
        release_function(s, script);
        call_no_memory(c);
    }
    return cached;
}

struct script *scripts_load(struct scripts *s, struct call *c, struct slice source)
{
    struct script script = {.digest = digest_of(source)};
    struct script *cached = script_cache_find(&s->cache, digest_text(&script.digest));
    struct fault fault;
    if (cached)
        return cached;
    if (!shebang_parse(source, &script.shebang, &fault)) {
        call_error(c, "ERR %s", fault.text);
    } else if (!s->vm && !(s->vm = vm_new(s))) {
        call_no_memory(c);
    } else {
        cached = load_new(s, c, source, &script);
        vm_tidy(s->vm);
    }
    return cached;
}
