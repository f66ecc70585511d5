#include "server/exec/monitor.h"

#include <inttypes.h>

#include "server/exec/client.h"
#include "server/exec/redact.h"

void monitors_show(const struct call *c)
{
    enum { ARGUMENT_SHOWN = 64 * 1024, LINE_SHOWN = 1 << 20 };
    if (c->command->flags & CMD_ADMIN)
        return;
    struct buffer line = {.heap = &c->env->work}, arg = {.heap = &c->env->work};
    const int64_t now = clock_wall(&c->env->clock);
    buffer_printf(&line, "+%" PRId64 ".%06" PRId64 " [%zu %s]", now / SECOND, now % SECOND,
                  keyspace_number(c->ks), call_origin(c).text);
    size_t i = 0;
    for (size_t secret = redact_from(c); i < c->argc && buffer_length(&line) < LINE_SHOWN; i++) {
        buffer_append(&line, SLICE(" "));
        buffer_quote(&line, redact_argument(&arg, c->argv[i], i >= secret, ARGUMENT_SHOWN));
    }
    if (i < c->argc)
        buffer_printf(&line, " \"... (%zu more arguments)\"", c->argc - i);
    buffer_append(&line, SLICE("\r\n"));

    struct client *monitor;
    LIST_FOREACH (monitor, &c->executor->monitors, in_monitors) {
        /* A monitor's own command would land in the middle of the reply. */
        struct reply *r = monitor == c->client || line.failed
                              ? NULL
                              : client_mailbox(monitor, buffer_length(&line));
        if (r)
            buffer_append(&r->out, buffer_slice(&line));
    }
    buffer_fini(&line);
    buffer_fini(&arg);
}
