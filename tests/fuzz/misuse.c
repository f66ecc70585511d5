/*
 * Any command with any arguments, from a few clients at once, under tight limits. There is no
 * model here: replies must be well framed, the trees sound and no memory lost.
 */
#include <unistd.h>

#include "tests/fuzz/fuzz.h"
#include "tests/guard/rig.h"

enum { CLIENTS = 3 };

/* Mostly a word of the command's usage, which has its options, or a number at some edge. */
static struct slice pick_argument(struct slice *input, const struct command *command)
{
    /* clang-format off */
    static const char *const words[] = {
        "a", "b", "c", "", "0", "1", "2", "3", "-1", "-2", "200", "1.5", "-0", "inf", "-inf", "nan",
        "1e308", "2147483648", "4294967296", "9223372036854775807", "-9223372036854775808",
        "18446744073709551615", "*", "-", "+", "[a", "(b", "(1", "default", "\r\n+forged\r\n", "%s%n",
    };
    /* clang-format on */
    const unsigned kind = fuzz_pick(input, 8);
    if (kind == 7) {
        const size_t len = fuzz_pick(input, 256);
        const struct slice bytes = slice_take(*input, len);
        *input = slice_skip(*input, len);
        return bytes;
    }
    if (kind < 5 || !command->usage)
        return slice_of(words[fuzz_pick(input, COUNT_OF(words))]);
    static const char marks[] = " []()|.";
    const char *word = command->usage + strspn(command->usage, marks);
    for (unsigned skipped = fuzz_pick(input, 24); skipped > 0; skipped--) {
        word += strcspn(word, marks);
        word = word[strspn(word, marks)] ? word : command->usage;
        word += strspn(word, marks);
    }
    return (struct slice){word, strcspn(word, marks)};
}

/* These would reach for another machine, stop speaking RESP, or lift the limits set below. */
static bool is_off_limits(const struct command *command)
{
    static const char *const names[] = {"replicaof", "slaveof", "replstream", "config|set"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (strcmp(command->name, names[i]) == 0)
            return true;
    return false;
}

static void write_request(struct slice *input, const struct command_table *table, struct reply *to)
{
    const struct command *const parent = table->entries[fuzz_pick(input, table->count)].command;
    const struct command *command = parent;
    size_t subcommands = 0;
    while (parent->subcommands && parent->subcommands[subcommands].name)
        subcommands++;
    if (subcommands > 0)
        command = &parent->subcommands[fuzz_pick(input, subcommands)];
    if (is_off_limits(command))
        return;
    const size_t argc =
        (size_t)abs(command->arity) + (command->arity < 0 ? fuzz_pick(input, 8) : 0);
    reply_array(to, argc);
    reply_text(to, parent->name);
    if (command != parent)
        reply_text(to, command_short_name(command));
    for (size_t i = 1 + (command != parent); i < argc; i++)
        reply_bulk(to, pick_argument(input, command));
}

/* A reply that a client was cut off in the middle of is not held against the server. */
static void require_framing(struct slice replies, bool whole)
{
    int64_t owed = 0;
    while (replies.len > 0) {
        const char *const end = memchr(replies.ptr, '\n', replies.len), type = replies.ptr[0];
        if (!end)
            break;
        const struct slice line = slice_take(replies, (size_t)(end - replies.ptr));
        require(type && strchr("+-:,_$=*%~>", type) && memchr(line.ptr, '\r', line.len) == end - 1);
        require(!slice_equal(line, SLICE("+forged\r")));
        int64_t n = -1;
        if (strchr("$=*%~>", type))
            require(number_parse((struct slice){line.ptr + 1, line.len - 2}, &n));
        const size_t bulk = strchr("$=", type) && n >= 0 ? (size_t)n + 2 : 0;
        if (line.len + 1 + bulk > replies.len)
            break;
        require(memcmp(end + bulk - 1, "\r\n", 2) == 0);
        replies = slice_skip(replies, line.len + 1 + bulk);
        owed += (bulk || n < 0 ? 0 : type == '%' ? 2 * n : n) - (owed > 0);
    }
    require(!whole || (replies.len == 0 && owed == 0));
}

static void finish(const struct rig_client *client, struct buffer *replies)
{
    rig_receive(client, replies);
    require_framing(buffer_slice(replies), rig_send(client, SLICE("")));
    buffer_fini(replies);
    close(client->fd);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct slice input = fuzz_input(data, size);
    struct heap heap = {0};
    struct server *server = rig_start_with(tree_kinds[0], 1 + fuzz_pick(&input, 2));
    struct settings *s = &server->env.settings;
    s->max_bulk = s->max_output = 64 * 1024;
    s->max_reply = s->max_transaction = 1024 << fuzz_pick(&input, 8);
    s->maxmemory = 4096 * fuzz_pick(&input, 8);
    s->slowlog_threshold = (int64_t)fuzz_pick(&input, 2) - 1;

    struct rig_client clients[CLIENTS];
    struct buffer replies[CLIENTS];
    struct reply request = {.out.heap = &heap};
    for (size_t i = 0; i < CLIENTS; i++) {
        clients[i] = rig_connect(server);
        replies[i] = (struct buffer){.heap = &heap};
    }
    while (input.len > 0) {
        const unsigned choice = fuzz_pick(&input, 4 * CLIENTS), i = choice % CLIENTS;
        buffer_truncate(&request.out, 0);
        write_request(&input, &server->executor.commands, &request);
        if (!rig_send(&clients[i], buffer_slice(&request.out))) {
            finish(&clients[i], &replies[i]);
            clients[i] = rig_connect(server);
        } else if (choice < CLIENTS) {
            rig_receive(&clients[i], &replies[i]);
        }
    }
    for (size_t i = 0; i < CLIENTS; i++)
        finish(&clients[i], &replies[i]);
    buffer_fini(&request.out);
    require(dataset_check(server->store.dataset) == NULL);
    require(rig_stop(server));
    return 0;
}
