#include "server/exec/command.h"

#include <assert.h>

#include "base/number.h"

/* The same for both cases of a letter. */
static size_t hash(struct slice name)
{
    size_t h = name.len;
    for (size_t i = 0; i < min_size(name.len, 16); i++)
        h = h * 33 + (size_t)(name.ptr[i] & 0x1f);
    return h % COMMAND_SLOTS;
}

void command_table_init(struct command_table *t, const struct command_group *const *groups)
{
    *t = (struct command_table){0};
    for (const struct command_group *const *group = groups; *group; group++) {
        for (const struct command *command = (*group)->commands; command->name; command++) {
            size_t slot = hash(slice_of(command->name));
            while (t->slots[slot])
                slot = (slot + 1) % COMMAND_SLOTS;
            assert(t->count < COMMANDS_MAX &&
                   command_count_subcommands(command) <= SUBCOMMANDS_MAX);
            t->entries[t->count++] = (struct command_entry){.command = command, (*group)->name};
            t->slots[slot] = (uint8_t)t->count;
        }
    }
}

struct command_entry *command_find(struct command_table *t, struct slice name)
{
    for (size_t slot = hash(name); t->slots[slot]; slot = (slot + 1) % COMMAND_SLOTS) {
        struct command_entry *entry = &t->entries[t->slots[slot] - 1];
        if (slice_is(name, entry->command->name))
            return entry;
    }
    return NULL;
}

const char *command_short_name(const struct command *command)
{
    const char *bar = strchr(command->name, '|');
    return bar ? bar + 1 : command->name;
}

size_t command_count_subcommands(const struct command *command)
{
    size_t count = 0;
    while (command->subcommands && command->subcommands[count].name)
        count++;
    return count;
}

const struct command *command_find_sub(const struct command *parent, struct slice name)
{
    for (const struct command *sub = parent->subcommands; sub && sub->name; sub++)
        if (slice_is(name, command_short_name(sub)))
            return sub;
    return NULL;
}

const struct command *command_named(struct command_table *t, struct slice name,
                                    const struct command_entry **entry)
{
    const char *bar = memchr(name.ptr, '|', name.len);
    const size_t split = bar ? (size_t)(bar - name.ptr) : name.len;
    if (!(*entry = command_find(t, slice_take(name, split))))
        return NULL;
    return bar ? command_find_sub((*entry)->command, slice_skip(name, split + 1))
               : (*entry)->command;
}

const struct command *command_resolve(const struct command_entry *entry, const struct slice *argv,
                                      size_t argc)
{
    if (!entry)
        return NULL;
    const bool has_subcommand = entry->command->subcommands && argc > 1;
    return has_subcommand ? command_find_sub(entry->command, argv[1]) : entry->command;
}

size_t command_next_key(const struct command *command, const struct slice *argv, size_t argc,
                        size_t after)
{
    const size_t named = command->key_in_options ? command->key_in_options(command, argv, argc) : 0;
    if (named)
        return after == 0 ? named : 0;

    const struct key_places k = command->keys;
    const size_t last = k.last < 0 ? argc - (size_t)-k.last : (size_t)k.last;
    const size_t next = after == 0 ? (size_t)k.first : after + (size_t)k.step;
    if (k.first > 0 && next <= last && next < argc)
        return next;

    const size_t count_at = (size_t)k.count_at, counted = max_size(after, count_at) + 1;
    uint64_t count;
    if (count_at == 0 || counted >= argc || !number_parse_unsigned(argv[count_at], &count))
        return 0;
    return counted - count_at <= count ? counted : 0;
}

/* ---- Categories ---- */

const char *const category_names[CATEGORIES] = {
    "keyspace",   "read",        "write",     "set",         "sortedset", "list",
    "hash",       "string",      "bitmap",    "hyperloglog", "geo",       "stream",
    "pubsub",     "admin",       "fast",      "slow",        "blocking",  "dangerous",
    "connection", "transaction", "scripting", "ordered",
};

size_t category_named(struct slice name)
{
    size_t place = 0;
    while (place < CATEGORIES && !slice_is(name, category_names[place]))
        place++;
    return place;
}

static unsigned categories_of_group(const char *name)
{
    static const struct {
        const char *name;
        unsigned categories;
    } groups[] = {
        {"ordered", CAT_ORDERED | CAT_KEYSPACE},
        {"generic", CAT_KEYSPACE},
        {"string", CAT_STRING},
        {"bitmap", CAT_BITMAP},
        {"hash", CAT_HASH},
        {"set", CAT_SET},
        {"list", CAT_LIST},
        {"sorted-set", CAT_SORTEDSET},
        {"pubsub", CAT_PUBSUB},
        {"transactions", CAT_TRANSACTION},
        {"scripting", CAT_SCRIPTING},
        {"connection", CAT_CONNECTION},
    };
    for (size_t i = 0; i < COUNT_OF(groups); i++)
        if (strcmp(name, groups[i].name) == 0)
            return groups[i].categories;
    return 0;
}

unsigned command_categories(const struct command_entry *entry, const struct command *command)
{
    static const struct {
        unsigned flag, categories;
    } implied[] = {{CMD_READ, CAT_READ},
                   {CMD_WRITE, CAT_WRITE},
                   {CMD_ADMIN, CAT_ADMIN | CAT_DANGEROUS},
                   {CMD_FAST, CAT_FAST},
                   {CMD_BLOCKS, CAT_BLOCKING}};
    /* A rule for a command covers its subcommands, but one for a category does not. */
    unsigned categories = command->subcommands ? 0 : categories_of_group(entry->group);
    for (size_t i = 0; i < COUNT_OF(implied); i++)
        categories |= command->flags & implied[i].flag ? implied[i].categories : 0;
    categories = (categories | entry->command->also_in | command->also_in) & ~command->not_in;
    return categories & CAT_FAST ? categories : categories | CAT_SLOW;
}
