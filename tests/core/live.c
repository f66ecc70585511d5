#include "tests/core/live.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "protocol/words.h"
#include "tests/trees/unit.h"
#include "trees/tree.h"

int live_test_every_tree(void (*test)(void **state))
{
    int failures = 0;
    for (const struct tree_kind *const *kind = tree_kinds; *kind; kind++) {
        const char *name = (*kind)->name;
        const struct CMUnitTest tests[] = {{name, test, .initial_state = (void *)name}};
        failures += cmocka_run_group_tests(tests, NULL, NULL);
    }
    return failures;
}

static int read_port(FILE *output)
{
    static const char ready[] = "ready on 127.0.0.1:";
    char line[1024];
    while (fgets(line, sizeof line, output))
        if (strstr(line, ready))
            return (int)strtol(strstr(line, ready) + strlen(ready), NULL, 10);
    fail_msg("the server ended before it was ready");
    return 0;
}

void live_start(struct live *server, const char *tree)
{
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    server->pid = fork();
    assert_true(server->pid >= 0);
    if (server->pid == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        dup2(ends[1], STDOUT_FILENO);
        execl("./ordis-server", "ordis-server", "--port", "0", "--tree", tree, (char *)NULL);
        _exit(127);
    }
    close(ends[1]);
    server->output = fdopen(ends[0], "r");
    server->connection = redisConnect("127.0.0.1", read_port(server->output));
    assert_true(server->connection && !server->connection->err);
    redisSetTimeout(server->connection, (struct timeval){.tv_sec = 30});
}

void live_stop(struct live *server)
{
    int status;
    redisFree(server->connection);
    kill(server->pid, SIGTERM);
    assert_int_equal(waitpid(server->pid, &status, 0), server->pid);
    fclose(server->output);
    assert_int_equal(status, 0);
}

void live_send(struct live *server, struct slice line)
{
    enum { WORDS_MAX = 64 };
    char text[4096], *to = text;
    const char *words[WORDS_MAX];
    size_t lengths[WORDS_MAX];
    int count = 0;
    assert_true(line.len <= sizeof text);
    for (struct slice word; word_next(&line, to, &word) == WORD_FOUND; to += word.len) {
        assert_true(count < WORDS_MAX);
        words[count] = word.ptr;
        lengths[count++] = word.len;
    }
    assert_int_equal(redisAppendCommandArgv(server->connection, count, words, lengths), REDIS_OK);
}

static void render(const redisReply *reply, struct buffer *to)
{
    switch (reply->type) {
    case REDIS_REPLY_STRING:
        buffer_quote(to, (struct slice){reply->str, reply->len});
        break;
    case REDIS_REPLY_INTEGER:
        buffer_printf(to, ":%lld", reply->integer);
        break;
    case REDIS_REPLY_NIL:
        buffer_append(to, SLICE("nil"));
        break;
    case REDIS_REPLY_ARRAY:
        buffer_append(to, SLICE("["));
        for (size_t i = 0; i < reply->elements; i++) {
            buffer_append(to, i > 0 ? SLICE(" ") : SLICE(""));
            render(reply->element[i], to);
        }
        buffer_append(to, SLICE("]"));
        break;
    default:
        buffer_printf(to, "%c%s", reply->type == REDIS_REPLY_ERROR ? '-' : '+', reply->str);
    }
}

void live_receive(struct live *server, struct buffer *to)
{
    void *reply;
    if (redisGetReply(server->connection, &reply) != REDIS_OK) {
        fail_msg("no reply: %s", server->connection->errstr);
        return;
    }
    render(reply, to);
    freeReplyObject(reply);
}
