/*
 * Every write command with its first allocation refused, then its second, and so
 * on. It must say OOM and leave the data as it was, or else do just what it does with memory.
 *
 * The binary trees share their allocations, a set's members each take the same ones, and so both
 * are sampled, unless there is an argument: `starving.test all`.
 */
#include <unistd.h>

#include "server/codec/effects.h"
#include "server/commands/groups.h"
#include "server/keyspace/snapshot.h"
#include "tests/guard/rig.h"
#include "tests/trees/unit.h"

#define LATER " 9000000000000"
#define TEN(x) x x x x x x x x x x
#define MIDDLING TEN(TEN("four"))
#define LONG TEN(TEN("sixsix"))

/* Keys are named for what they hold. `many` is a sorted set in trees; `full` is about to be. */
static const char *const writes[] = {
    "SET new 1",
    "PUT short " MIDDLING " GET PXAT" LATER,
    "SET timed " LONG " KEEPTTL",
    "SET many " LONG,
    "SET " LONG " 1 PXAT" LATER,
    "SETNX new " LONG,
    "SETEX new 100000 " LONG,
    "PSETEX short 100000000 " LONG,
    "GETSET long " LONG LONG,
    "GETDEL long",
    "GETEX short PXAT" LATER,
    "MSET a " LONG " short " MIDDLING " long 1 timed " MIDDLING " many 1 b " MIDDLING " a 2",
    "MSETNX a " LONG " b " MIDDLING " c " MIDDLING " d " MIDDLING " " LONG " 1",
    "APPEND short " LONG,
    "APPEND long " LONG,
    "APPEND shared x",
    "SETRANGE new 5000 x",
    "SETRANGE timed 400 x",
    "INCR new",
    "DECR short",
    "INCRBY timed 1000000000000",
    "DECRBY short 1000000000000",
    "INCRBYFLOAT short 1e300",
    "DEL short long timed few many",
    "UNLINK many",
    "DELRANGE - +",
    "FLUSHALL",
    "FLUSHDB SYNC",
    "RENAME timed " LONG,
    "RENAME many long",
    "RENAMENX few new",
    "COPY timed " LONG,
    "COPY many long REPLACE",
    "EXPIRE " MIDDLING " 100000",
    "PEXPIRE many 100000000",
    "EXPIREAT timed 9000000001",
    "PEXPIREAT long" LATER,
    "PERSIST timed",
    "ZADD new 1 a 2 " LONG,
    "ZADD many 1 " LONG " 2 " LONG " 1 " LONG " -0 0 3 " MIDDLING,
    "ZADD few 5 a 1 " LONG " 2 z",
    "ZADD full 1 a 2 b",
    "ZADD many -1 1 -2 2 3 " LONG " 4 " MIDDLING " 5 " LONG " -3 1 0 " LONG LONG,
    "ZINCRBY many 500 " LONG,
    "ZREM many 1 2 3",
    "ZREMRANGEBYRANK many 1 -2",
    "ZREMRANGEBYSCORE few 1 2",
    "ZREMRANGEBYLEX few - +",
    "ZPOPMIN many 100",
    "ZPOPMAX few",
    "ZMPOP 2 new many MAX COUNT 3",
    "BZPOPMIN many 0",
    "BZPOPMAX few 0",
    "BZMPOP 0 1 full MIN",
    "ZRANGESTORE long many 0 -1",
    "ZUNIONSTORE many 3 few many full",
    "ZINTERSTORE timed 2 many full WEIGHTS 2 3",
    "ZDIFFSTORE new 2 many few",
    "MULTI\nMSET a " LONG " short " LONG "\nEXEC",
};

static struct heap heap;
static bool exhaustive;

static struct buffer ask(const struct rig_client *client, const char *lines)
{
    struct buffer replies = {.heap = &heap};
    if (rig_send(client, slice_of(lines)))
        rig_send(client, SLICE("\n"));
    rig_receive(client, &replies);
    return replies;
}

static bool contains(const struct buffer *text, const char *part)
{
    return memmem(buffer_slice(text).ptr, buffer_length(text), part, strlen(part)) != NULL;
}

/* Starts over with the same data, and returns a new client, which has no buffers yet. */
static struct rig_client populate(struct server *server)
{
    const struct rig_client client = rig_connect(server);
    struct buffer script = {.heap = &heap};
    buffer_printf(&script, "FLUSHALL SYNC\nMSET short 1 long %s source %s %s 1\n", LONG, LONG,
                  MIDDLING);
    buffer_printf(&script, "COPY source shared\nSET timed 1 PXAT%s\nZADD few 1 a 2 b 3 c", LATER);
    for (int i = 0; i < 2 * PACKED_MEMBERS_MAX + 1; i++)
        buffer_printf(&script, "%s %d %d",
                      i == 0                    ? "\nZADD full"
                      : i == PACKED_MEMBERS_MAX ? "\nZADD many"
                                                : "",
                      i, i - (i < PACKED_MEMBERS_MAX ? 0 : PACKED_MEMBERS_MAX));
    buffer_append(&script, (struct slice){"", 1});
    struct buffer replies = ask(&client, script.data);
    assert_false(contains(&replies, "-"));
    buffer_fini(&replies);
    buffer_fini(&script);
    close(client.fd);
    return rig_connect(server);
}

/* All the data, as the effects that would rebuild it. */
static struct buffer dump(struct server *server)
{
    struct buffer all = {.heap = &heap};
    struct tree_cursor c;
    struct keyspace *ks = dataset_database(server->store.dataset, 0);
    assert_null(dataset_check(server->store.dataset));
    for (bool more = tree_select(keyspace_tree(ks), 0, &c); more;
         more = tree_step(&c, TREE_FORWARD))
        keyspace_describe(ks, c.key, effect_encode, &all);
    return all;
}

static bool same(const struct buffer *a, const struct buffer *b)
{
    return slice_equal(buffer_slice(a), buffer_slice(b));
}

struct outcome {
    struct buffer replies, data;
    bool client_lost;
};

static struct outcome attempt(struct server *server, const char *write, struct famine *famine)
{
    struct heap *const heaps[] = {&server->store.heap, &server->env.work,
                                  &server->connections.heap};
    const struct rig_client client = populate(server);
    for (size_t i = 0; i < COUNT_OF(heaps); i++)
        rig_starve(heaps[i], famine);
    struct outcome outcome = {.replies = ask(&client, write)};
    for (size_t i = 0; i < COUNT_OF(heaps); i++)
        rig_starve(heaps[i], NULL);
    outcome.client_lost = !rig_send(&client, SLICE(""));
    outcome.data = dump(server);
    close(client.fd);
    connections_drop_all(&server->connections);
    return outcome;
}

static void outcome_fini(struct outcome *o)
{
    buffer_fini(&o->replies);
    buffer_fini(&o->data);
}

/* Returns how many times the write was refused. */
static size_t starve(struct server *server, const char *write, const struct buffer *before,
                     bool lasting)
{
    struct outcome fed = attempt(server, write, NULL);
    assert_false(contains(&fed.replies, "-ERR") || contains(&fed.replies, "-WRONGTYPE"));
    size_t refusals = 0;
    for (size_t spared = 0;; spared += exhaustive || spared < 24 ? 1 : 41) {
        struct famine famine = {spared, lasting, false};
        struct outcome o = attempt(server, write, &famine);
        const bool refused = contains(&o.replies, "-OOM ");
        const bool unchanged = same(&o.data, before), done = same(&o.data, &fed.data);
        /* A client whose reply found no memory is cut off, and cannot tell which it was. */
        if (!(refused         ? unchanged
              : o.client_lost ? unchanged || done
                              : done && same(&o.replies, &fed.replies)))
            fail_msg("%.60s, with %zu allocations spared", write, spared);
        refusals += refused;
        outcome_fini(&o);
        if (!famine.struck)
            break;
    }
    outcome_fini(&fed);
    return refusals;
}

static void a_write_without_memory_changes_nothing(void **state)
{
    struct server *server = rig_start(*state);
    struct outcome before = attempt(server, "PING", NULL);
    size_t refusals = 0;
    for (size_t i = 0; i < COUNT_OF(writes); i++)
        refusals += starve(server, writes[i], &before.data, false) +
                    starve(server, writes[i], &before.data, true);
    assert_true(refusals > COUNT_OF(writes));
    outcome_fini(&before);
    assert_true(rig_stop(server));
}

static void no_write_command_is_left_out(void **state)
{
    (void)state;
    for (const struct command_group *const *group = command_groups; *group; group++) {
        for (const struct command *c = (*group)->commands; c->name; c++) {
            bool listed = !(c->flags & CMD_WRITE);
            for (size_t i = 0; i < COUNT_OF(writes); i++)
                listed |= slice_is((struct slice){writes[i], strcspn(writes[i], " ")}, c->name);
            if (!listed)
                fail_msg("%s is not among the writes", c->name);
        }
    }
}

int main(int argc, char **argv)
{
    exhaustive = argc > 1 && strcmp(argv[1], "all") == 0;
    const struct CMUnitTest listing[] = {cmocka_unit_test(no_write_command_is_left_out)};
    int failures = cmocka_run_group_tests(listing, NULL, NULL);
    for (const struct tree_kind *const *kind = tree_kinds;
         *kind && (exhaustive || kind < tree_kinds + 2); kind++) {
        const struct CMUnitTest tests[] = {{(*kind)->name, a_write_without_memory_changes_nothing,
                                            .initial_state = (void *)*kind}};
        failures += cmocka_run_group_tests(tests, NULL, NULL);
    }
    return failures;
}
