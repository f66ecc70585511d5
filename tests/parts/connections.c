/* Connections with no server behind them, whose owner only echoes lines. */
#include <event2/event.h>
#include <unistd.h>

#include "server/net/connection.h"
#include "tests/trees/unit.h"

struct echo {
    struct env env;
    struct connections all;
    struct connection connection;
    int peer;
    bool hurried, freed;
};

static size_t echo_lines(struct connection *c, struct slice input)
{
    const char *newline = memrchr(input.ptr, '\n', input.len);
    const struct slice lines = slice_take(input, newline ? (size_t)(newline - input.ptr) + 1 : 0);
    buffer_append(&c->reply.out, lines);
    return lines.len;
}

static void hurry(struct connection *c)
{
    ((struct echo *)c->all->owner)->hurried = true;
}

static bool may_time_out(const struct connection *c)
{
    (void)c;
    return true;
}

static size_t bytes(const struct connection *c)
{
    return sizeof *c;
}

static void note_freed(struct connection *c)
{
    ((struct echo *)c->all->owner)->freed = true;
}

static int set_up(void **state)
{
    static const struct connection_handler handler = {
        .run = echo_lines,
        .hurry = hurry,
        .may_time_out = may_time_out,
        .bytes = bytes,
        .free = note_freed,
    };
    struct echo *e = *state = calloc(1, sizeof *e);
    struct settings settings;
    int ends[2];
    settings_init(&settings);
    require(e && env_init(&e->env, &settings) && connections_init(&e->all, &e->env, &handler, e));
    require(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends) == 0);
    e->peer = ends[1];
    return !connection_init(&e->connection, &e->all, ends[0], &(union address){.any = {AF_UNIX}});
}

static int tear_down(void **state)
{
    struct echo *e = *state;
    connections_drop_all(&e->all);
    connections_free_dead(&e->all);
    const bool clean = e->freed && e->all.heap.used == 0;
    close(e->peer);
    connections_fini(&e->all);
    env_fini(&e->env);
    free(e);
    return !clean;
}

static void send_text(struct echo *e, const char *text)
{
    require(write(e->peer, text, strlen(text)) == (ssize_t)strlen(text));
    event_base_loop(e->env.events, EVLOOP_ONCE);
}

static void expect_text(const struct echo *e, const char *text)
{
    char got[128] = "";
    require((read(e->peer, got, sizeof got - 1) > 0) == (text[0] != '\0'));
    assert_string_equal(got, text);
}

static void what_the_owner_leaves_is_offered_again(void **state)
{
    send_text(*state, "one\ntw");
    expect_text(*state, "one\n");
    send_text(*state, "o\n");
    expect_text(*state, "two\n");
}

static void held_output_waits_for_the_flush(void **state)
{
    struct echo *e = *state;
    e->all.holding = true;
    send_text(e, "one\n");
    expect_text(e, "");
    require(connections_have_work(&e->all));
    connections_flush(&e->all);
    expect_text(e, "one\n");
}

static void a_blocked_connection_runs_nothing_until_it_is_woken(void **state)
{
    struct echo *e = *state;
    e->connection.blocked = true;
    send_text(e, "one\n");
    shutdown(e->peer, SHUT_WR);
    event_base_loop(e->env.events, EVLOOP_ONCE);
    expect_text(e, "");
    require(e->hurried);

    e->connection.blocked = false;
    connection_wake(&e->connection);
    connections_resume(&e->all);
    connections_free_dead(&e->all);
    expect_text(e, "one\n");
    require(e->freed);
}

static void silence_counts_only_while_the_server_is_awake(void **state)
{
    struct echo *e = *state;
    e->env.settings.timeout = 1;
    e->env.clock.now += 10 * SECOND;
    connections_tick(&e->all);
    assert_int_equal(e->all.count, 1);
    e->env.clock.awake += 2 * SECOND;
    connections_tick(&e->all);
    assert_int_equal(e->all.count, 0);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(what_the_owner_leaves_is_offered_again),
        TEST(held_output_waits_for_the_flush),
        TEST(a_blocked_connection_runs_nothing_until_it_is_woken),
        TEST(silence_counts_only_while_the_server_is_awake),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
