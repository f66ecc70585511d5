#include "server/exec/selector.h"

#include <stdio.h>

#include "server/exec/absent.h"

void selector_init(struct selector *s, const struct rule_context *context)
{
    *s = (struct selector){.rules.heap = context->heap,
                           .keys.heap = context->heap,
                           .channels.heap = context->heap,
                           .has_all_channels = context->starts_with_all_channels};
}

void selector_copy(struct selector *to, const struct selector *from)
{
    *to = *from;
    to->rules = buffer_copy(&from->rules);
    to->keys = buffer_copy(&from->keys);
    to->channels = buffer_copy(&from->channels);
}

void selector_fini(struct selector *s)
{
    buffer_fini(&s->rules);
    buffer_fini(&s->keys);
    buffer_fini(&s->channels);
}

bool selector_has_failed(const struct selector *s)
{
    return s->rules.failed || s->keys.failed || s->channels.failed;
}

bool is_one_word(struct slice text)
{
    for (size_t i = 0; i < text.len; i++)
        if (text.ptr[i] == '\0' || strchr(" \t\n\v\f\r", text.ptr[i]))
            return false;
    return true;
}

/* ---- Keys and channels ---- */

static bool refuse_after_all(const char *what, struct fault *fault)
{
    return fault_set(fault,
                     "Adding a pattern after the * pattern (or the 'all%s' flag) is not valid and "
                     "does not have any effect. Try 'reset%s' to start with an empty list of %s",
                     what, what, strcmp(what, "keys") == 0 ? "patterns" : what);
}

static void set_all_keys(struct selector *s, bool has_all)
{
    s->has_all_keys = has_all;
    buffer_truncate(&s->keys, 0);
}

static void set_all_channels(struct selector *s, bool has_all)
{
    s->has_all_channels = has_all;
    buffer_truncate(&s->channels, 0);
}

/* "~pattern", or "%R~pattern" with R, W or both. */
static bool add_keys(struct selector *s, struct slice rule, struct fault *fault)
{
    char rights = rule.ptr[0] == '~' ? RIGHT_BOTH : 0;
    size_t at = rule.ptr[0] == '%';
    for (; at < rule.len && strchr("rw", ascii_lower(rule.ptr[at])); at++)
        rights |= ascii_lower(rule.ptr[at]) == 'r' ? RIGHT_READ : RIGHT_WRITE;
    if (at == rule.len || rule.ptr[at] != '~' || !rights)
        return fault_set(fault, SYNTAX_ERROR);
    const struct slice pattern = slice_skip(rule, at + 1);
    const char *known = words_find(&s->keys, 1, pattern);
    if (known)
        rights = (char)(rights | known[0]);

    if (rights == RIGHT_BOTH && slice_equal(pattern, SLICE("*")))
        set_all_keys(s, true);
    else if (s->has_all_keys)
        return refuse_after_all("keys", fault);
    else if (known)
        s->keys.data[known - s->keys.data] = rights;
    else
        words_add(&s->keys, (struct slice){&rights, 1}, pattern);
    return true;
}

static bool add_channels(struct selector *s, struct slice pattern, struct fault *fault)
{
    if (slice_equal(pattern, SLICE("*")))
        set_all_channels(s, true);
    else if (s->has_all_channels)
        return refuse_after_all("channels", fault);
    else if (!words_find(&s->channels, 0, pattern))
        words_add(&s->channels, SLICE(""), pattern);
    return true;
}

/* ---- Commands ---- */

static uint16_t bit_of(const struct command_entry *entry, const struct command *command)
{
    const struct command *const own = entry->command;
    return (uint16_t)(command == own ? 1 : 2 << (command - own->subcommands));
}

/* Returns whether that changed anything. */
static bool set_bits(uint16_t *word, uint16_t bits, bool allows)
{
    const uint16_t was = *word;
    *word = allows ? was | bits : was & (uint16_t)~bits;
    return *word != was;
}

static void set_all_commands(struct selector *s, bool allows)
{
    memset(s->commands, allows ? UINT8_MAX : 0, sizeof s->commands);
    s->starts_with_all = allows;
    buffer_truncate(&s->rules, 0);
}

/* Whether a rule that is kept is for the name, or with a bar for something under it. */
static bool is_rule_under(const char *rule, const char *name)
{
    const size_t len = strlen(name);
    return strncmp(rule + 1, name, len) == 0 && (rule[1 + len] == '\0' || rule[1 + len] == '|');
}

static void forget_rules_under(struct selector *s, const char *name)
{
    for (const char *rule = words_next(&s->rules, NULL); rule;)
        rule =
            is_rule_under(rule, name) ? words_remove(&s->rules, rule) : words_next(&s->rules, rule);
}

static bool apply_category(struct selector *s, struct slice name, bool allows,
                           const struct command_table *table)
{
    const size_t category = category_named(name);
    if (category == CATEGORIES)
        return false;
    for (size_t i = 0; i < table->count; i++) {
        const struct command_entry *e = &table->entries[i];
        const bool has_own = command_categories(e, e->command) & 1U << category;
        if (has_own)
            set_bits(&s->commands[i], 1, allows);
        if (has_own && !e->command->subcommands) /* and so those for a first argument */
            forget_rules_under(s, e->command->name);
        for (const struct command *sub = e->command->subcommands; sub && sub->name; sub++)
            if (command_categories(e, sub) & 1U << category)
                set_bits(&s->commands[i], bit_of(e, sub), allows);
    }
    char rule[32];
    snprintf(rule, sizeof rule, "@%s", category_names[category]);
    forget_rules_under(s, rule);
    words_add(&s->rules, allows ? SLICE("+") : SLICE("-"), slice_of(rule));
    return true;
}

static bool has_first_argument(const struct selector *s, const char *name,
                               const struct slice *first)
{
    FOR_EACH_WORD (rule, &s->rules) {
        const char *rest = is_rule_under(rule, name) ? rule + 1 + strlen(name) : "";
        if (rest[0] == '|' && (!first || slice_is(*first, rest + 1)))
            return true;
    }
    return false;
}

/* "+select|0" */
static void allow_first_argument(struct selector *s, const struct command_entry *entry,
                                 struct slice argument, const struct command_table *table)
{
    if (selector_allows(s, table, entry, entry->command, &argument))
        return;
    buffer_printf(&s->rules, "+%s|", entry->command->name);
    words_add(&s->rules, SLICE(""), argument);
}

/* It changes nothing here, but it is kept, for a release that has the command. */
static void keep_rule_for_absent(struct selector *s, struct slice name, bool allows)
{
    char lower[48] = "";
    for (size_t i = 0; i < min_size(name.len, sizeof lower - 1); i++)
        lower[i] = ascii_lower(name.ptr[i]);
    forget_rules_under(s, lower);
    words_add(&s->rules, allows ? SLICE("+") : SLICE("-"), slice_of(lower));
}

static bool apply_command(struct selector *s, struct slice name, bool allows,
                          struct command_table *table, struct fault *fault)
{
    const struct command_entry *entry = NULL;
    const struct command *command = command_named(table, name, &entry);
    const char *const last_bar = memrchr(name.ptr, '|', name.len);
    if (command) {
        const bool is_whole = command == entry->command;
        const bool has_arguments =
            !entry->command->subcommands && has_first_argument(s, command->name, NULL);
        if (set_bits(&s->commands[entry - table->entries],
                     is_whole ? UINT16_MAX : bit_of(entry, command), allows) ||
            has_arguments) {
            forget_rules_under(s, command->name);
            words_add(&s->rules, allows ? SLICE("+") : SLICE("-"), slice_of(command->name));
        }
        return true;
    }
    if (command_is_absent(name)) {
        keep_rule_for_absent(s, name, allows);
        return true;
    }
    const struct slice before = slice_take(name, last_bar ? (size_t)(last_bar - name.ptr) : 0);
    const struct slice argument = slice_skip(name, before.len + 1);
    command = allows ? command_named(table, before, &entry) : NULL;
    if (command && command != entry->command)
        return fault_set(fault, "Allowing first-arg of a subcommand is not supported");
    if (!command || command->subcommands)
        return fault_set(fault, "Unknown command or category name in ACL");
    if (argument.len == 0)
        return fault_set(fault, SYNTAX_ERROR);
    allow_first_argument(s, entry, argument, table);
    return true;
}

bool selector_apply(struct selector *s, struct slice rule, struct command_table *table,
                    struct fault *fault)
{
    const int kind = rule.len > 0 && is_one_word(rule) ? rule.ptr[0] : '\0';
    const struct slice rest = slice_skip(rule, 1);
    if (slice_is(rule, "allkeys") || slice_is(rule, "resetkeys"))
        set_all_keys(s, slice_is(rule, "allkeys"));
    else if (slice_is(rule, "allchannels") || slice_is(rule, "resetchannels"))
        set_all_channels(s, slice_is(rule, "allchannels"));
    else if (slice_is(rule, "allcommands") || slice_is(rule, "+@all"))
        set_all_commands(s, true);
    else if (slice_is(rule, "nocommands") || slice_is(rule, "-@all"))
        set_all_commands(s, false);
    else if (kind == '~' || kind == '%')
        return add_keys(s, rule, fault);
    else if (kind == '&')
        return add_channels(s, rest, fault);
    else if (kind != '+' && kind != '-')
        return fault_set(fault, SYNTAX_ERROR);
    else if (!slice_starts_with(rest, SLICE("@")) ||
             !apply_category(s, slice_skip(rest, 1), kind == '+', table))
        return apply_command(s, rest, kind == '+', table, fault);
    return true;
}

bool selector_allows_all(const struct selector *s, const struct command_table *table)
{
    for (size_t i = 0; i < table->count; i++)
        if (s->commands[i] != UINT16_MAX)
            return false;
    return s->has_all_keys && s->has_all_channels;
}

bool selector_allows(const struct selector *s, const struct command_table *table,
                     const struct command_entry *entry, const struct command *command,
                     const struct slice *first)
{
    return s->commands[entry - table->entries] & bit_of(entry, command) ||
           (first && !entry->command->subcommands && has_first_argument(s, command->name, first));
}

/* ---- Describing ---- */

void selector_describe_keys(const struct selector *s, struct buffer *to)
{
    static const char *const marks[] = {
        [RIGHT_READ] = "%R", [RIGHT_WRITE] = "%W", [RIGHT_BOTH] = ""};
    buffer_append(to, s->has_all_keys ? SLICE("~*") : SLICE(""));
    FOR_EACH_WORD (word, &s->keys)
        buffer_printf(to, "%s%s~%s", word > s->keys.data ? " " : "", marks[(size_t)word[0]],
                      word + 1);
}

void selector_describe_channels(const struct selector *s, struct buffer *to)
{
    buffer_append(to, s->has_all_channels ? SLICE("&*") : SLICE(""));
    FOR_EACH_WORD (word, &s->channels)
        buffer_printf(to, "%s&%s", word > s->channels.data ? " " : "", word);
}

void selector_describe_commands(const struct selector *s, struct buffer *to)
{
    buffer_append(to, s->starts_with_all ? SLICE("+@all") : SLICE("-@all"));
    FOR_EACH_WORD (rule, &s->rules)
        buffer_printf(to, " %s", rule);
}

void selector_describe(const struct selector *s, struct buffer *to)
{
    selector_describe_keys(s, to);
    buffer_printf(to, "%s%s%s", s->has_all_keys || buffer_length(&s->keys) > 0 ? " " : "",
                  s->has_all_channels ? "" : "resetchannels",
                  buffer_length(&s->channels) > 0 ? " " : "");
    selector_describe_channels(s, to);
    buffer_append(to, SLICE(" "));
    selector_describe_commands(s, to);
}
