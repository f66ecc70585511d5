#include "server/config/foreign.h"

#include <fnmatch.h>
#include <stdio.h>

struct foreign_setting {
    const char *pattern;
    const char *refusal;   /* NULL for one that only tunes */
    const char *values[4]; /* those that are not refused all the same */
    bool is_only_near;     /* Ordis does something like what those ask for, but not just that */
};

static const struct foreign_setting promising[] = {
    {"aof-load-truncated", "a write that a crash has torn is always cut off the log",
     .values = {"yes"}},
    {"aof-timestamp-enabled", "the log has no times to go back to", .values = {"no"}},
    {"bind-source-addr", "the system chooses the address that a replica connects from",
     .values = {""}},
    {"client-output-buffer-limit", "max-output-buffer is the limit, for all clients",
     .values = {"normal 0 0 0", "replica 256mb 64mb 60", "slave 256mb 64mb 60",
                "pubsub 32mb 8mb 60"},
     .is_only_near = true},
    {"cluster-enabled", "Ordis does not speak Redis Cluster", .values = {"no"}},
    {"daemonize", "the server stays in the foreground; let systemd or the like run it",
     .values = {"no"}},
    {"enable-debug-command", "there is no DEBUG", .values = {"no"}},
    {"enable-module-command", "there are no modules", .values = {"no"}},
    {"enable-protected-configs", "dir cannot be changed while the server runs", .values = {"no"}},
    {"include", .refusal = "put those lines in this file"},
    {"loadmodule", .refusal = "there are no modules"},
    {"locale-collate", "the order is that of bytes", .values = {"", "C", "POSIX"}},
    {"oom-score-adj", "use systemd's OOMScoreAdjust, or choom", .values = {"no"}},
    {"rename-command",
     .refusal =
         "take the command from a user, as in: user default on >PASSWORD ~* &* +@all -flushall"},
    {"replica-announced", "Sentinel is always told of a replica", .values = {"yes"}},
    {"replica-ignore-disk-write-errors", "a replica stops where its log fails", .values = {"no"}},
    {"*-ignore-maxmemory", "a replica evicts only what its primary does", .values = {"yes"}},
    {"*-serve-stale-data", "a replica goes on answering while its link is down", .values = {"yes"}},
    {"supervised", "no supervisor is signalled; give a systemd unit Type=exec", .values = {"no"}},
    {"syslog-enabled", "messages go to standard output, or to logfile", .values = {"no"}},
    {"tls-ca-cert-dir", .refusal = "put the authorities in one tls-ca-cert-file"},
    {"tls-ciphers*",
     .refusal = "choose ciphers in the system's openssl.cnf, or one that OPENSSL_CONF names"},
    {"tls-client-*", .refusal = "a replica shows its tls-cert-file"},
    {"tls-cluster", "Ordis does not speak Redis Cluster", .values = {"no"}},
    {"tls-key-file-pass", .refusal = "the key must not have a passphrase"},
    {"tls-protocols", "choose versions in the system's openssl.cnf", .values = {"TLSv1.2 TLSv1.3"}},
    {"*[_-]cpulist", .refusal = "use systemd's CPUAffinity, or taskset"},
};

/* Unless they are among those, these tune what Ordis does not have. */
/* clang-format off */
static const char *const tuning[] = {
    "active-defrag-*", "active-expire-effort", "activedefrag", "activerehashing",
    "always-show-logo", "aof-rewrite-incremental-fsync", "aof-use-rdb-preamble", "appenddirname",
    "appendfilename", "cluster-*", "crash-*", "dbfilename", "disable-thp",
    "dual-channel-replication-enabled", "dynamic-hz", "hide-user-data-from-log",
    "hll-sparse-max-bytes", "hz", "ignore-warnings", "io-threads", "io-threads-do-reads",
    "jemalloc-bg-thread", "latency-*", "lazyfree-*", "*-lazy-flush", "list-compress-depth",
    "*-max-intset-entries", "*-max-listpack-*", "*-max-ziplist-*", "maxmemory-eviction-tenacity",
    "no-appendfsync-on-rewrite", "oom-score-adj-values", "proc-title-template", "rdb-*",
    "rdbchecksum", "rdbcompression", "repl-backlog-ttl", "repl-disable-tcp-nodelay",
    "repl-diskless-*", "repl-ping-*-period", "sanitize-dump-payload", "set-proc-title",
    "stop-writes-on-bgsave-error", "stream-node-max-*", "syslog-facility", "syslog-ident",
    "tcp-backlog", "tls-session-*", "tracking-table-max-keys",
};
/* clang-format on */

const struct foreign_setting *foreign_setting_named(struct slice name)
{
    static const struct foreign_setting any_tuning = {0};
    char text[SETTING_NAME_MAX + 1];
    if (setting_name_in(name).len < name.len)
        return NULL;
    snprintf(text, sizeof text, "%.*s", (int)name.len, name.ptr);
    for (size_t i = 0; i < COUNT_OF(promising); i++)
        if (fnmatch(promising[i].pattern, text, FNM_CASEFOLD) == 0)
            return &promising[i];
    for (size_t i = 0; i < COUNT_OF(tuning); i++)
        if (fnmatch(tuning[i], text, FNM_CASEFOLD) == 0)
            return &any_tuning;
    return NULL;
}

const void *overridable_setting(struct slice name)
{
    const struct setting *own = setting_named(name);
    if (own)
        return own->flags & SETTING_FACT ? own : NULL;
    const struct foreign_setting *foreign = foreign_setting_named(name);
    return foreign && foreign->refusal && !foreign->is_only_near ? foreign : NULL;
}

static bool allows(const struct foreign_setting *foreign, struct slice value)
{
    for (size_t i = 0; i < COUNT_OF(foreign->values) && foreign->values[i]; i++)
        if (slice_is(value, foreign->values[i]))
            return true;
    return !foreign->refusal;
}

static void note_unused(struct settings *s, struct slice name)
{
    char entry[SETTING_NAME_MAX + 3];
    const size_t len = strlen(s->unused);
    snprintf(entry, sizeof entry, " %.*s,", (int)name.len, name.ptr);
    if (!strcasestr(s->unused, entry))
        snprintf(s->unused + len, sizeof s->unused - len, "%s", entry);
}

bool foreign_setting_accept(const struct foreign_setting *foreign, struct slice name,
                            struct slice value, struct settings *s, struct fault *fault)
{
    if (!allows(foreign, value))
        return fault_set(fault, "Ordis would not honour this: %s", foreign->refusal);
    if (!foreign->refusal || foreign->is_only_near)
        note_unused(s, name);
    return true;
}
