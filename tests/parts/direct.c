/* Commands as a script sends them, with no Lua. */
#include <stdio.h>
#include <unistd.h>

#include "protocol/words.h"
#include "server/exec/dispatch.h"
#include "tests/guard/rig.h"
#include "tests/trees/unit.h"

static struct heap heap;
static struct rig_client sender;

static int set_up(void **state)
{
    *state = rig_start(tree_kinds[0]);
    sender = rig_connect(*state);
    return 0;
}

static int tear_down(void **state)
{
    close(sender.fd);
    return !rig_stop(*state);
}

static void run(struct server *server, const char *request, struct reply *reply)
{
    char text[256], *to = text;
    struct slice argv[16], line = slice_of(request);
    size_t argc = 0;
    while (argc < COUNT_OF(argv) && word_next(&line, to, &argv[argc]) == WORD_FOUND)
        to += argv[argc++].len;
    struct script_run script = {.client = client_first(&server->executor), .reply = reply};
    server->executor.script = &script;
    dispatch_from_script(&server->executor, argv, argc);
    server->executor.script = NULL;
}

/* Frees the text. */
static void expect_start(struct buffer *text, const char *start)
{
    const struct slice got = buffer_slice(text);
    if (!slice_starts_with(got, slice_of(start)))
        fail_msg("%.*s, not %s", (int)got.len, got.ptr, start);
    buffer_fini(text);
}

static void expect(struct server *server, const char *request, const char *start_of_reply)
{
    struct reply reply = {.out.heap = &heap};
    run(server, request, &reply);
    expect_start(&reply.out, start_of_reply);
}

static void replies_are_appended_in_the_protocol_asked_for(void **state)
{
    struct reply reply = {.out.heap = &heap, .resp3 = true};
    run(*state, "ZADD z 1.5 m", &reply);
    run(*state, "GET z", &reply);
    run(*state, "ZSCORE z m", &reply);
    expect_start(&reply.out, ":1\r\n-WRONGTYPE Operation against a key holding the wrong kind of "
                             "value\r\n,1.5\r\n");
}

static void it_is_checked_as_any_other(void **state)
{
    struct server *server = *state;
    expect(server, "NOSUCH", "-ERR Unknown Redis command");
    expect(server, "GET", "-ERR Wrong number of args");
    expect(server, "MULTI", "-ERR This Redis command is not allowed");
    rig_send(&sender, SLICE("CONFIG SET maxmemory 1\n"));
    expect(server, "SET k v", "-OOM");
    rig_send(&sender, SLICE("CONFIG SET min-replicas-to-write 1\n"));
    expect(server, "DEL k", "-NOREPLICAS");
}

static void nothing_waits(void **state)
{
    char request[64];
    for (int i = 0; i < 5000; i++) {
        snprintf(request, sizeof request, "SET %d v PX 10", i);
        expect(*state, request, "+OK");
    }
    for (int turn = 0; turn < 2; turn++) /* which use up what those writes earned */
        loop_end_turn(*state);
    rig_now += 10;
    clock_read(&((struct server *)*state)->env.clock);
    expect(*state, "DBSIZE", ":0\r\n");
    expect(*state, "BZMPOP 0 1 z MIN", "*-1\r\n");
    expect(*state, "FLUSHALL SYNC", "+OK\r\n");
}

static void clients_see_what_it_does(void **state)
{
    const struct rig_client watcher = rig_connect(*state), monitor = rig_connect(*state);
    struct buffer seen = {.heap = &heap};
    rig_send(&watcher, SLICE("WATCH k\n"));
    rig_send(&monitor, SLICE("MONITOR\n"));
    expect(*state, "SET k v", "+OK");
    rig_send(&watcher, SLICE("MULTI\nEXEC\n"));

    rig_receive(&watcher, &seen);
    expect_start(&seen, "+OK\r\n+OK\r\n*-1\r\n");
    rig_receive(&monitor, &seen);
    const struct slice line = SLICE("[0 lua] \"SET\" \"k\" \"v\"");
    require(memmem(buffer_slice(&seen).ptr, buffer_length(&seen), line.ptr, line.len));
    buffer_fini(&seen);
    close(watcher.fd);
    close(monitor.fd);
}

/* With arguments of 1, which most will take. A missing CMD_CLIENT would crash it. */
static void expect_some_reply(struct server *server, const struct command *command)
{
    struct buffer request = {.heap = &heap};
    struct reply reply = {.out.heap = &heap};
    char *bar;
    buffer_printf(&request, "%s", command->name);
    if ((bar = strchr(request.data, '|')))
        *bar = ' ';
    for (int i = bar ? 2 : 1; i < abs(command->arity); i++)
        buffer_printf(&request, " 1");
    run(server, request.data, &reply);
    require(buffer_length(&reply.out) > 0);
    buffer_fini(&reply.out);
    buffer_fini(&request);
}

static void every_command_replies(void **state)
{
    const struct command_table *table = &((struct server *)*state)->executor.commands;
    for (size_t i = 0; i < table->count; i++) {
        const struct command *command = table->entries[i].command;
        expect_some_reply(*state, command);
        for (const struct command *sub = command->subcommands; sub && sub->name; sub++)
            expect_some_reply(*state, sub);
    }
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(replies_are_appended_in_the_protocol_asked_for),
        TEST(it_is_checked_as_any_other),
        TEST(nothing_waits),
        TEST(clients_see_what_it_does),
        TEST(every_command_replies),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
