#include "server/config/types.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/number.h"

static bool store_in_range(const struct setting *setting, void *field, int64_t n,
                           struct fault *fault)
{
    if (n < setting->min || n > setting->max)
        return fault_set(fault, "argument must be between %" PRId64 " and %" PRId64 " inclusive",
                         setting->min, setting->max);
    *(int64_t *)field = n;
    return true;
}

static bool parse_integer(const struct setting *setting, void *field, struct slice text,
                          struct fault *fault)
{
    int64_t n;
    if (!number_parse(text, &n))
        return fault_set(fault, "argument couldn't be parsed into an integer");
    return store_in_range(setting, field, n, fault);
}

static void format_integer(const struct setting *setting, const void *field, char *to)
{
    (void)setting;
    sprintf(to, "%" PRId64, *(const int64_t *)field);
}

const struct setting_type type_integer = {parse_integer, format_integer};

static bool parse_port(const struct setting *setting, void *field, struct slice text,
                       struct fault *fault)
{
    if (!slice_is(text, "none"))
        return parse_integer(setting, field, text, fault);
    *(int64_t *)field = NO_PORT;
    return true;
}

static void format_port(const struct setting *setting, const void *field, char *to)
{
    if (*(const int64_t *)field == NO_PORT)
        sprintf(to, "none");
    else
        format_integer(setting, field, to);
}

const struct setting_type type_port = {parse_port, format_port};

static bool parse_bytes(const struct setting *setting, void *field, struct slice text,
                        struct fault *fault)
{
    static const struct {
        const char *name;
        int64_t bytes;
    } units[] = {{"", 1},        {"b", 1},        {"k", 1000},       {"kb", 1 << 10},
                 {"m", 1000000}, {"mb", 1 << 20}, {"g", 1000000000}, {"gb", 1 << 30}};

    size_t digits = 0;
    while (digits < text.len && text.ptr[digits] >= '0' && text.ptr[digits] <= '9')
        digits++;
    uint64_t count;
    int64_t bytes;
    for (size_t i = 0; i < COUNT_OF(units); i++)
        if (slice_is(slice_skip(text, digits), units[i].name) &&
            number_parse_unsigned(slice_take(text, digits), &count) &&
            !__builtin_mul_overflow(count, units[i].bytes, &bytes))
            return store_in_range(setting, field, bytes, fault);
    return fault_set(fault, "argument must be a memory value, such as 65536, 64mb or 2gb");
}

const struct setting_type type_bytes = {parse_bytes, format_integer};

static bool parse_mode(const struct setting *setting, void *field, struct slice text,
                       struct fault *fault)
{
    int64_t mode = 0;
    size_t i = 0;
    for (; i < text.len && text.ptr[i] >= '0' && text.ptr[i] <= '7' && mode <= setting->max; i++)
        mode = mode * 8 + (text.ptr[i] - '0');
    if (i == 0 || i < text.len || mode > setting->max)
        return fault_set(fault, "argument must be an octal mode, such as 700 or 770");
    return store_in_range(setting, field, mode, fault);
}

static void format_mode(const struct setting *setting, const void *field, char *to)
{
    (void)setting;
    sprintf(to, "%o", (unsigned)*(const int64_t *)field);
}

const struct setting_type type_mode = {parse_mode, format_mode};

/* Copies the n-th word of the placeholder. False if it has too few. */
static bool choice_at(const struct setting *setting, int64_t n, char *to)
{
    const char *word = setting->placeholder;
    for (; n > 0; n--, word++)
        if (!(word = strchr(word, '|')))
            return false;
    sprintf(to, "%.*s", (int)strcspn(word, "|"), word);
    return true;
}

static bool parse_choice(const struct setting *setting, void *field, struct slice text,
                         struct fault *fault)
{
    char word[SETTING_TEXT_MAX];
    for (int64_t n = 0; choice_at(setting, n, word); n++) {
        if (slice_is(text, word)) {
            *(int64_t *)field = n;
            return true;
        }
    }
    return fault_set(fault, "argument must be one of %s", setting->placeholder);
}

static void format_choice(const struct setting *setting, const void *field, char *to)
{
    choice_at(setting, *(const int64_t *)field, to);
}

const struct setting_type type_choice = {parse_choice, format_choice};

static const char NOTIFY_LETTERS[] = "g$lshzxetdnKEm";

static bool parse_notify(const struct setting *setting, void *field, struct slice text,
                         struct fault *fault)
{
    (void)setting;
    int64_t flags = 0;
    for (size_t i = 0; i < text.len; i++) {
        const char *letter = text.ptr[i] ? strchr(NOTIFY_LETTERS, text.ptr[i]) : NULL;
        if (!letter && text.ptr[i] != 'A')
            return fault_set(fault, "Invalid event class character. Use 'Ag$lshzxeKEtmdn'.");
        flags |= letter ? 1 << (letter - NOTIFY_LETTERS) : NOTIFY_ALL;
    }
    *(int64_t *)field = flags;
    return true;
}

static void format_notify(const struct setting *setting, const void *field, char *to)
{
    (void)setting;
    int64_t flags = *(const int64_t *)field;
    if ((flags & NOTIFY_ALL) == NOTIFY_ALL) {
        *to++ = 'A';
        flags &= ~NOTIFY_ALL;
    }
    for (size_t i = 0; NOTIFY_LETTERS[i]; i++)
        if (flags & 1 << i)
            *to++ = NOTIFY_LETTERS[i];
    *to = '\0';
}

const struct setting_type type_notify = {parse_notify, format_notify};

static bool parse_text(const struct setting *setting, void *field, struct slice text,
                       struct fault *fault)
{
    (void)setting;
    if (text.len >= SETTING_TEXT_MAX)
        return fault_set(fault, "argument must be shorter than %d bytes", SETTING_TEXT_MAX);
    if (memchr(text.ptr, '\0', text.len))
        return fault_set(fault, "argument must not hold a zero byte");
    /* Zeros to the end, so that a password can be compared without regard to its length. */
    memcpy(memset(field, 0, SETTING_TEXT_MAX), text.ptr, text.len);
    return true;
}

static void format_text(const struct setting *setting, const void *field, char *to)
{
    (void)setting;
    memcpy(to, field, SETTING_TEXT_MAX);
}

const struct setting_type type_text = {parse_text, format_text};

static bool parse_tree(const struct setting *setting, void *field, struct slice text,
                       struct fault *fault)
{
    (void)setting;
    for (const struct tree_kind *const *kind = tree_kinds; *kind; kind++) {
        if (slice_is(text, (*kind)->name)) {
            *(const struct tree_kind **)field = *kind;
            return true;
        }
    }
    return fault_set(fault, "unknown tree; --list-trees shows the choices");
}

static void format_tree(const struct setting *setting, const void *field, char *to)
{
    (void)setting;
    sprintf(to, "%s", (*(const struct tree_kind *const *)field)->name);
}

const struct setting_type type_tree = {parse_tree, format_tree};

/* A decimal, or a fraction such as 2/3. */
static bool parse_alpha(const struct setting *setting, void *field, struct slice text,
                        struct fault *fault)
{
    (void)setting;
    const char *slash = memchr(text.ptr, '/', text.len);
    const size_t split = slash ? (size_t)(slash - text.ptr) : text.len;
    double above, below = 1;
    if (!number_parse_double(slice_take(text, split), &above) ||
        (slash && !number_parse_double(slice_skip(text, split + 1), &below)) || below == 0 ||
        !(above / below > 0.5 && above / below < 1))
        return fault_set(fault, "argument must be above 0.5 and below 1, such as 0.7 or 2/3");
    *(double *)field = above / below;
    return true;
}

static void format_alpha(const struct setting *setting, const void *field, char *to)
{
    (void)setting;
    char digits[NUMBER_TEXT_MAX];
    const struct slice text = number_format_double(digits, *(const double *)field);
    sprintf(to, "%.*s", (int)text.len, text.ptr);
}

const struct setting_type type_alpha = {parse_alpha, format_alpha};

bool is_host(struct slice text)
{
    for (size_t i = 0; i < text.len; i++) {
        const char c = ascii_lower(text.ptr[i]);
        if (!(c >= 'a' && c <= 'z') && !(c >= '0' && c <= '9') && !(c && strchr(".-_:%", c)))
            return false;
    }
    return text.len > 0 && text.len < HOST_MAX;
}

static bool parse_host(const struct setting *setting, void *field, struct slice text,
                       struct fault *fault)
{
    if (text.len > 0 && !is_host(text))
        return fault_set(fault, "argument must be a host name or an IP address");
    return parse_text(setting, field, text, fault);
}

const struct setting_type type_host = {parse_host, format_text};

bool host_port_parse(struct host_port *to, struct slice host, struct slice port,
                     struct fault *fault)
{
    uint64_t number = 0;
    if (slice_is(host, "no") && slice_is(port, "one"))
        host.len = 0;
    else if (!number_parse_unsigned(port, &number) || number == 0 || number > UINT16_MAX)
        return fault_set(fault, "Invalid master port: give a host, then a port from 1 to 65535");
    else if (!is_host(host))
        return fault_set(fault, "Invalid master host: give a host name or an IP address");
    *to = (struct host_port){.port = (uint16_t)number};
    memcpy(to->host, host.ptr, host.len);
    return true;
}

static bool parse_host_port(const struct setting *setting, void *field, struct slice text,
                            struct fault *fault)
{
    (void)setting;
    if (text.len == 0)
        text = SLICE("no one");
    const char *space = memchr(text.ptr, ' ', text.len);
    const size_t split = space ? (size_t)(space - text.ptr) : text.len;
    return host_port_parse(field, slice_take(text, split), slice_skip(text, split + 1), fault);
}

static void format_host_port(const struct setting *setting, const void *field, char *to)
{
    (void)setting;
    const struct host_port *address = field;
    to[0] = '\0';
    if (address->host[0])
        sprintf(to, "%s %u", address->host, address->port);
}

const struct setting_type type_host_port = {parse_host_port, format_host_port};
