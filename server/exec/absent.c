#include "server/exec/absent.h"

/* clang-format off */
static const char *const names[] = {
    "asking", "bitfield", "bitfield_ro", "cluster", "debug", "dump", "fcall", "fcall_ro",
    "function", "geoadd", "geodist", "geohash", "geopos", "georadius", "georadius_ro",
    "georadiusbymember", "georadiusbymember_ro", "geosearch", "geosearchstore", "latency", "lcs",
    "lolwut", "migrate", "module", "pfadd", "pfcount", "pfdebug", "pfmerge", "pfselftest", "psync",
    "readonly", "readwrite", "replconf", "restore", "restore-asking", "sort", "sort_ro", "substr",
    "swapdb", "sync", "xack", "xadd", "xautoclaim", "xclaim", "xdel", "xgroup", "xinfo", "xlen",
    "xpending", "xrange", "xread", "xreadgroup", "xrevrange", "xsetid", "xtrim", "client|caching",
    "client|getredir", "client|no-evict", "client|reply", "client|tracking", "client|trackinginfo",
    "command|getkeysandflags", "memory|doctor", "memory|malloc-stats", "memory|purge",
    "memory|stats", "object|refcount", "script|debug",
};
/* clang-format on */

bool command_is_absent(struct slice name)
{
    const char *bar = memchr(name.ptr, '|', name.len);
    const struct slice parent = slice_take(name, bar ? (size_t)(bar - name.ptr) : name.len);
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (slice_is(name, names[i]) || slice_is(parent, names[i]))
            return true;
    return false;
}
