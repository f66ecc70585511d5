/*
 * Config files and flags. The input is a file, then perhaps a form feed and changes to it. A fault
 * is one line. A file that is revised to say what the changes made of it must say just that.
 */
#include "server/config/file.h"
#include "server/config/flags.h"
#include "tests/fuzz/fuzz.h"

static void require_lines(const struct faults *faults, const char *start)
{
    require(faults->count > 0);
    for (size_t i = 0; i < min_size(faults->count, COUNT_OF(faults->kept)); i++) {
        require(slice_starts_with(slice_of(faults->kept[i].text), slice_of(start)));
        require_one_line(faults->kept[i].text);
    }
}

static bool parse(struct settings *s, struct slice text)
{
    struct faults faults;
    faults.count = 0;
    if (config_parse(s, "file", text, &faults))
        return true;
    require_lines(&faults, "file, line ");
    return false;
}

static void require_revision(struct slice file, const struct settings *wanted)
{
    struct buffer revised = {.heap = &(struct heap){0}};
    struct settings got;
    settings_init(&got);
    config_revise(wanted, file, &revised);
    require(parse(&got, buffer_slice(&revised)));
    for (const struct setting *setting = setting_table; setting->name; setting++) {
        char a[SETTING_TEXT_MAX], b[SETTING_TEXT_MAX];
        setting_format(setting, wanted, a);
        setting_format(setting, &got, b);
        require(strcmp(a, b) == 0);
    }
    buffer_fini(&revised);
}

/* The first word is ours, so that no word of the input is taken for a file to read. */
static void parse_as_flags(struct slice text)
{
    enum { WORDS_MAX = 32 };
    char *copy = strndup(text.ptr, text.len), *rest = copy;
    char *argv[WORDS_MAX + 1] = {"ordis-server", "--port=0"};
    int argc = 2;
    require(copy != NULL);
    while (argc < WORDS_MAX && (argv[argc] = strsep(&rest, " \n")))
        argc++;
    struct settings s;
    struct task task;
    struct faults faults;
    struct buffer users = {.heap = &(struct heap){0}};
    const bool good = flags_parse(argc, argv, &users, &s, &task, &faults);
    s.users = NULL; /* their text is for the rules to judge */
    if (good)
        require_revision(SLICE(""), &s);
    else
        require_lines(&faults, "");
    buffer_fini(&users);
    free(copy);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct slice input = fuzz_input(data, size);
    const char *const feed = memchr(input.ptr, '\f', input.len);
    const struct slice file = slice_take(input, feed ? (size_t)(feed - input.ptr) : input.len);
    struct settings s;
    struct fault fault;
    settings_init(&s);
    if (parse(&s, file) && parse(&s, slice_skip(input, file.len + 1))) {
        require_revision(file, &s);
        if (!settings_check(&s, &fault))
            require_one_line(fault.text);
    }
    if (slice_starts_with(input, SLICE("-")))
        parse_as_flags(input);
    return 0;
}
