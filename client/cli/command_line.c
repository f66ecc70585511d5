#include "client/cli/command_line.h"

#include <hiredis/sds.h>
#include <stdlib.h>

#include "client/program.h"

bool command_line_init(struct command_line *c, const char *text)
{
    int count;
    char **storage = sdssplitargs(text, &count);
    *c =
        (struct command_line){must_calloc((size_t)count, sizeof *c->words), (size_t)count, storage};
    for (size_t i = 0; i < c->count; i++)
        c->words[i] = (struct slice){storage[i], sdslen(storage[i])};
    return storage;
}

void command_line_fini(struct command_line *c)
{
    sdsfreesplitres(c->storage, (int)c->count);
    free(c->words);
}

bool command_is(struct command_line c, const char *name, const char *second)
{
    return c.count > (second != NULL) && slice_is(c.words[0], name) &&
           (!second || slice_is(c.words[1], second));
}

size_t command_option(struct command_line c, size_t first, const char *option)
{
    for (size_t i = first; i < c.count; i++) {
        if (slice_is(c.words[i], option))
            return i;
        i += slice_is(c.words[i], "PREFIX") || slice_is(c.words[i], "IN") ||
             slice_is(c.words[i], "AFTER");
    }
    return 0;
}

bool command_has_password(struct command_line c)
{
    const bool may = command_is(c, "HELLO", NULL) || command_is(c, "CONFIG", "SET");
    for (size_t i = 1; may && i < c.count; i++)
        if (slice_is(c.words[i], "AUTH") || slice_is(c.words[i], "requirepass") ||
            slice_is(c.words[i], "masterauth"))
            return true;
    return command_is(c, "AUTH", NULL) || command_is(c, "ACL", "SETUSER");
}

const struct slice *command_stray_bound(struct command_line c, struct slice *prefix)
{
    const bool deletes = command_is(c, "DELRANGE", NULL) || command_is(c, "POPRANGE", NULL);
    const size_t option = deletes ? command_option(c, 3, "PREFIX") : 0;
    if (option == 0 || option + 1 == c.count || command_option(c, 3, "BYRANK"))
        return NULL;
    *prefix = c.words[option + 1];
    for (const struct slice *bound = c.words + 1; bound <= c.words + 2; bound++) {
        const bool is_end = slice_equal(*bound, SLICE("-")) || slice_equal(*bound, SLICE("+"));
        const bool is_marked =
            slice_starts_with(*bound, SLICE("[")) || slice_starts_with(*bound, SLICE("("));
        if (!is_end && !slice_starts_with(slice_skip(*bound, is_marked), *prefix))
            return bound;
    }
    return NULL;
}
