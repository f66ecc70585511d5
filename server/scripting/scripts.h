/* Lua scripts. There is no interpreter until the first is loaded. */
#ifndef ORDIS_SERVER_SCRIPTING_SCRIPTS_H
#define ORDIS_SERVER_SCRIPTING_SCRIPTS_H

#include "server/exec/executor.h"
#include "server/net/listeners.h"
#include "server/scripting/cache.h"

struct script_stats {
    uint64_t evicted, rejected; /* by the cache */
    uint64_t busy;
    uint64_t out_of_memory, recursed_too_far, replied_too_deep;
};

struct scripts {
    struct executor *executor;
    struct listeners *listeners;
    struct script_stats stats;
    struct script_cache cache;
    struct heap heap; /* the interpreter's */
    struct vm *vm;
};

void scripts_init(struct scripts *s, struct executor *x, struct listeners *listeners);
void scripts_fini(struct scripts *s);

/* The script from the cache, or newly compiled into it. NULL if the call has got an error. */
struct script *scripts_load(struct scripts *s, struct call *c, struct slice source);

struct script_arguments {
    const struct slice *items; /* the keys come first */
    size_t keys, count;
};

/* Gives a client's call the script's reply. */
void scripts_run(struct scripts *s, struct call *c, struct script *script, bool read_only,
                 struct script_arguments arguments);

/* As Lua counts it, without the allocator's overhead. */
size_t scripts_memory(const struct scripts *s);

/* Forgets all scripts. Their memory is freed at once, or else by sweeping. */
void scripts_flush(struct scripts *s, bool at_once);
/* Frees a little of what scripts have left behind. True while more remains. */
bool scripts_sweep(struct scripts *s);

#endif
