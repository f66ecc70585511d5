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

void command_table_init(struct command_table *t)
{
    *t = (struct command_table){0};
    for (const struct family *const *family = command_families; *family; family++) {
        for (const struct command *command = (*family)->commands; command->name; command++) {
            size_t slot = hash(slice_of(command->name));
            while (t->slots[slot])
                slot = (slot + 1) % COMMAND_SLOTS;
            assert(t->count < COMMANDS_MAX);
            t->listings[t->count++] = (struct listing){.command = command, (*family)->group};
            t->slots[slot] = (uint8_t)t->count;
        }
    }
}

struct listing *command_find(struct command_table *t, struct slice name)
{
    for (size_t slot = hash(name); t->slots[slot]; slot = (slot + 1) % COMMAND_SLOTS) {
        struct listing *listing = &t->listings[t->slots[slot] - 1];
        if (slice_is(name, listing->command->name))
            return listing;
    }
    return NULL;
}

const char *command_short_name(const struct command *command)
{
    const char *bar = strchr(command->name, '|');
    return bar ? bar + 1 : command->name;
}

const struct command *command_find_sub(const struct command *parent, struct slice name)
{
    for (const struct command *sub = parent->subcommands; sub && sub->name; sub++)
        if (slice_is(name, command_short_name(sub)))
            return sub;
    return NULL;
}

size_t command_next_key(const struct command *command, const struct slice *argv, size_t argc,
                        size_t after)
{
    const struct key_places k = command->keys;
    const size_t last = k.last < 0 ? argc - (size_t)-k.last : (size_t)k.last;
    const size_t next = after == 0 ? (size_t)k.first : after + (size_t)k.step;
    if (k.first > 0 && next <= last && next < argc)
        return next;

    const size_t count_at = (size_t)k.count_at, counted = max_size(after, count_at) + 1;
    uint64_t count;
    return count_at > 0 && counted < argc && number_parse_unsigned(argv[count_at], &count) &&
                   counted - count_at <= count
               ? counted
               : 0;
}
