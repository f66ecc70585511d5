#include "server/config/settings.h"

#include <assert.h>
#include <stdio.h>

#include "server/config/types.h"
#include "server/system/limits.h"

#define FIELD(kind, member) .type = &type_##kind, .offset = offsetof(struct settings, member)

enum { KB = 1024, YEAR = 365 * 24 * 3600 };

/* clang-format off */
const struct setting setting_table[] = {
    {"port", NULL, "N|none", "TCP port for plain text; 0 picks a free one and prints it",
     "6379", FIELD(port, port), .max = UINT16_MAX, .flags = SETTING_AT_START},
    {"bind", NULL, "ADDRESS...", "addresses to listen on; one after a '-' may be missing",
     "127.0.0.1 -::1", FIELD(text, bind), .flags = SETTING_AT_START | SETTING_WORDS},
    {"unixsocket", NULL, "PATH", "also listen on this Unix socket",
     "", FIELD(text, unixsocket), .flags = SETTING_AT_START},
    {"unixsocketperm", NULL, "MODE", "the Unix socket's permissions",
     "700", FIELD(mode, unixsocketperm), .max = 0777, .flags = SETTING_AT_START},
    {"requirepass", NULL, "PASSWORD", "clients must give this to AUTH",
     "", FIELD(text, requirepass), .flags = SETTING_SECRET},
    {"protected-mode", NULL, "no|yes", "without a password, refuse clients from other machines",
     "yes", FIELD(choice, protected_mode)},
    {"aclfile", NULL, "PATH", "the users and their rights; or else give --user NAME RULE...",
     "", FIELD(text, aclfile), .flags = SETTING_AT_START},
    {"acl-pubsub-default", NULL, "resetchannels|allchannels", "the channels that a new user has",
     "resetchannels", FIELD(choice, users_have_all_channels)},
    {"acllog-max-len", NULL, "N", "entries that ACL LOG keeps",
     "128", FIELD(integer, acl_log_length), .max = 1 << 20},

    {"tls-port", NULL, "N", "TCP port for TLS; 0 for none",
     "0", FIELD(integer, tls_port), .max = UINT16_MAX, .flags = SETTING_AT_START},
    {"tls-cert-file", NULL, "PATH", "this server's certificate, and then any that vouch for it",
     "", FIELD(text, tls_certificate), .flags = SETTING_TLS},
    {"tls-key-file", NULL, "PATH", "its private key, unless that is in the same file",
     "", FIELD(text, tls_key), .flags = SETTING_TLS},
    {"tls-ca-cert-file", NULL, "PATH", "the authorities that clients and a primary are checked by",
     "", FIELD(text, tls_authorities), .flags = SETTING_TLS},
    {"tls-auth-clients", NULL, "no|optional|yes", "whether a client must show a certificate",
     "yes", FIELD(choice, tls_auth_clients), .flags = SETTING_TLS},
    {"tls-replication", NULL, "no|yes", "reach a primary over TLS",
     "no", FIELD(choice, tls_replication), .flags = SETTING_TLS},
    {"tls-primary-name", NULL, "HOST", "what its certificate must name, if not the host in replicaof",
     "", FIELD(host, tls_primary_name)},

    {"loglevel", NULL, "debug|verbose|notice|warning|nothing", "the least that the server tells of",
     "notice", FIELD(choice, loglevel)},
    {"logfile", NULL, "PATH", "append its messages to this file, in place of standard output",
     "", FIELD(text, logfile), .flags = SETTING_AT_START},
    {"pidfile", NULL, "PATH", "keep its process id in this file while it runs",
     "", FIELD(text, pidfile), .flags = SETTING_AT_START},

    {"databases", NULL, "N", "numbered databases; with more than one, SELECT chooses one",
     "1", FIELD(integer, databases), .min = 1, .max = DATABASES_MAX, .flags = SETTING_AT_START},
    {"tree", NULL, "NAME", "the tree that holds keys and collections",
     "btree", FIELD(tree, tree), .flags = SETTING_AT_START},
    {"alpha", NULL, "A", "scapegoat's balance, above 0.5 and below 1",
     NULL, FIELD(alpha, alpha), .flags = SETTING_AT_START, .tree_setting = TREE_ALPHA},
    {"lookahead", NULL, "N", "how far a top-down tree looks ahead",
     NULL, FIELD(integer, lookahead), .max = INT32_MAX, .flags = SETTING_AT_START,
     .tree_setting = TREE_LOOKAHEAD},
    {"rebuild", NULL, "incremental|all-at-once|off", "how a relaxed tree recovers from deletions",
     "incremental", FIELD(choice, rebuild), .flags = SETTING_AT_START,
     .tree_setting = TREE_REBUILD},

    {"dir", NULL, "PATH", "keep the data in this folder; without it, in memory only",
     "", FIELD(text, dir), .flags = SETTING_AT_START},
    {"fsync", "appendfsync", "always|everysec|no", "when the log is synced to disk",
     "everysec", FIELD(choice, fsync)},
    {"auto-aof-rewrite-percentage", NULL, "N", "compact the log once it has grown by N%; 0 never",
     "100", FIELD(integer, compact_percentage), .max = 100000},
    {"auto-aof-rewrite-min-size", NULL, "BYTES", "leave a log smaller than this alone",
     "64mb", FIELD(bytes, compact_min_size), .max = INT64_MAX},

    {"maxmemory", NULL, "BYTES", "the data; past this, its policy applies; 0 for no limit",
     "0", FIELD(bytes, maxmemory), .max = INT64_MAX / 2},
    {"maxmemory-policy", NULL,
     "noeviction|allkeys-lru|allkeys-lfu|allkeys-random|volatile-lru|volatile-lfu|volatile-random|volatile-ttl",
     "refuse writes, or which keys to evict",
     "noeviction", FIELD(choice, maxmemory_policy)},
    {"maxmemory-samples", NULL, "N", "keys looked at for each that is evicted",
     "5", FIELD(integer, maxmemory_samples), .min = 1, .max = 64},
    {"lfu-log-factor", NULL, "N", "how slowly uses raise a key's frequency",
     "10", FIELD(integer, lfu_log_factor), .max = INT32_MAX},
    {"lfu-decay-time", NULL, "MINUTES", "idle time that lowers a key's frequency by one; 0 never",
     "1", FIELD(integer, lfu_decay_time), .max = INT32_MAX},
    {"notify-keyspace-events", NULL, "LETTERS", "which events on keys are published, such as Ex or KEA",
     "", FIELD(notify, notify)},

    {"maxmemory-clients", NULL, "BYTES", "all clients' buffers; the largest is cut off; 0 never",
     "4gb", FIELD(bytes, maxmemory_clients), .max = INT64_MAX},
    {"maxclients", NULL, "N", "connections at one time",
     "10000", FIELD(integer, maxclients), .min = 1, .max = 1 << 24},
    {"timeout", NULL, "SECONDS", "close a client that is idle for this long; 0 never",
     "0", FIELD(integer, timeout), .max = INT32_MAX},
    {"tcp-keepalive", NULL, "SECONDS", "probe a new client after this long a silence; 0 never",
     "300", FIELD(integer, tcp_keepalive), .max = INT16_MAX},
    {"proto-max-bulk-len", NULL, "BYTES", "one argument, and one string",
     "512mb", FIELD(bytes, max_bulk), .min = KB, .max = STRING_MAX},
    {"client-query-buffer-limit", NULL, "BYTES", "a client's input that has yet to run",
     "1gb", FIELD(bytes, max_input), .min = 64 * KB, .max = INT64_MAX},
    {"max-output-buffer", NULL, "BYTES", "a client's unsent replies",
     "256mb", FIELD(bytes, max_output), .min = 64 * KB, .max = INT64_MAX},
    {"max-reply-size", NULL, "BYTES", "one reply",
     "512mb", FIELD(bytes, max_reply), .min = KB, .max = INT64_MAX / 2},
    {"max-transaction-size", NULL, "BYTES", "the commands queued after one MULTI; a script's changes",
     "1gb", FIELD(bytes, max_transaction), .min = KB, .max = INT64_MAX / 8},
    {"busy-reply-threshold", "lua-time-limit", "MILLISECONDS", "answer BUSY once a script has run this long; 0 never",
     "5000", FIELD(integer, busy_threshold), .max = INT32_MAX},
    {"max-script-memory", NULL, "BYTES", "what one run of a script may take",
     "256mb", FIELD(bytes, max_script_memory), .min = 64 * KB, .max = INT64_MAX / 8},
    {"max-script-cache", NULL, "BYTES", "all compiled scripts",
     "32mb", FIELD(bytes, max_script_cache), .min = 16 * KB, .max = KB * KB * KB},
    {"slowlog-log-slower-than", NULL, "MICROSECONDS", "what SLOWLOG counts as slow; -1 nothing",
     "10000", FIELD(integer, slowlog_threshold), .min = -1, .max = INT64_MAX},
    {"slowlog-max-len", NULL, "N", "entries that SLOWLOG keeps",
     "128", FIELD(integer, slowlog_length), .max = 1 << 20},

    {"replicaof", "slaveof", "HOST PORT", "be a read-only replica of this primary",
     "", FIELD(host_port, replicaof), .flags = SETTING_AT_START | SETTING_WORDS},
    {"masteruser", NULL, "NAME", "the user to be there, if not the default one",
     "", FIELD(text, masteruser)},
    {"masterauth", NULL, "PASSWORD", "the primary's password",
     "", FIELD(text, masterauth), .flags = SETTING_SECRET},
    {"replica-announce-ip", "slave-announce-ip", "HOST", "where others are told to find this replica",
     "", FIELD(host, announce_host)},
    {"replica-announce-port", "slave-announce-port", "N", "and at which port; 0 for its own",
     "0", FIELD(integer, announce_port), .max = UINT16_MAX},
    {"replica-priority", "slave-priority", "N", "Sentinel promotes the lowest first; 0 never",
     "100", FIELD(integer, replica_priority), .max = INT32_MAX},
    {"min-replicas-to-write", "min-slaves-to-write", "N", "refuse writes with fewer good replicas",
     "0", FIELD(integer, min_replicas), .max = INT32_MAX},
    {"min-replicas-max-lag", "min-slaves-max-lag", "SECONDS", "a good replica was heard this lately",
     "10", FIELD(integer, min_replicas_lag), .min = 1, .max = YEAR},
    {"repl-backlog-size", NULL, "BYTES", "recent changes kept for replicas and CHANGES",
     "16mb", FIELD(bytes, backlog_size), .min = 16 * KB, .max = INT64_MAX},
    {"repl-timeout", NULL, "SECONDS", "drop a replication link that is silent for this long",
     "60", FIELD(integer, repl_timeout), .min = 2, .max = YEAR},

    {"save", .help = "there are no snapshots; dir turns the log on", "",
     .flags = SETTING_FACT | SETTING_WORDS},
    {"appendonly", NULL, "no|yes", "dir turns the log on",
     NULL, FIELD(choice, appendonly), .flags = SETTING_FACT},
    {"replica-read-only", "slave-read-only", .help = "a replica is always read-only", "yes",
     .flags = SETTING_FACT},
    {0},
};
/* clang-format on */

static_assert(COUNT_OF(setting_table) <= SETTINGS_MAX, "settings.given has a place for each");

void settings_init(struct settings *s)
{
    *s = (struct settings){0};
    for (const struct setting *setting = setting_table; setting->name; setting++)
        if (setting->type && setting->initial)
            setting_parse(setting, s, slice_of(setting->initial), &(struct fault){0});
    memset(s->given, 0, sizeof s->given);
}

const struct setting *setting_named(struct slice name)
{
    for (const struct setting *setting = setting_table; setting->name; setting++)
        if (slice_is(name, setting->name) || (setting->alias && slice_is(name, setting->alias)))
            return setting;
    return NULL;
}

struct slice setting_name_in(struct slice word)
{
    size_t len = 0;
    for (; len < min_size(word.len, SETTING_NAME_MAX); len++) {
        const struct setting *so_far = setting_named(slice_take(word, len));
        const char c = ascii_lower(word.ptr[len]);
        if ((so_far && so_far->flags & SETTING_SECRET) ||
            !((c >= 'a' && c <= 'z') || (c >= '0' && c <= '9') || c == '-' || c == '_'))
            break;
    }
    return slice_take(word, len);
}

bool setting_name_is_secret(struct slice word)
{
    const struct setting *setting = setting_named(setting_name_in(word));
    return setting && setting->flags & SETTING_SECRET;
}

static bool refuse_fact(const struct setting *setting, struct fault *fault)
{
    return fault_set(fault, "this cannot be set: %s", setting->help);
}

bool setting_parse(const struct setting *setting, struct settings *s, struct slice text,
                   struct fault *fault)
{
    if (!setting->type)
        return slice_is(text, setting->initial) || refuse_fact(setting, fault);
    if (!setting->type->parse(setting, (char *)s + setting->offset, text, fault))
        return false;
    s->given[setting - setting_table] = true;
    return true;
}

void setting_format(const struct setting *setting, const struct settings *s,
                    char to[SETTING_TEXT_MAX])
{
    if (setting->flags & SETTING_FACT && setting->initial)
        sprintf(to, "%s", setting->initial);
    else if (setting->flags & SETTING_FACT) /* appendonly, the one fact that varies */
        sprintf(to, "%s", s->dir[0] ? "yes" : "no");
    else if (setting->initial || setting_was_given(setting, s))
        setting->type->format(setting, (const char *)s + setting->offset, to);
    else
        to[0] = '\0';
}

bool setting_was_given(const struct setting *setting, const struct settings *s)
{
    return s->given[setting - setting_table];
}

bool setting_was_given_named(const char *name, const struct settings *s)
{
    return setting_was_given(setting_named(slice_of(name)), s);
}

bool settings_given_any(const struct settings *s, unsigned flag)
{
    for (const struct setting *setting = setting_table; setting->name; setting++)
        if (setting->flags & flag && setting_was_given(setting, s))
            return true;
    return false;
}

static bool refuse_for_tree(const struct setting *setting, const struct settings *s,
                            struct fault *fault)
{
    fault_set(fault, "the %s tree has no --%s; drop it, or choose --tree", s->tree->name,
              setting->name);
    const char *separator = " ";
    for (const struct tree_kind *const *kind = tree_kinds; *kind; kind++) {
        if ((*kind)->settings & setting->tree_setting) {
            fault_set(fault, "%s%s%s", fault->text, separator, (*kind)->name);
            separator = " or ";
        }
    }
    return false;
}

static bool check_tls(const struct settings *s, struct fault *fault)
{
    if ((s->tls_port || s->tls_key[0]) && !s->tls_certificate[0])
        return fault_set(fault, "%s needs a tls-cert-file",
                         s->tls_port ? "tls-port" : "tls-key-file");
    if (s->tls_port && s->tls_auth_clients && !s->tls_authorities[0])
        return fault_set(fault, "clients' certificates need a tls-ca-cert-file to be checked by; "
                                "give one, or set tls-auth-clients to no");
    if (s->tls_primary_name[0] && !s->tls_replication)
        return fault_set(fault, "tls-primary-name is checked only with tls-replication yes");
    if (s->tls_port && s->tls_port == s->port)
        return fault_set(fault, "tls-port is the same as port; to have only TLS, set port to none");
    return true;
}

bool settings_check(const struct settings *s, struct fault *fault)
{
    const struct tree_kind *tree = s->tree;
    for (const struct setting *setting = setting_table; setting->name; setting++) {
        if (!setting_was_given(setting, s))
            continue;
        if (setting->tree_setting & ~tree->settings)
            return refuse_for_tree(setting, s, fault);
        if (setting->tree_setting == TREE_LOOKAHEAD &&
            (s->lookahead < tree->min_lookahead || s->lookahead > tree->max_lookahead))
            return fault_set(fault, "the %s tree needs a --lookahead from %u to %u", tree->name,
                             tree->min_lookahead, tree->max_lookahead);
    }
    return true;
}

#define NO_LOG_TO_FSYNC "there is no log to fsync: start with --dir PATH"

bool setting_check_change(const struct setting *setting, const struct settings *s,
                          struct fault *fault)
{
    const bool has_log = s->dir[0] != '\0';
    if (setting->offset == offsetof(struct settings, fsync) && !has_log)
        return fault_set(fault, NO_LOG_TO_FSYNC);
    if (setting->offset == offsetof(struct settings, appendonly) && s->appendonly != has_log)
        return refuse_fact(setting, fault);
    return settings_check(s, fault);
}

/* What promises that writes are safe, while there is no log. */
static bool check_memory_only(const struct settings *s, struct fault *fault)
{
    if (s->appendonly)
        return fault_set(fault, "appendonly yes needs a folder for the log: add --dir PATH");
    if (s->fsync == FSYNC_ALWAYS && setting_was_given_named("fsync", s) &&
        !setting_was_given_named("appendonly", s))
        return fault_set(fault, NO_LOG_TO_FSYNC);
    return true;
}

bool settings_check_together(const struct settings *s, struct fault *fault)
{
    if (s->aclfile[0] && s->users && buffer_length(s->users) > 0)
        return fault_set(fault, "give users in an aclfile or in user lines, but not in both");
    return (s->dir[0] || check_memory_only(s, fault)) && check_tls(s, fault);
}
