/* A command as words. */
#ifndef ORDIS_CLIENT_CLI_COMMAND_LINE_H
#define ORDIS_CLIENT_CLI_COMMAND_LINE_H

#include "base/slice.h"

struct command_line {
    struct slice *words;
    size_t count;
    char **storage; /* NULL if the words are borrowed */
};

/* Splits text with redis-cli's quoting. False if a quote is unbalanced; fini is safe either way. */
bool command_line_init(struct command_line *c, const char *text);
void command_line_fini(struct command_line *c);

/* In any letter case. `second` may be NULL, for any. */
bool command_is(struct command_line c, const char *name, const char *second);
/* Where an option is, looking from the word `first` on, or 0. Some take the next word. */
size_t command_option(struct command_line c, size_t first, const char *option);
bool command_has_password(struct command_line c);
/* If it deletes a span under a PREFIX, the first bound that is a key outside that. Else NULL. */
const struct slice *command_stray_bound(struct command_line c, struct slice *prefix);

#endif
