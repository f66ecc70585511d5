#include "server/config/flags.h"

#include <stdio.h>

#include "server/config/file.h"

static bool is_flag(const char *word)
{
    return strncmp(word, "--", 2) == 0;
}

/* Reads "--name value" or "--name=value". Returns the word after them, or NULL on a fault. */
static char *const *parse_setting(char *const *word, struct settings *s, struct fault *fault)
{
    const char *const name = *word++ + 2, *value = strchr(name, '=');
    const size_t name_len = strcspn(name, "=");
    const struct setting *setting = setting_named((struct slice){name, name_len});
    if (!setting) {
        const struct slice shown = setting_name_in(slice_of(name));
        fault_set(fault, "unknown flag --%.*s%s; --help lists the flags", (int)shown.len, shown.ptr,
                  shown.len < name_len ? "..." : "");
        return NULL;
    }
    if (value) {
        value++;
    } else if (*word && !is_flag(*word)) {
        value = *word++;
    } else {
        fault_set(fault, "--%s needs a value: %s", setting->name,
                  setting->placeholder ? setting->placeholder : setting->help);
        return NULL;
    }
    if (setting->flags & SETTING_SECRET && *word && **word != '-') {
        fault_set(fault, "--%s takes one value; put one with spaces in quotes", setting->name);
        return NULL;
    }

    char text[2 * SETTING_TEXT_MAX]; /* what does not fit is too long for any setting */
    snprintf(text, sizeof text, "%s", value);
    for (; setting->flags & SETTING_WORDS && *word && !is_flag(*word); word++)
        snprintf(text + strlen(text), sizeof text - strlen(text), " %s", *word);
    if (setting_parse(setting, s, slice_of(text), fault))
        return word;
    fault_set(fault, "--%s %.64s: %s", setting->name, setting->flags & SETTING_SECRET ? "" : text,
              fault->text);
    return NULL;
}

/* As any flag does, it overrides the file, where CONFIG REWRITE may have put the same user. */
static char *const *parse_user(char *const *word, struct buffer *users)
{
    if (word[1])
        config_forget_user(users, slice_of(word[1]));
    buffer_append(users, SLICE("user"));
    for (word++; *word && !is_flag(*word); word++) {
        buffer_append(users, SLICE(" "));
        buffer_quote(users, slice_of(*word));
    }
    buffer_append(users, SLICE("\n"));
    return word;
}

static char *const *parse_flag(char *const *word, struct settings *s, struct task *task,
                               struct fault *fault)
{
    const struct slice flag = slice_of(*word);
    if (slice_is(flag, "--help") || slice_is(flag, "-h")) {
        task->kind = TASK_HELP;
    } else if (slice_is(flag, "--version") || slice_is(flag, "-v")) {
        task->kind = TASK_VERSION;
    } else if (slice_is(flag, "--list-trees")) {
        task->kind = TASK_LIST_TREES;
    } else if (slice_is(flag, "--check")) {
        task->kind = TASK_CHECK;
    } else if (slice_is(flag, "--repair")) {
        *task = (struct task){TASK_REPAIR, *++word};
        if (!*word || is_flag(*word))
            word = NULL;
        fault_set(fault, "--repair needs a value: the new folder to salvage into");
    } else if (slice_is(flag, "--user")) {
        return parse_user(word, s->users);
    } else if (is_flag(*word)) {
        return parse_setting(word, s, fault);
    } else {
        fault_set(fault, "unexpected '%.*s': a config file comes first, then flags; see --help",
                  (int)strcspn(*word, "="), *word);
        word = NULL;
    }
    return word ? word + 1 : NULL;
}

bool flags_parse(int argc, char *const *argv, struct buffer *users, struct settings *s,
                 struct task *task, struct fault *fault)
{
    settings_init(s);
    s->users = users;
    *task = (struct task){.kind = TASK_SERVE};
    char *const *word = argv + (argc > 0);
    if (*word && **word != '-' && !config_read(s, *word++, fault))
        return false;
    while (word && *word)
        word = parse_flag(word, s, task, fault);
    if (word && task->kind >= TASK_CHECK && !s->dir[0])
        return fault_set(fault, "say which folder to check, with --dir PATH");
    return word && settings_check(s, fault) && settings_check_together(s, fault);
}

static void print_flag(const char *flag, const char *help, const char *initial)
{
    enum { COLUMN = 26 };
    if (strlen(flag) < COLUMN)
        printf("  %-*s%s", COLUMN, flag, help);
    else
        printf("  %s\n  %*s%s", flag, COLUMN, "", help);
    if (initial && *initial)
        printf(" (%s)", initial);
    putchar('\n');
}

void flags_print_help(void)
{
    puts("Usage: ordis-server [CONFIG-FILE] [--SETTING VALUE]...\n"
         "An in-memory ordered key-value server that speaks the Redis protocol.\n\n"
         "Settings, with their defaults. A config file takes them one a line, without the dashes.");
    for (const struct setting *setting = setting_table; setting->name; setting++) {
        char flag[128];
        if (setting->flags & SETTING_FACT)
            continue;
        snprintf(flag, sizeof flag, "--%s %s", setting->name, setting->placeholder);
        print_flag(flag, setting->help, setting->initial);
    }
    puts("\nInstead of serving:");
    print_flag("--list-trees", "list the trees, and what each is good for", NULL);
    print_flag("--check", "verify the log in --dir, and change nothing", NULL);
    print_flag("--repair NEW-FOLDER", "salvage what is sound in --dir into a new folder", NULL);
    print_flag("-v, --version", "print the version", NULL);
    print_flag("-h, --help", "print this", NULL);
}

void flags_print_trees(void)
{
    for (const struct tree_kind *const *kind = tree_kinds; *kind; kind++)
        printf("%-27s %s\n", (*kind)->name, (*kind)->summary);
}
