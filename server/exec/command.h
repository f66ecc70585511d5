/* A command is one record, beside its handler. Lookup, checks, help and prefetch all read it. */
#ifndef ORDIS_SERVER_EXEC_COMMAND_H
#define ORDIS_SERVER_EXEC_COMMAND_H

#include "base/slice.h"

/* The release of Redis whose commands ours follow. Clients choose their features by it. */
#define REDIS_VERSION "7.0.15"
enum { REDIS_VERSION_NUMBER = 7 << 16 | 0 << 8 | 15 };

struct call;
struct command;

enum command_flag {
    CMD_READ = 1 << 0,
    CMD_WRITE = 1 << 1,
    CMD_GROWS = 1 << 2,       /* refused above maxmemory */
    CMD_ORDERED = 1 << 3,     /* counts or lists keys, so none that has expired may be left */
    CMD_FAST = 1 << 4,        /* takes time in proportion to its request and its reply */
    CMD_BLOCKS = 1 << 5,      /* may make the client wait */
    CMD_ADMIN = 1 << 6,       /* hidden from MONITOR */
    CMD_SECRET = 1 << 7,      /* may carry a password */
    CMD_NO_AUTH = 1 << 8,     /* allowed before AUTH */
    CMD_NO_MULTI = 1 << 9,    /* refused in a transaction */
    CMD_NO_QUEUE = 1 << 10,   /* run at once in a transaction */
    CMD_SUBSCRIBED = 1 << 11, /* allowed to a RESP2 subscriber */
    CMD_LOADED = 1 << 12,     /* refused while loading, as reads and writes are */
    CMD_CLIENT = 1 << 13,     /* is about the client that sends it, so it cannot run without one */
    CMD_EXEC = 1 << 14,       /* runs a transaction, and is judged by what that holds */
    CMD_SENDS = 1 << 15,      /* reaches the replicas though it is no write, and is paused as one */
    CMD_SCRIPT = 1 << 16,     /* runs a script, which may read or write */
    CMD_NO_SCRIPT = 1 << 17,  /* refused in a script, as CMD_CLIENT and CMD_ADMIN are */
    CMD_BUSY = 1 << 18,       /* allowed while a script runs long, so it must not touch the data */
    CMD_SELECT = 1 << 19,     /* is what libraries send to choose a database; see opening.h */
    CMD_SPANNED = 1 << 20,    /* with CMD_ORDERED: it says which keys matter, by call_counts_on */
    CMD_FETCHES = 1 << 21,    /* a write whose lookups count as hits and misses, as a read's do */

    CMD_DATA = CMD_READ | CMD_WRITE | CMD_SCRIPT,
    CMD_ADDS = CMD_WRITE | CMD_GROWS,
    FAST_READ = CMD_READ | CMD_FAST,
    FAST_WRITE = CMD_WRITE | CMD_FAST,
    FAST_ADD = CMD_ADDS | CMD_FAST,
};

/* Which arguments are keys. The name is argument 0, and -1 is the last. */
struct key_places {
    int8_t first, last, step;
    int8_t count_at; /* if not 0, this argument counts more keys, which follow it */
};

/* clang-format off */
#define ONE_KEY {.first = 1, .last = 1, .step = 1}
#define TWO_KEYS {.first = 1, .last = 2, .step = 1}
#define ALL_KEYS {.first = 1, .last = -1, .step = 1}
/* clang-format on */

/* What to fetch into the cache before the command runs. */
enum command_prefetch {
    PREFETCH_KEY,       /* argument 1, if it is a key */
    PREFETCH_BOUND,     /* argument 1 is the bound of a span */
    PREFETCH_RANK,      /* argument 1 is a rank */
    PREFETCH_SCORE,     /* a sorted set, then the score of the member in argument 2 */
    PREFETCH_MEMBER,    /* and that member's place */
    PREFETCH_NEW_SCORE, /* a sorted set, a score, a member: its place now, and with that score */
    PREFETCH_INCREMENT, /* the same, for an increment in place of the score */
    PREFETCH_SCRIPT,    /* argument 3, the first key of a script */
    PREFETCH_FIELD,     /* a hash or a set, then the field or member in argument 2 */
    PREFETCH_INDEX,     /* a list, then the element whose index is argument 2 */
};

/* The categories that a user's rules can name. Most follow from a command's flags and group. */
enum category {
    CAT_KEYSPACE = 1 << 0,
    CAT_READ = 1 << 1,
    CAT_WRITE = 1 << 2,
    CAT_SET = 1 << 3,
    CAT_SORTEDSET = 1 << 4,
    CAT_LIST = 1 << 5,
    CAT_HASH = 1 << 6,
    CAT_STRING = 1 << 7,
    CAT_BITMAP = 1 << 8,
    CAT_HYPERLOGLOG = 1 << 9, /* this and the next two have no commands */
    CAT_GEO = 1 << 10,
    CAT_STREAM = 1 << 11,
    CAT_PUBSUB = 1 << 12,
    CAT_ADMIN = 1 << 13,
    CAT_FAST = 1 << 14,
    CAT_SLOW = 1 << 15, /* all that are not fast */
    CAT_BLOCKING = 1 << 16,
    CAT_DANGEROUS = 1 << 17,
    CAT_CONNECTION = 1 << 18,
    CAT_TRANSACTION = 1 << 19,
    CAT_SCRIPTING = 1 << 20,
    CAT_ORDERED = 1 << 21,
};

enum { CATEGORIES = 22 };
extern const char *const category_names[CATEGORIES];
/* Its place among those names, or CATEGORIES. */
size_t category_named(struct slice name);

/*
 * What a user must be allowed to do to a command's keys. For one that works on data but names no
 * key, those are the keys under its prefix, or else all.
 */
enum command_access {
    ACCESS_BY_FLAGS,  /* read them; or if it may write, read and write them */
    ACCESS_PEEK,      /* either, for it shows no value */
    ACCESS_READ,      /* read them, though it is no command on data */
    ACCESS_OVERWRITE, /* write them */
    ACCESS_SET,       /* write it, and with the option GET read it too */
    ACCESS_STORE,     /* write the first, and read the rest */
    ACCESS_COPY,      /* read the first, and write the second */
    ACCESS_MOVE,      /* read and write the first, and write the second */
    ACCESS_READ_ALL,  /* it shows any key, though it is no command on data */
    ACCESS_WRITE_ALL,
    ACCESS_FILTERED, /* nothing: it leaves out the keys that the user may not read */
    ACCESS_FIGURE,   /* nothing: it gives one figure for the whole server */
    ACCESS_CHANNEL,  /* argument 1 is a channel */
    ACCESS_CHANNELS, /* all are */
    ACCESS_CHANNEL_PATTERNS,
};

/* The place of some argument in a request, or 0 if it has none. */
typedef size_t argument_finder(const struct command *command, const struct slice *argv,
                               size_t argc);

struct command {
    const char *name; /* in lower case; a subcommand's is such as "config|get" */
    int arity;        /* arguments, with the name; -n for n or more */
    unsigned flags;
    void (*run)(struct call *c);
    /* Optional: the flags that this very call is held to, in place of those. */
    unsigned (*flags_for)(const struct call *c);
    /* Lower-case words are values. [a|b] is optional, (a|b) is not, and x... may repeat. */
    const char *usage;
    const char *summary;
    const char *since; /* the release that added it, unless that was the first */
    argument_finder
        *key_in_options;     /* optional: a key that an option names, and then the only one */
    argument_finder *prefix; /* optional: what all the keys that it reaches start with */
    struct key_places keys;
    enum command_access access;
    unsigned also_in, not_in; /* categories, where Redis's do not follow from flags and group */
    enum command_prefetch prefetch;
    int variant; /* tells apart commands that share a handler */
    const struct command *subcommands;
};

/* Lists of commands end with one that has no name. */
struct command_group {
    const char *name; /* as COMMAND DOCS gives it */
    const struct command *commands;
};

/* ---- The table ---- */

struct command_entry {
    const struct command *command;
    const char *group;
    uint64_t calls, microseconds, rejected, failed; /* of its subcommands too */
};

enum { COMMAND_SLOTS = 1024, COMMANDS_MAX = 255, SUBCOMMANDS_MAX = 15 };

struct command_table {
    struct command_entry entries[COMMANDS_MAX];
    size_t count;
    uint8_t slots[COMMAND_SLOTS]; /* by hash of the name: 0, or 1 + an index into entries */
};

/* `groups` ends with NULL. */
void command_table_init(struct command_table *t, const struct command_group *const *groups);
/* In any letter case. NULL if there is none. */
struct command_entry *command_find(struct command_table *t, struct slice name);
size_t command_count_subcommands(const struct command *command);
const struct command *command_find_sub(const struct command *parent, struct slice name);
/* By a name such as "get" or "config|get". NULL if there is none, though *entry may be set. */
const struct command *command_named(struct command_table *t, struct slice name,
                                    const struct command_entry **entry);
/* The entry's command, or the subcommand that a request names. NULL for none, or no entry. */
const struct command *command_resolve(const struct command_entry *entry, const struct slice *argv,
                                      size_t argc);
/* Of the entry's own command, or of one of its subcommands. */
unsigned command_categories(const struct command_entry *entry, const struct command *command);
/* "get" of "config|get". */
const char *command_short_name(const struct command *command);

static inline bool command_takes(const struct command *command, size_t argc)
{
    return command->arity > 0 ? argc == (size_t)command->arity : argc >= (size_t)-command->arity;
}

/* The place of the first key after argument `after`, or 0 if there is none. */
size_t command_next_key(const struct command *command, const struct slice *argv, size_t argc,
                        size_t after);

#endif
