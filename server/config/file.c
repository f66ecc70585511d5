#include "server/config/file.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>

#include "base/buffer.h"
#include "protocol/words.h"
#include "server/config/foreign.h"
#include "server/system/files.h"

enum { LINE_BYTES_MAX = 8 * SETTING_TEXT_MAX, FILE_BYTES_MAX = 1 << 20 };

static struct slice without_indent(struct slice line)
{
    while (line.len > 0 && line.ptr[0] && strchr(" \t\r\n", line.ptr[0]))
        line = slice_skip(line, 1);
    return line;
}

static bool is_blank(struct slice line)
{
    line = without_indent(line);
    return line.len == 0 || line.ptr[0] == '#';
}

/* The rest of a line as one value: its words, with a space between them. */
static bool read_value(bool takes_words, struct slice line, char *to, struct slice *value,
                       struct fault *fault)
{
    size_t words = 0, len = 0;
    struct slice word;
    enum word_status status;
    /* After the first word, which may well be a password such as #42, a comment can follow. */
    while ((words == 0 || !is_blank(line)) &&
           (status = word_next(&line, to + len, &word)) == WORD_FOUND) {
        len += word.len;
        to[len++] = ' ';
        words++;
    }
    if (status == WORD_UNBALANCED)
        return fault_set(fault, "unbalanced quotes");
    if (words == 0)
        return fault_set(fault, "a value is missing");
    if (words > 1 && !takes_words)
        return fault_set(fault, "it takes one value; put one with spaces in double quotes");
    *value = (struct slice){to, len - 1};
    return true;
}

static bool is_user_line(struct slice line)
{
    line = without_indent(line);
    return line.len > 4 && slice_is(slice_take(line, 4), "user") && strchr(" \t", line.ptr[4]);
}

static bool parse_foreign(struct settings *s, struct slice name, struct slice rest,
                          struct fault *fault)
{
    char text[LINE_BYTES_MAX + 1];
    struct slice value = SLICE("");
    const struct foreign_setting *foreign = foreign_setting_named(name);
    const struct slice shown = setting_name_in(name);
    if (!foreign)
        return fault_set(fault, "unknown setting '%.*s%s'; %s", (int)shown.len, shown.ptr,
                         shown.len < name.len ? "..." : "",
                         setting_named(shown) ? "put a space between a name and its value"
                                              : "--help lists the settings");
    if (read_value(true, rest, text, &value, fault) &&
        foreign_setting_accept(foreign, name, value, s, fault))
        return true;
    return fault_set(fault, "%.*s: %s", (int)name.len, name.ptr, fault->text);
}

/* *setting is the one that the line names, if any. */
static bool parse_line(struct settings *s, struct slice line, const struct setting **setting,
                       struct fault *fault)
{
    char text[LINE_BYTES_MAX + 1];
    struct slice name, value = SLICE("");
    *setting = NULL;
    if (is_blank(line))
        return true;
    if (memchr(line.ptr, '\0', line.len))
        return fault_set(fault, "this is not plain text; save the file as UTF-8");
    if (is_user_line(line)) {
        if (s->users)
            buffer_printf(s->users, "%.*s\n", (int)line.len, line.ptr);
        return true;
    }
    if (line.len > LINE_BYTES_MAX)
        return fault_set(fault, "the line is longer than %d bytes", LINE_BYTES_MAX);
    if (word_next(&line, text, &name) != WORD_FOUND)
        return fault_set(fault, "unbalanced quotes");
    if (!(*setting = setting_named(name)))
        return parse_foreign(s, name, line, fault);
    if (read_value((*setting)->flags & (SETTING_WORDS | SETTING_FACT), line, text, &value, fault) &&
        setting_parse(*setting, s, value, fault))
        return true;
    return fault_set(fault, "%s: %s", (*setting)->name, fault->text);
}

bool config_parse(struct settings *s, const char *path, struct slice text, struct faults *faults)
{
    text = text_without_bom(text);
    for (size_t number = 1; text.len > 0; number++) {
        const struct slice line = text_next_line(&text);
        struct slice rest = line, name = SLICE("");
        const struct setting *setting;
        struct fault fault;
        word_next_plain(&rest, &name);
        if (parse_line(s, line, &setting, &fault)) {
            faults_withdraw(faults, overridable_setting(name));
            continue;
        }
        fault_set(&fault, "%s, line %zu: %s", path, number, fault.text);
        faults_add(faults, &fault, overridable_setting(name));
        if (memchr(line.ptr, '\0', line.len) || setting_name_is_secret(name))
            break; /* the rest is no text, or may start with a password */
    }
    return faults->count == 0;
}

bool config_read(struct settings *s, const char *path, struct faults *faults)
{
    struct buffer text = {.heap = &(struct heap){0}};
    bool good = file_read(path, &text, FILE_BYTES_MAX);
    if (good) {
        good = config_parse(s, path, buffer_slice(&text), faults);
    } else {
        struct fault fault;
        fault_set(&fault, "cannot read the config file %s: %s", path, strerror(errno));
        faults_add(faults, &fault, NULL);
    }
    buffer_fini(&text);

    char full[PATH_MAX]; /* a pipe has none, and cannot be rewritten */
    if (realpath(path, full) && strlen(full) < sizeof s->file)
        memcpy(s->file, full, strlen(full) + 1);
    return good;
}

static bool names_user(struct slice line, struct slice name)
{
    char text[LINE_BYTES_MAX];
    struct slice word;
    line = slice_skip(without_indent(slice_take(line, sizeof text)), strlen("user"));
    return word_next(&line, text, &word) == WORD_FOUND && slice_equal(word, name);
}

void config_forget_user(struct buffer *users, struct slice name)
{
    struct buffer others = {.heap = users->heap, .failed = users->failed};
    for (struct slice text = buffer_slice(users); text.len > 0;) {
        const struct slice line = text_next_line(&text);
        if (!names_user(line, name))
            buffer_append(&others, line);
    }
    buffer_fini(users);
    *users = others;
}

/* ---- Rewriting ---- */

static bool agree(const struct setting *setting, const struct settings *a, const struct settings *b)
{
    char in_a[SETTING_TEXT_MAX], in_b[SETTING_TEXT_MAX];
    setting_format(setting, a, in_a);
    setting_format(setting, b, in_b);
    return strcmp(in_a, in_b) == 0;
}

static void write_line(struct buffer *out, const struct setting *setting, const struct settings *s)
{
    char value[SETTING_TEXT_MAX];
    setting_format(setting, s, value);
    bool plain = value[0] != '\0';
    for (const char *c = value; *c; c++)
        plain &=
            *c <= '~' && !strchr("\"'#", *c) &&
            (*c > ' ' || (*c == ' ' && setting->flags & SETTING_WORDS && c > value && c[1] > ' '));

    buffer_printf(out, "%s ", setting->name);
    if (plain)
        buffer_append(out, slice_of(value));
    else
        buffer_quote(out, slice_of(value));
    buffer_append(out, SLICE("\n"));
}

void config_revise(const struct settings *s, struct slice text, struct buffer *out)
{
    struct settings initial, said;
    settings_init(&initial);
    said = initial;
    for (text = text_without_bom(text); text.len > 0;) {
        const struct slice line = text_next_line(&text);
        const struct setting *setting;
        if (s->users && is_user_line(line))
            continue;
        const bool good = parse_line(&said, line, &setting, &(struct fault){0});
        if (good && setting && said.appendonly && !s->dir[0]) { /* a flag has overridden it */
            said.appendonly = false;
            write_line(out, setting, s);
            continue;
        }
        if (good && setting && !(setting->flags & SETTING_FACT) && !agree(setting, s, &said)) {
            if (!agree(setting, s, &initial))
                write_line(out, setting, s);
            continue;
        }
        buffer_append(out, line);
        if (line.ptr[line.len - 1] != '\n' && line.ptr[line.len - 1] != '\r')
            buffer_append(out, SLICE("\n"));
    }
    for (const struct setting *setting = setting_table; setting->name; setting++)
        if (!(setting->flags & SETTING_FACT) && !setting_was_given(setting, &said) &&
            !agree(setting, s, &initial))
            write_line(out, setting, s);
    if (!s->dir[0] && s->fsync == FSYNC_ALWAYS && !setting_was_given_named("appendonly", &said))
        buffer_append(out, SLICE("appendonly no\n")); /* or it would not start */
    if (s->users)
        buffer_append(out, buffer_slice(s->users));
}

bool config_rewrite(const struct settings *s, struct fault *fault)
{
    struct heap heap = {0};
    struct buffer before = {.heap = &heap}, after = {.heap = &heap};
    bool good = file_read(s->file, &before, FILE_BYTES_MAX) || errno == ENOENT;
    if (good) {
        config_revise(s, buffer_slice(&before), &after);
        errno = after.failed ? ENOMEM : EFBIG;
        good = !after.failed && buffer_length(&after) <= FILE_BYTES_MAX &&
               file_replace(s->file, buffer_slice(&after));
    }
    if (!good)
        fault_set(fault, "Rewriting config file: %s", strerror(errno));
    buffer_fini(&before);
    buffer_fini(&after);
    return good;
}
