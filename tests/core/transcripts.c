/*
 * Replays each file in transcripts/ against a server on each tree. "> " starts a request and "< "
 * its reply; requests in a row are sent as one pipeline. Other lines are commentary. The files
 * share a server and a connection, so each must put back any setting that it changes.
 */
#include <glob.h>
#include <stdlib.h>

#include "tests/core/live.h"
#include "tests/trees/unit.h"

static void expect(struct live *server, const char *path, size_t number, struct slice expected)
{
    struct buffer reply = {.heap = &(struct heap){0}};
    live_receive(server, &reply);
    const struct slice got = buffer_slice(&reply);
    if (!slice_equal(got, expected))
        fail_msg("%s:%zu: got %.*s", path, number, (int)got.len, got.ptr);
    buffer_fini(&reply);
}

static void replay(struct live *server, const char *path)
{
    FILE *file = fopen(path, "r");
    assert_non_null(file);
    char line[4096];
    size_t requests = 0, replies = 0;
    for (size_t number = 1; fgets(line, sizeof line, file); number++) {
        const struct slice text = slice_skip((struct slice){line, strcspn(line, "\n")}, 2);
        if (line[0] == '>') {
            live_send(server, text);
            requests++;
        } else if (line[0] == '<') {
            expect(server, path, number, text);
            replies++;
        }
    }
    fclose(file);
    assert_true(requests > 0 && replies == requests);

    live_send(server, SLICE("TREE CHECK"));
    expect(server, path, 0, SLICE("+OK"));
    live_send(server, SLICE("FLUSHALL"));
    expect(server, path, 0, SLICE("+OK"));
}

static void every_transcript_holds(void **state)
{
    char pattern[4096];
    glob_t files;
    struct live server;
    snprintf(pattern, sizeof pattern, "%s/tests/core/transcripts/*", getenv("ORDIS_SOURCE"));
    assert_int_equal(glob(pattern, 0, NULL, &files), 0);
    live_start(&server, *state);
    for (size_t i = 0; i < files.gl_pathc; i++)
        replay(&server, files.gl_pathv[i]);
    live_stop(&server);
    globfree(&files);
}

int main(void)
{
    return live_test_every_tree(every_transcript_holds);
}
