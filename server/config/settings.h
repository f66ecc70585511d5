/* Every setting, declared once for flags, the config file, CONFIG and --help. */
#ifndef ORDIS_SERVER_CONFIG_SETTINGS_H
#define ORDIS_SERVER_CONFIG_SETTINGS_H

#include "base/buffer.h"
#include "server/system/fault.h"
#include "trees/tree.h"

enum { SETTING_NAME_MAX = 64, SETTING_TEXT_MAX = 1024, HOST_MAX = 256, SETTINGS_MAX = 96 };
enum { NO_PORT = -1 };

enum fsync_policy { FSYNC_ALWAYS, FSYNC_EVERYSEC, FSYNC_NO };

enum maxmemory_policy {
    NOEVICTION,
    ALLKEYS_LRU,
    ALLKEYS_LFU,
    ALLKEYS_RANDOM,
    VOLATILE_LRU,
    VOLATILE_LFU,
    VOLATILE_RANDOM,
    VOLATILE_TTL,
};

/* The bits of notify-keyspace-events, in the order of their letters: g$lshzxetdnKEm. */
enum notify_flag {
    NOTIFY_GENERIC = 1 << 0,
    NOTIFY_STRING = 1 << 1,
    NOTIFY_LIST = 1 << 2,
    NOTIFY_SET = 1 << 3,
    NOTIFY_HASH = 1 << 4,
    NOTIFY_ZSET = 1 << 5,
    NOTIFY_EXPIRED = 1 << 6,
    NOTIFY_EVICTED = 1 << 7,
    NOTIFY_ALL = (1 << 10) - 1, /* those, and the classes of Redis's streams and modules */
    NOTIFY_NEW = 1 << 10,
    NOTIFY_KEYSPACE = 1 << 11,
    NOTIFY_KEYEVENT = 1 << 12,
    NOTIFY_MISS = 1 << 13,
};

struct host_port {
    char host[HOST_MAX]; /* empty for none */
    uint16_t port;
};

/* Plain data, so a change can be tried on a copy. The table in settings.c explains each. */
struct settings {
    char file[SETTING_TEXT_MAX]; /* the config file, if there is one */
    bool given[SETTINGS_MAX];    /* which were set, by their places in the table */
    struct buffer *users;        /* the `user` lines, which are kept only if this is not NULL */
    char
        unused[3 * SETTING_TEXT_MAX]; /* Redis's that were given and do nothing, each as " name," */

    int64_t loglevel;
    char logfile[SETTING_TEXT_MAX], pidfile[SETTING_TEXT_MAX];

    int64_t port, unixsocketperm;
    char bind[SETTING_TEXT_MAX], unixsocket[SETTING_TEXT_MAX];
    char requirepass[SETTING_TEXT_MAX];
    int64_t protected_mode;
    char aclfile[SETTING_TEXT_MAX];
    int64_t acl_log_length, users_have_all_channels;

    int64_t tls_port, tls_auth_clients, tls_replication;
    char tls_certificate[SETTING_TEXT_MAX], tls_key[SETTING_TEXT_MAX];
    char tls_authorities[SETTING_TEXT_MAX], tls_primary_name[SETTING_TEXT_MAX];

    int64_t databases;
    const struct tree_kind *tree;
    double alpha;
    int64_t lookahead, rebuild;

    char dir[SETTING_TEXT_MAX];
    int64_t appendonly; /* what was asked for; it is dir that decides */
    int64_t fsync, compact_percentage, compact_min_size;

    int64_t maxmemory, maxmemory_policy, maxmemory_samples, lfu_log_factor, lfu_decay_time;
    int64_t notify;

    int64_t maxmemory_clients, maxclients, timeout, tcp_keepalive;
    int64_t max_bulk, max_input, max_output, max_reply, max_transaction;
    int64_t busy_threshold, max_script_memory, max_script_cache;
    int64_t slowlog_threshold, slowlog_length;

    struct host_port replicaof;
    char masteruser[SETTING_TEXT_MAX], masterauth[SETTING_TEXT_MAX],
        announce_host[SETTING_TEXT_MAX];
    int64_t announce_port;
    int64_t replica_priority, min_replicas, min_replicas_lag, backlog_size, repl_timeout;
};

enum setting_flag {
    SETTING_AT_START = 1, /* CONFIG SET cannot change it */
    SETTING_SECRET = 2,
    SETTING_WORDS = 4, /* its value may be several words */
    SETTING_FACT = 8,  /* can be set only to what it is; Redis's tools ask for it */
    SETTING_TLS = 16,  /* setting it reads the certificates again */
};

struct setting {
    const char *name, *alias;
    const char *placeholder, *help;
    const char *initial; /* NULL if the tree chooses */
    const struct setting_type *type;
    size_t offset;
    int64_t min, max;
    unsigned flags;
    unsigned tree_setting; /* if only some trees have it */
};

/* Ends with one that has no name. */
extern const struct setting setting_table[];

void settings_init(struct settings *s);
/* By name or alias, in any letter case. NULL if there is none. */
const struct setting *setting_named(struct slice name);
/* As much of a mistyped name as may be shown: a password may have been run into it. */
struct slice setting_name_in(struct slice word);
bool setting_name_is_secret(struct slice word);
/* On failure s is unchanged, and the fault says what a value must be like. */
bool setting_parse(const struct setting *setting, struct settings *s, struct slice text,
                   struct fault *fault);
/* The value, as text that parses back to it. */
void setting_format(const struct setting *setting, const struct settings *s,
                    char to[SETTING_TEXT_MAX]);
bool setting_was_given(const struct setting *setting, const struct settings *s);
bool setting_was_given_named(const char *name, const struct settings *s);
/* Whether any with that setting_flag was. */
bool settings_given_any(const struct settings *s, unsigned flag);
/* Whether each that was given suits the tree. */
bool settings_check(const struct settings *s, struct fault *fault);
/* For CONFIG SET, after setting_parse. A config file may say more that has no effect. */
bool setting_check_change(const struct setting *setting, const struct settings *s,
                          struct fault *fault);
/* Whether those that make sense only together are all there. */
bool settings_check_together(const struct settings *s, struct fault *fault);

/* Whether it has the form of a host name or an IP address. */
bool is_host(struct slice text);
/* "no one" gives an empty host. */
bool host_port_parse(struct host_port *to, struct slice host, struct slice port,
                     struct fault *fault);

static inline bool host_port_equal(const struct host_port *a, const struct host_port *b)
{
    return a->port == b->port && slice_is(slice_of(a->host), b->host);
}

#endif
