/* Rights that go together: commands, keys and channels. One selector alone must allow a request. */
#ifndef ORDIS_SERVER_EXEC_SELECTOR_H
#define ORDIS_SERVER_EXEC_SELECTOR_H

#include "server/exec/command.h"
#include "server/exec/word_list.h"
#include "server/system/fault.h"

enum right { RIGHT_EITHER, RIGHT_READ, RIGHT_WRITE, RIGHT_BOTH };

struct selector {
    uint16_t commands[COMMANDS_MAX]; /* by entry: a bit for its command, and for each subcommand */
    bool starts_with_all;            /* commands, before these rules: */
    struct buffer rules;             /* words such as "+get", "-@admin" and "+select|0" */
    struct buffer keys;              /* words: an enum right, and then a pattern */
    struct buffer channels;          /* words */
    bool has_all_keys, has_all_channels;
};

/* What rules are read by. */
struct rule_context {
    struct heap *heap;
    struct command_table *commands;
    bool starts_with_all_channels;
};

/* It allows no command and no key. */
void selector_init(struct selector *s, const struct rule_context *context);
void selector_copy(struct selector *to, const struct selector *from);
void selector_fini(struct selector *s);
/* Whether a copy or a rule has lacked memory. */
bool selector_has_failed(const struct selector *s);

bool selector_apply(struct selector *s, struct slice rule, struct command_table *table,
                    struct fault *fault);

bool selector_allows_all(const struct selector *s, const struct command_table *table);
/* `first` is the request's first argument, or NULL. */
bool selector_allows(const struct selector *s, const struct command_table *table,
                     const struct command_entry *entry, const struct command *command,
                     const struct slice *first);

/* Each appends rules, with spaces between them. */
void selector_describe_keys(const struct selector *s, struct buffer *to);
void selector_describe_channels(const struct selector *s, struct buffer *to);
void selector_describe_commands(const struct selector *s, struct buffer *to);
/* Those that make the same of a new selector. */
void selector_describe(const struct selector *s, struct buffer *to);

/* Whether it can stand in a file of rules: it has no white space and no zero byte. */
bool is_one_word(struct slice text);

#define SYNTAX_ERROR "Syntax error"

#endif
