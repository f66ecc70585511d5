/*
 * Every write command with its first allocation refused, then its second, and so
 * on. It must say OOM and leave the data as it was, or else do just what it does with memory.
 *
 * The binary trees share their allocations, a set's members each take the same ones, and so both
 * are sampled, unless there is an argument: `starving.test all`.
 */
#include <stdio.h>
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

/*
 * Keys are named for what they hold. `many` is a sorted set in trees; `full` is about to be. So it
 * is with the hashes, sets and lists `h:many`, `s:full` and so on, and `l:half` is about to be
 * packed again. A `?` stands for a word too long for a packed value.
 */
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
    "POPRANGE - + COUNT 6 EXPAND",
    "POPRANGE - + COUNT 100 IN h:many",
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
    "ZPOPBYSCORE many 5 +inf COUNT 100",
    "BZPOPDUE many 0 COUNT 3",
    "ZMPOP 2 new many MAX COUNT 3",
    "BZPOPMIN many 0",
    "BZPOPMAX few 0",
    "BZMPOP 0 1 full MIN",
    "ZRANGESTORE long many 0 -1",
    "ZUNIONSTORE many 3 few many full",
    "ZINTERSTORE timed 2 many full WEIGHTS 2 3",
    "ZDIFFSTORE new 2 many few",
    "MOVE timed 1",
    "MOVE many 1",
    "MOVE long 1",
    "COPY few few DB 1",
    "COPY many new DB 1",
    "SETBIT new 9000 1",
    "SETBIT shared 3 1",
    "SETBIT timed 5000 1",
    "BITOP XOR many long short",
    "BITOP NOT long long",
    "HSET new a 1 b 2",
    "HSET new a 1 " LONG " 2",
    "HSET h:few 0 " MIDDLING " a 1 0 2",
    "HSET h:few 0 ? a 1",
    "HSET h:full 0 x a 1 b 2",
    "HSET h:many 0 " LONG " a " LONG " 0 1 " LONG " ? 1 " MIDDLING " a 2",
    "HMSET h:many a 1 2 " LONG,
    "HSETNX h:full a 1",
    "HSETNX h:many a " LONG,
    "HINCRBY h:full a 1",
    "HINCRBY h:many 1 1000000000000",
    "HINCRBYFLOAT h:few 1 1e300",
    "HDEL h:few 0 1",
    "HDEL h:many 0 1 2",
    "HDEL h:half 0 1 2",
    "DELRANGE 2 -2 BYRANK IN h:many",
    "DELRANGE 2 9 BYRANK IN h:many",
    "DELRANGE - + IN h:few",
    "COPY h:many long REPLACE",
    "RENAME h:many " LONG,
    "MOVE h:many 1",
    "MOVE h:few 1",
    "SADD new a b",
    "SADD new a " LONG,
    "SADD s:few a 0 b",
    "SADD s:full a b",
    "SADD s:many " LONG " 0 " MIDDLING " " LONG " a",
    "SREM s:few 0 1",
    "SREM s:half 0 1 2",
    "SPOP s:many",
    "SPOP s:many 100",
    "SPOP s:few 2",
    "SPOP s:full 200",
    "SMOVE s:few new 0",
    "SMOVE s:many s:full 128",
    "SMOVE s:half s:few 7",
    "SMOVE s:one s:many 0",
    "SMOVE s:one new 0",
    "SUNIONSTORE s:many s:few s:many s:full",
    "SINTERSTORE timed s:many s:full",
    "SDIFFSTORE many s:many s:few",
    "ZUNIONSTORE new 2 s:many few",
    "DELRANGE 1 5 IN s:many",
    "COPY s:many new DB 1",
    "LPUSH new a b",
    "RPUSH new a ?",
    "LPUSH l:few a " LONG,
    "RPUSH l:full a b",
    "LPUSH l:many " LONG " ? a " MIDDLING,
    "LPUSHX l:full a",
    "RPUSHX l:many ? " LONG,
    "LPOP l:few",
    "LPOP l:many 100",
    "RPOP l:half 3",
    "LMPOP 2 new l:many RIGHT COUNT 3",
    "BLPOP l:many 0",
    "BRPOP l:few 0",
    "BLMPOP 0 1 l:full LEFT COUNT 200",
    "LSET l:few 1 " LONG,
    "LSET l:few 1 ?",
    "LSET l:many -1 ?",
    "LTRIM l:few 1 1",
    "LTRIM l:many 5 -5",
    "LTRIM l:many 5 9",
    "LREM l:few 0 1",
    "LREM l:half -1 7",
    "LINSERT l:few BEFORE 1 " LONG,
    "LINSERT l:full AFTER 7 a",
    "LINSERT l:many AFTER 7 ?",
    "LMOVE l:few new LEFT LEFT",
    "LMOVE l:many l:full LEFT RIGHT",
    "LMOVE l:full l:full RIGHT LEFT",
    "LMOVE l:one l:one LEFT RIGHT",
    "LMOVE l:many l:many LEFT RIGHT",
    "RPOPLPUSH l:one l:many",
    "BLMOVE l:half l:few LEFT LEFT 0",
    "BRPOPLPUSH l:one new 0",
    "COPY l:many new",
    "MOVE l:many 1",
    "MULTI\nMSET a " LONG " short " LONG "\nEXEC",
    "EVAL 'return redis.call(unpack(ARGV))' 0 MSET a " LONG " short " LONG,
    "EVAL 'return redis.pcall(unpack(ARGV))' 0 LMOVE l:many l:full LEFT RIGHT",
};

enum { DATABASES = 2, PACKED_ENTRIES = 128, PACKED_BYTES = 4096 };

static struct heap heap;
static bool exhaustive;

static struct buffer ask(const struct rig_client *client, const char *lines)
{
    struct buffer requests = {.heap = &heap}, replies = {.heap = &heap};
    for (const char *c = lines; *c; c++) {
        if (*c == '?')
            buffer_printf(&requests, "%0*d", PACKED_BYTES, 0);
        else
            buffer_append(&requests, (struct slice){c, 1});
    }
    if (rig_send(client, buffer_slice(&requests)))
        rig_send(client, SLICE("\n"));
    buffer_fini(&requests);
    rig_receive(client, &replies);
    return replies;
}

static bool contains(const struct buffer *text, const char *part)
{
    return memmem(buffer_slice(text).ptr, buffer_length(text), part, strlen(part)) != NULL;
}

/* Makes those that the write names. Their entries count from 0, and they have a deadline. */
static void add_collections(struct buffer *script, const char *write)
{
    static const struct {
        const char *name;
        int count;
    } sizes[] = {{"one", 1},
                 {"few", 3},
                 {"full", PACKED_ENTRIES},
                 {"many", PACKED_ENTRIES + 1},
                 {"half", PACKED_ENTRIES + 1}};
    for (const char *type = "hsl"; *type; type++) {
        for (size_t size = 0; size < COUNT_OF(sizes); size++) {
            char key[16];
            snprintf(key, sizeof key, "%c:%s", *type, sizes[size].name);
            if (!strstr(write, key))
                continue;
            buffer_printf(script, "\n%s %s",
                          *type == 'h'   ? "HSET"
                          : *type == 's' ? "SADD"
                                         : "RPUSH",
                          key);
            for (int i = 0; i < sizes[size].count; i++)
                buffer_printf(script, *type == 'h' ? " %d 1" : " %d", i);
            buffer_printf(script, "\nPEXPIREAT %s%s", key, LATER);
            if (strcmp(sizes[size].name, "half") != 0)
                continue;
            buffer_printf(script, "\n%s %s",
                          *type == 'h'   ? "HDEL"
                          : *type == 's' ? "SREM"
                                         : "RPOP",
                          key);
            for (int i = PACKED_ENTRIES; i > PACKED_ENTRIES / 2 && *type != 'l'; i--)
                buffer_printf(script, " %d", i);
            if (*type == 'l')
                buffer_printf(script, " %d", PACKED_ENTRIES / 2);
        }
    }
}

/* Starts over with the data for a write, and returns a new client, which has no buffers yet. */
static struct rig_client populate(struct server *server, const char *write)
{
    const struct rig_client client = rig_connect(server);
    struct buffer script = {.heap = &heap};
    buffer_printf(&script, "FLUSHALL SYNC\nMSET short 1 long %s source %s %s 1\n", LONG, LONG,
                  MIDDLING);
    buffer_printf(&script, "COPY source shared\nSET timed 1 PXAT%s\nZADD few 1 a 2 b 3 c", LATER);
    /* The large sorted sets take long to make, and most writes to other collections need none. */
    const bool has_zsets = !strchr(write, ':') || strstr(write, " many");
    for (int i = 0; has_zsets && i < 2 * PACKED_MEMBERS_MAX + 1; i++)
        buffer_printf(&script, "%s %d %d",
                      i == 0                    ? "\nZADD full"
                      : i == PACKED_MEMBERS_MAX ? "\nZADD many"
                                                : "",
                      i, i - (i < PACKED_MEMBERS_MAX ? 0 : PACKED_MEMBERS_MAX));
    add_collections(&script, write);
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
    assert_null(dataset_check(server->store.dataset));
    for (size_t database = 0; database < DATABASES; database++) {
        struct keyspace *ks = dataset_database(server->store.dataset, database);
        buffer_printf(&all, "database %zu", database);
        for (bool more = tree_select(keyspace_tree(ks), 0, &c); more;
             more = tree_step(&c, TREE_FORWARD))
            keyspace_describe(ks, c.key, effect_encode, &all);
    }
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
    const struct rig_client client = populate(server, write);
    server->env.random = (struct random){1}; /* for SPOP */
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
static size_t starve(struct server *server, const char *write, bool lasting)
{
    close(populate(server, write).fd);
    struct buffer before = dump(server);
    struct outcome fed = attempt(server, write, NULL);
    assert_false(contains(&fed.replies, "-ERR") || contains(&fed.replies, "-WRONGTYPE"));
    size_t refusals = 0;
    for (size_t spared = 0;; spared += exhaustive || spared < 24 ? 1 : 41) {
        struct famine famine = {spared, lasting, false};
        struct outcome o = attempt(server, write, &famine);
        const bool refused = contains(&o.replies, "-OOM ");
        const bool unchanged = same(&o.data, &before), done = same(&o.data, &fed.data);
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
    buffer_fini(&before);
    return refusals;
}

static void a_write_without_memory_changes_nothing(void **state)
{
    struct server *server = rig_start_with(*state, DATABASES);
    size_t refusals = 0;
    for (size_t i = 0; i < COUNT_OF(writes); i++)
        refusals += starve(server, writes[i], false) + starve(server, writes[i], true);
    assert_true(refusals > COUNT_OF(writes));
    assert_true(rig_stop(server));
}

/* Between the two newest elements there is soon no label left, and neighbours get new ones. */
static void nor_does_an_insert_that_relabels(void **state)
{
    enum { INSERTS = 2 * PACKED_ENTRIES };
    struct server *server = rig_start_with(*state, DATABASES);
    const struct rig_client client = populate(server, "l:few");
    size_t refusals = 0;
    for (int newest = 2; newest < INSERTS; newest++) {
        char write[64], length[16];
        snprintf(write, sizeof write, "LINSERT l:few %s %d %d", newest % 2 ? "AFTER" : "BEFORE",
                 newest, newest + 1);
        snprintf(length, sizeof length, ":%d\r\n", newest + 2);
        struct buffer before = ask(&client, "LRANGE l:few 0 -1");
        bool refused = true;
        for (size_t spared = 0; refused; spared++, refusals += refused) {
            rig_starve(&server->store.heap, &(struct famine){spared, .lasting = true});
            struct outcome o = {.replies = ask(&client, write)};
            rig_starve(&server->store.heap, NULL);
            assert_null(dataset_check(server->store.dataset));
            o.data = ask(&client, "LRANGE l:few 0 -1");
            refused = contains(&o.replies, "-OOM ");
            assert_true(refused ? same(&o.data, &before) : contains(&o.replies, length));
            outcome_fini(&o);
        }
        buffer_fini(&before);
    }
    assert_true(refusals > 0);
    close(client.fd);
    assert_true(rig_stop(server));
}

/* From the making of the interpreter, by way of compiling and a command, to the reply. */
static void a_script_without_memory_gets_an_error_and_the_next_one_runs(void **state)
{
    (void)state;
    static const char eval[] =
        "EVAL \"local t = redis.call('ZRANGE', KEYS[1], 0, 1) t[3] = ARGV[1]:rep(2) "
        "return loadstring('return ...')(cjson.encode(t))\" 1 few x";
    const struct slice expected = SLICE("$14\r\n[\"a\",\"b\",\"xx\"]\r\n");
    struct server *server = rig_start(tree_kinds[0]);
    const struct rig_client client = populate(server, "");
    size_t refusals = 0;
    for (bool struck = true, lasting = false; struck; lasting = !lasting) {
        struct famine famine = {refusals / 2, lasting, false};
        scripts_flush(&server->scripts, true);
        rig_starve(&server->scripts.heap, &famine);
        rig_starve(&server->env.work, &famine);
        struct buffer starved = ask(&client, eval);
        rig_starve(&server->scripts.heap, NULL);
        rig_starve(&server->env.work, NULL);
        struct buffer fed = ask(&client, eval);
        assert_true(slice_equal(buffer_slice(&fed), expected));
        if (!same(&starved, &fed) && !slice_starts_with(buffer_slice(&starved), SLICE("-")))
            fail_msg("with %zu allocations spared", refusals / 2);
        refusals += struck = famine.struck;
        buffer_fini(&starved);
        buffer_fini(&fed);
    }
    assert_true(refusals > 100);
    close(client.fd);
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
    const struct CMUnitTest once[] = {
        cmocka_unit_test(no_write_command_is_left_out),
        cmocka_unit_test(a_script_without_memory_gets_an_error_and_the_next_one_runs)};
    int failures = cmocka_run_group_tests(once, NULL, NULL);
    for (const struct tree_kind *const *kind = tree_kinds;
         *kind && (exhaustive || kind < tree_kinds + 2); kind++) {
        const struct CMUnitTest tests[] = {
            {(*kind)->name, a_write_without_memory_changes_nothing, .initial_state = (void *)*kind},
            {(*kind)->name, nor_does_an_insert_that_relabels, .initial_state = (void *)*kind}};
        failures += cmocka_run_group_tests(tests, NULL, NULL);
    }
    return failures;
}
