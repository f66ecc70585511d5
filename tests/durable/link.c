/* A replica that is handed its primary's bytes directly, for what no socket can time. */
#include <sys/socket.h>
#include <unistd.h>

#include "server/codec/effects.h"
#include "server/codec/frame.h"
#include "server/commands/groups.h"
#include "server/instance/server.h"
#include "server/replication/primary_link.h"
#include "tests/trees/unit.h"

#define FIRST_ID "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa"
#define SECOND_ID "bbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb"

/* Its loop never runs, so it never connects. */
static int new_replica(void **state)
{
    struct settings settings;
    settings_init(&settings);
    struct server *server = *state = server_new(&settings, command_groups);
    const struct host_port primary = {.host = "127.0.0.1", .port = 1};
    return !server || !replication_follow(&server->replication, &primary, &(struct fault){0});
}

static int free_replica(void **state)
{
    server_free(*state);
    return 0;
}

static void receive(struct primary_link *link, enum frame_kind kind, struct slice payload)
{
    char header[FRAME_HEADER];
    const struct frame frame = frame_of(kind, payload);
    frame_write_header(header, &frame, 0);
    buffer_append(&link->in, (struct slice){header, sizeof header});
    buffer_append(&link->in, payload);
    link_receive(link);
}

static void receive_empty_copy(struct primary_link *link, const char *greeting)
{
    link->state = LINK_GREETING;
    buffer_append(&link->in, slice_of(greeting));
    receive(link, FRAME_END, SLICE(""));
    assert_int_equal(link->state, LINK_UP);
}

static void half_a_frame_is_neither_served_nor_resumed_nor_promoted(void **state)
{
    static const char large[1 << 20];
    struct server *server = *state;
    struct primary_link *link = server->replication.link;
    receive_empty_copy(link, "+COPY " FIRST_ID " 0\r\n");

    struct buffer both = {.heap = &server->env.work};
    effect_encode(
        &both,
        &(struct effect){.kind = EFFECT_SET, .key = SLICE("a"), .bytes = SLICE(""), .deadline = 0});
    effect_encode(&both, &(struct effect){.kind = EFFECT_SET,
                                          .key = SLICE("b"),
                                          .bytes = {large, sizeof large},
                                          .deadline = 0});
    server->store.heap.limit = server->store.heap.used + sizeof large / 2;
    receive(link, FRAME_CHANGES, buffer_slice(&both));
    server->store.heap.limit = 0;
    buffer_fini(&both);

    struct fault fault;
    require(dataset_size(server->store.dataset) == 1 && server->env.status.loading);
    assert_string_not_equal(server->replication.history.id.text, FIRST_ID);
    require(!replication_follow(&server->replication, &(struct host_port){0}, &fault));
    require(strstr(fault.text, "cannot be promoted"));
    receive_empty_copy(link, "+COPY " FIRST_ID " 0\r\n");
    require(dataset_size(server->store.dataset) == 0 && !server->env.status.loading);
}

static void its_own_replicas_do_not_count_in_a_new_history(void **state)
{
    struct server *server = *state;
    int ends[2];
    receive_empty_copy(server->replication.link, "+COPY " FIRST_ID " 1000\r\n");
    require(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
    struct client *client =
        client_new(&server->executor, ends[0], &(union address){.any.sa_family = AF_UNIX});
    require(client);
    connection_receive(&client->connection, SLICE("REPLSTREAM 1 " FIRST_ID " 1000 1\r\n"));
    connection_receive(&client->connection, SLICE("REPLACK 1000\r\n"));
    assert_int_equal(replicas_at(&server->replication, 1000), 1);

    receive_empty_copy(server->replication.link, "+COPY " SECOND_ID " 5\r\n");
    replicas_tick(&server->replication); /* before the turn ends, and frees the client */
    assert_int_equal(replicas_at(&server->replication, 0), 0);
    close(ends[1]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(half_a_frame_is_neither_served_nor_resumed_nor_promoted,
                                        new_replica, free_replica),
        cmocka_unit_test_setup_teardown(its_own_replicas_do_not_count_in_a_new_history, new_replica,
                                        free_replica),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
