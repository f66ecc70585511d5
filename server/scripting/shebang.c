#include "server/scripting/shebang.h"

#include "protocol/reply.h"

/* Takes off *text what precedes the first of these separators, and that too. */
static struct slice take(struct slice *text, const char *separators)
{
    size_t len = 0;
    while (len < text->len && !(text->ptr[len] && strchr(separators, text->ptr[len])))
        len++;
    const struct slice part = slice_take(*text, len);
    *text = slice_skip(*text, len + 1);
    return part;
}

static bool parse_flag(struct slice flag, struct shebang *shebang, struct fault *fault)
{
    /* These hold for every script: a replica serves stale data, and there is no cluster. */
    static const char *const always[] = {"allow-stale", "no-cluster", "allow-cross-slot-keys"};
    if (slice_equal(flag, SLICE("no-writes")))
        return shebang->no_writes = true;
    if (slice_equal(flag, SLICE("allow-oom")))
        return shebang->allow_oom = true;
    for (size_t i = 0; i < COUNT_OF(always); i++)
        if (slice_equal(flag, slice_of(always[i])))
            return true;
    return fault_set(fault, "Unexpected flag in script shebang: %.*s", SHOWN(flag));
}

static bool parse_line(struct slice line, struct shebang *shebang, struct fault *fault)
{
    static const char SPACES[] = " \t\r";
    const struct slice engine = take(&line, SPACES), lead = SLICE("flags=");
    if (!slice_equal(engine, SLICE("#!lua")))
        return fault_set(fault, "Unexpected engine in script shebang: %.*s", SHOWN(engine));
    while (line.len > 0) {
        const struct slice option = take(&line, SPACES);
        if (option.len > 0 && !slice_starts_with(option, lead))
            return fault_set(fault, "Unknown lua shebang option: %.*s", SHOWN(option));
        for (struct slice flags = slice_skip(option, lead.len); flags.len > 0;)
            if (!parse_flag(take(&flags, ","), shebang, fault))
                return false;
    }
    return true;
}

bool shebang_parse(struct slice source, struct shebang *shebang, struct fault *fault)
{
    *shebang = (struct shebang){0};
    if (!slice_starts_with(source, SLICE("#!")))
        return true;
    const char *const end = memchr(source.ptr, '\n', source.len);
    if (!end)
        return fault_set(fault, "Invalid script shebang");
    struct shebang parsed = {.length = (size_t)(end - source.ptr)};
    if (!parse_line(slice_take(source, parsed.length), &parsed, fault))
        return false;
    *shebang = parsed;
    return true;
}
