#include "server/config/flags.h"

#include <stdio.h>

#include "server/config/file.h"
#include "server/config/foreign.h"

static bool is_flag(const char *word)
{
    return strncmp(word, "--", 2) == 0;
}

static char *const *next_flag(char *const *word)
{
    while (*word && !is_flag(*word))
        word++;
    return word;
}

/* What does not fit is too long for any setting. */
struct joined {
    char text[2 * SETTING_TEXT_MAX];
};

static struct joined join(const char *first, char *const *word, char *const *end)
{
    struct joined j;
    snprintf(j.text, sizeof j.text, "%s", first);
    for (; word < end; word++)
        snprintf(j.text + strlen(j.text), sizeof j.text - strlen(j.text), " %s", *word);
    return j;
}

/* Only such words go on with the value of a flag of Redis's. Another may be a config file. */
static bool is_amount(const char *word)
{
    const size_t digits = strspn(word, "0123456789.");
    return digits > 0 && strlen(word + digits) == strspn(word + digits, "kmgbKMGB");
}

static char *const *parse_foreign(struct slice name, const char *value, char *const *word,
                                  struct settings *s, struct fault *fault)
{
    const struct foreign_setting *foreign = foreign_setting_named(name);
    const struct slice shown = setting_name_in(name);
    char *const *end = word;
    while (*end && is_amount(*end))
        end++;
    if (!foreign)
        fault_set(fault, "unknown flag --%.*s%s; --help lists the flags", (int)shown.len, shown.ptr,
                  shown.len < name.len ? "..." : "");
    else if (!value)
        fault_set(fault, "--%.*s needs a value", (int)name.len, name.ptr);
    else if (!foreign_setting_accept(foreign, name, slice_of(join(value, word, end).text), s,
                                     fault))
        fault_set(fault, "--%.*s: %s", (int)name.len, name.ptr, fault->text);
    else
        return end;
    return NULL;
}

/* Reads "--name value" or "--name=value". Returns the word after them, or NULL on a fault. */
static char *const *parse_setting(char *const *word, struct settings *s, struct fault *fault)
{
    const char *const flag = *word++ + 2, *value = strchr(flag, '=');
    const struct slice name = {flag, strcspn(flag, "=")};
    if (value)
        value++;
    else if (*word && !is_flag(*word))
        value = *word++;

    const struct setting *setting = setting_named(name);
    if (!setting)
        return parse_foreign(name, value, word, s, fault);
    if (!value) {
        fault_set(fault, "--%s needs a value: %s", setting->name,
                  setting->placeholder ? setting->placeholder : setting->help);
        return NULL;
    }
    if (setting->flags & SETTING_SECRET && *word && **word != '-') {
        fault_set(fault, "--%s takes one value; put one with spaces in quotes", setting->name);
        return NULL;
    }

    char *const *end = setting->flags & SETTING_WORDS ? next_flag(word) : word;
    const struct joined all = join(value, word, end);
    if (setting_parse(setting, s, slice_of(all.text), fault))
        return end;
    fault_set(fault, "--%s %.64s: %s", setting->name,
              setting->flags & SETTING_SECRET ? "" : all.text, fault->text);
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

static bool check(const struct settings *s, const struct task *task, struct fault *fault)
{
    if (task->kind >= TASK_CHECK && !s->dir[0])
        return fault_set(fault, "say which folder to check, with --dir PATH");
    return settings_check(s, fault) && settings_check_together(s, fault);
}

bool flags_parse(int argc, char *const *argv, struct buffer *users, struct settings *s,
                 struct task *task, struct faults *faults)
{
    struct fault fault;
    settings_init(s);
    s->users = users;
    *task = (struct task){.kind = TASK_SERVE};
    faults->count = 0;
    char *const *word = argv + (argc > 0);
    if (*word && **word != '-')
        config_read(s, *word++, faults);
    while (*word) {
        const struct slice flag = slice_skip(slice_of(*word), 2),
                           name = slice_take(flag, strcspn(flag.ptr, "="));
        char *const *next = parse_flag(word, s, task, &fault);
        if (next)
            faults_withdraw(faults, overridable_setting(name));
        else
            faults_add(faults, &fault, overridable_setting(name));
        if (!next && setting_name_is_secret(name))
            break; /* the next word may be a password */
        word = next ? next : next_flag(word + 1);
    }
    if (faults->count == 0 && !check(s, task, &fault))
        faults_add(faults, &fault, NULL);
    return faults->count == 0;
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
