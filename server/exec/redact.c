#include "server/exec/redact.h"

#include "server/exec/client.h"

/*
 * AUTH's arguments, HELLO's from AUTH on, a user's rules, and whatever follows the name of a secret
 * setting. If such a command failed or has yet to run, it may be mistyped, with the password
 * anywhere.
 */
size_t redact_from(const struct call *c)
{
    if (!(c->entry->command->flags & CMD_SECRET))
        return c->argc;
    const struct slice reply = slice_skip(buffer_slice(&c->reply->out), c->reply_start);
    if (slice_starts_with(reply, SLICE("-")) || slice_equal(reply, SLICE("+QUEUED\r\n")))
        return c->command == c->entry->command ? 1 : 2;
    for (size_t i = 0; i < c->argc; i++) {
        const struct setting *setting = setting_named(c->argv[i]);
        if (slice_is(c->argv[i], "auth") || slice_is(c->argv[i], "setuser") ||
            (setting && setting->flags & SETTING_SECRET))
            return i + 1;
    }
    return c->argc;
}

struct slice redact_argument(struct buffer *to, struct slice arg, bool secret, size_t most)
{
    buffer_truncate(to, 0);
    buffer_append(to, secret ? SLICE("(redacted)") : slice_take(arg, most));
    if (!secret && arg.len > most)
        buffer_printf(to, "... (%zu more bytes)", arg.len - most);
    return buffer_slice(to);
}

struct address_text call_origin(const struct call *c)
{
    return c->client ? address_show(&c->client->connection.peer) : (struct address_text){"lua"};
}
