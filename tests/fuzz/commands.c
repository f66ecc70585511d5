/*
 * Command sequences on any tree, against a model: in pipelines that are cut anywhere, in
 * transactions and scripts, as time passes and as allocations fail. Every reply must match to the
 * byte.
 */
#include <unistd.h>

#include "tests/fuzz/commands/model.h"
#include "tests/guard/rig.h"

static void put_command(struct story *s)
{
    static void (*const asks[])(struct story *) = {
        ask_about_strings, ask_about_keys, ask_about_order, ask_about_order, ask_about_zsets,
        ask_about_hashes,  ask_about_sets, ask_about_lists, ask_about_lists, ask_about_bits};
    asks[pick(s, COUNT_OF(asks))](s);
    story_expire(s);
}

static void ask(struct story *s)
{
    if (pick(s, 6) == 1)
        ask_through_script(s, put_command);
    else
        put_command(s);
    end_request(s);
}

static void ask_in_script(struct story *s)
{
    ask_several_through_script(s, put_command);
    end_request(s);
}

static void ask_plainly(struct story *s, const char *words, const char *status)
{
    put(s, "%s", words);
    end_request(s);
    reply_status(&s->expected, status);
}

static void show(const char *label, struct slice bytes)
{
    struct buffer quoted = {.heap = &(struct heap){0}};
    buffer_quote(&quoted, slice_take(bytes, 2000));
    fprintf(stderr, "%s: %.*s\n", label, (int)buffer_length(&quoted), quoted.data);
    buffer_fini(&quoted);
}

/* Sends the requests so far. False if the famine got the one of them refused. */
static bool exchange(struct story *s, const struct rig_client *client, struct famine *famine)
{
    struct buffer replies = {.heap = s->blocks.heap};
    const struct slice requests = buffer_slice(&s->requests.out);
    const size_t cut = requests.len * pick(s, 256) / 256;
    rig_starve(&client->server->store.heap, famine);
    require(rig_send(client, slice_take(requests, cut)));
    require(rig_send(client, slice_skip(requests, cut)));
    rig_receive(client, &replies);
    rig_starve(&client->server->store.heap, NULL);

    const struct slice got = buffer_slice(&replies), expected = buffer_slice(&s->expected.out);
    const bool refused = famine && famine->struck && slice_starts_with(got, SLICE("-OOM "));
    if (!refused && !slice_equal(got, expected)) {
        const size_t same = max_size(slice_common(got, expected), 100) - 100;
        show("sent", requests);
        show("expected", slice_skip(expected, same));
        show("got", slice_skip(got, same));
        abort();
    }
    buffer_fini(&replies);
    buffer_truncate(&s->requests.out, 0);
    buffer_truncate(&s->expected.out, 0);
    return !refused;
}

static void pass_time(struct story *s, const struct rig_client *client)
{
    exchange(s, client, NULL);
    rig_now = s->now += pick(s, 8);
    story_expire(s);
}

static void ask_in_famine(struct story *s, const struct rig_client *client)
{
    exchange(s, client, NULL);
    const struct model before = s->model;
    struct famine famine = {.spared = pick(s, pick(s, 2) ? 4 : 256)};
    famine.lasting = pick(s, 2);
    ask(s);
    if (!exchange(s, client, &famine))
        s->model = before;
}

/* Watches a key, and lets time pass or deletes a key. Returns whether the watched one has gone. */
static bool watch_and_meddle(struct story *s, const struct rig_client *client)
{
    put(s, "WATCH");
    const struct entry *watched = put_key(s);
    const bool existed = exists(watched);
    end_request(s);
    reply_ok(&s->expected);
    if (pick(s, 2)) {
        pass_time(s, client);
    } else {
        put(s, "DEL");
        struct entry *e = put_key(s);
        end_request(s);
        reply_count(&s->expected, exists(e));
        *e = (struct entry){0};
    }
    return existed && !exists(watched);
}

/* Watches a span, and lets time pass or writes. Returns whether a key in the span has changed. */
static bool watch_span_and_meddle(struct story *s, const struct rig_client *client)
{
    put(s, "WATCHRANGE");
    const struct view span = put_watched_span(s);
    end_request(s);
    reply_ok(&s->expected);
    const struct model before = s->model;
    const unsigned choice = pick(s, 3);
    if (choice == 0) {
        pass_time(s, client);
    } else if (choice == 1) {
        put(s, "SET");
        struct entry *e = put_key(s);
        *e = (struct entry){.string = {story_alloc(s, 1), 0}};
        put_bytes(s, e->string);
        end_request(s);
        reply_ok(&s->expected);
    } else {
        put(s, "DELRANGE");
        const struct view deleted = put_watched_span(s);
        size_t count = 0;
        for (int i = 0; i < deleted.count; i++) {
            count += exists(&keys_of(s)[deleted.names[i]]);
            keys_of(s)[deleted.names[i]] = (struct entry){0};
        }
        end_request(s);
        reply_count(&s->expected, count);
    }
    bool has_changed = false;
    for (int i = 0; i < span.count; i++) {
        const struct entry *was = &before.entries[before.database][span.names[i]];
        const struct entry *is = &keys_of(s)[span.names[i]];
        has_changed |= kind_of(was) != kind_of(is) || was->string.ptr != is->string.ptr;
    }
    return has_changed;
}

static void ask_in_transaction(struct story *s, const struct rig_client *client)
{
    const bool aborts =
        pick(s, 2) && (pick(s, 2) ? watch_and_meddle : watch_span_and_meddle)(s, client);
    const bool discards = pick(s, 8) == 1;
    const unsigned count = pick(s, 6);
    const struct model before = s->model;
    ask_plainly(s, "MULTI", "OK");
    for (unsigned i = 0; i < count; i++)
        reply_status(&s->expected, "QUEUED");
    const size_t queued = buffer_length(&s->expected.out);
    reply_array(&s->expected, count);
    for (unsigned i = 0; i < count; i++)
        ask(s);
    put(s, discards ? "DISCARD" : "EXEC");
    end_request(s);
    if (aborts || discards) {
        s->model = before;
        buffer_truncate(&s->expected.out, queued);
        (discards ? reply_ok : reply_null_array)(&s->expected);
    }
}

static void ask_for_database(struct story *s, unsigned database)
{
    size_t keys = 0;
    put(s, "SELECT %u", s->model.database = database);
    end_request(s);
    reply_ok(&s->expected);
    ask_for_all_keys(s);
    end_request(s);
    for (unsigned key = 0; key < NAMES; key++) {
        const struct entry *e = &keys_of(s)[key];
        if (!exists(e))
            continue;
        keys++;
        put(s, "PEXPIRETIME");
        put_bytes(s, name_of(key));
        end_request(s);
        reply_integer(&s->expected, e->deadline ? e->deadline : -1);
    }
    put(s, "DBSIZE");
    end_request(s);
    reply_count(&s->expected, keys);
}

/* Asks for the changes after a cursor, and applies them. Returns the next cursor. */
static struct slice follow(struct story *s, const struct rig_client *client, struct slice cursor,
                           struct slice prefix, struct slice mirror[NAMES], size_t *changes)
{
    struct buffer reply = {.heap = s->blocks.heap};
    put(s, "CHANGES");
    put_bytes(s, cursor);
    put(s, "COUNT 50 PREFIX");
    put_bytes(s, prefix);
    end_request(s);
    require(rig_send(client, buffer_slice(&s->requests.out)));
    buffer_truncate(&s->requests.out, 0);
    while (buffer_length(&reply) == 0) /* it reads only so far in one turn */
        rig_receive(client, &reply);
    const size_t len = buffer_length(&reply);
    const struct slice kept = {memcpy(story_alloc(s, len), buffer_slice(&reply).ptr, len), len};
    buffer_fini(&reply);
    return mirror_apply(mirror, kept, changes);
}

static void compare_with_mirror(struct story *s, const struct rig_client *client,
                                struct slice cursor, struct slice prefix)
{
    struct slice mirror[NAMES] = {{0}};
    exchange(s, client, NULL);
    for (size_t changes = 1; changes > 0;)
        cursor = follow(s, client, cursor, prefix, mirror, &changes);
    mirror_compare(s, mirror, prefix);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct heap heap = {0};
    struct story s = {fuzz_input(data, size),     .now = 1000000,
                      .requests.out.heap = &heap, .expected.out.heap = &heap,
                      .words.out.heap = &heap,    .blocks.heap = &heap};
    rig_now = s.now;
    size_t trees = 1;
    while (tree_kinds[trees])
        trees++;
    /* Half the time goes to the default tree. */
    struct server *server =
        rig_start_with(tree_kinds[pick(&s, 2) ? pick(&s, trees) : 0], DATABASES);
    const struct rig_client client = rig_connect(server);
    const bool is_followed = pick(&s, 2);
    const struct slice prefix = slice_take(name_of(pick(&s, NAMES)), pick(&s, 3));
    struct slice start = SLICE("$");
    server->env.settings.backlog_size = INT64_MAX;
    if (is_followed)
        start = follow(&s, &client, start, prefix, NULL, &(size_t){0});

    while (s.input.len > 0) {
        const unsigned choice = pick(&s, 16);
        if (choice == 0)
            pass_time(&s, &client);
        else if (choice == 1)
            ask_in_transaction(&s, &client);
        else if (choice < 4)
            ask_in_famine(&s, &client);
        else if (choice == 4)
            ask_in_script(&s);
        else
            ask(&s);
    }
    for (unsigned database = 0; database < DATABASES; database++) {
        ask_for_database(&s, database);
        if (is_followed)
            compare_with_mirror(&s, &client, start, prefix);
    }
    ask_plainly(&s, "TREE CHECK", "OK");
    exchange(&s, &client, NULL);
    close(client.fd);
    require(rig_stop(server));
    story_fini(&s);
    return 0;
}
