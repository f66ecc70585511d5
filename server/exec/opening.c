#include "server/exec/opening.h"

#include "server/exec/client.h"

static bool means_to_choose_database(const struct call *c)
{
    enum { USUAL_DATABASES = 16 };
    uint64_t n;
    return c->command && c->command->flags & CMD_SELECT && c->env->settings.databases == 1 &&
           c->argc == 2 && number_parse_unsigned(c->argv[1], &n) && n > 0 && n < USUAL_DATABASES;
}

void opening_note_refusal(const struct call *c)
{
    struct client *client = call_sender(c);
    if (client->opening == OPENING_NONE && means_to_choose_database(c))
        client->opening = OPENING_SELECT;
}

void opening_note_run(const struct call *c)
{
    struct client *client = call_sender(c);
    const unsigned flags = call_flags(c);
    if (client->opening == OPENING_NONE && flags & CMD_DATA)
        client->opening = means_to_choose_database(c) ? OPENING_SELECT : OPENING_ORDINARY;
    if (client->opening == OPENING_SELECT && flags & CMD_WRITE &&
        !c->executor->warned_of_databases) {
        c->executor->warned_of_databases = true;
        warning("%s began with SELECT, as if to choose a database, and now writes. There is only "
                "one, which it shares with all clients; --databases 16 gives it its own",
                address_show(&client->connection.peer).text);
    }
}
