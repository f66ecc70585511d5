/* ordis-cli: a prompt, one command, a script of them, or data in and out. */
#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "client/cli/docs.h"
#include "client/cli/prompt.h"
#include "client/outline/outline.h"
#include "client/program.h"
#include "client/transfer/transfer.h"

static const char help[] =
    "Usage: ordis-cli [OPTION]... [COMMAND [ARGUMENT]...]\n"
    "  or:  ordis-cli import [OPTION]... FILE|URL\n"
    "  or:  ordis-cli export [OPTION]... [MIN MAX]\n"
    "  or:  ordis-cli outline [OPTION]... [PREFIX]\n"
    "Send a command to Ordis and print the reply. With no command, open a prompt, or run\n"
    "each line of standard input if that is not a terminal. The exit status is 1 if any\n"
    "reply is an error. 'ordis-cli help' lists the commands; import, export and outline\n"
    "have their own --help.\n"
    "\n" ENDPOINT_HELP DATABASE_HELP "\n"
    "Options, which come before the command:\n"
    "  --table               quoted strings and aligned tables (the default on a terminal)\n"
    "  --raw                 each string as it is, one a line (the default elsewhere)\n"
    "  --json                one line of JSON for each reply\n"
    "  -x                    take the command's last argument from standard input\n"
    "  --help, --version\n";

struct options {
    struct endpoint server;
    enum style style;
    bool styled, last_from_input;
};

static void read_options(struct options *o, int argc, char *argv[])
{
    enum { STYLE = 256, HELP = 512, SHOW_VERSION };
    static const struct option flags[] = {
        {"table", no_argument, NULL, STYLE + STYLE_READABLE},
        {"raw", no_argument, NULL, STYLE + STYLE_RAW},
        {"json", no_argument, NULL, STYLE + STYLE_JSON},
        {"key", required_argument, NULL, FLAG_CERT_KEY}, /* as redis-cli has it */
        ENDPOINT_LONG_FLAGS,
        {"help", no_argument, NULL, HELP},
        {"version", no_argument, NULL, SHOW_VERSION},
        {0}};

    *o = (struct options){.style = isatty(STDOUT_FILENO) ? STYLE_READABLE : STYLE_RAW};
    endpoint_init(&o->server);
    for (int flag;
         (flag = getopt_long(argc, argv, "+:x" ENDPOINT_FLAGS DATABASE_FLAG, flags, NULL)) != -1;) {
        if (endpoint_flag(&o->server, flag, optarg))
            continue;
        if (flag >= HELP) {
            flag_answer(flag == HELP ? help : "ordis-cli " PACKAGE_VERSION "\n");
        } else if (flag >= STYLE) {
            o->style = (enum style)(flag - STYLE);
            o->styled = true;
        } else if (flag == 'x') {
            o->last_from_input = true;
        } else {
            flag_refuse(flag, argv);
        }
    }
    if (o->last_from_input && optind == argc)
        die_usage("-x needs a command");
}

static void check_input(void)
{
    if (ferror(stdin))
        die("cannot read standard input: %s", strerror(errno));
}

static bool run(struct session *s, struct command_line c)
{
    if (!command_is(c, "HELP", NULL))
        return session_run(s, c);
    redisReply *table = docs_fetch(s);
    const bool ok = docs_help(s, table, (struct command_line){c.words + 1, .count = c.count - 1});
    freeReplyObject(table);
    return ok;
}

static bool run_arguments(struct session *s, size_t count, char *const argv[], bool last_from_input)
{
    struct command_line c = {must_calloc(count + 1, sizeof *c.words), .count = count};
    struct buffer last = new_buffer();
    for (size_t i = 0; i < count; i++)
        c.words[i] = slice_of(argv[i]);
    if (last_from_input) {
        for (size_t got; (got = fread(must(buffer_room(&last, BUFSIZ)), 1, BUFSIZ, stdin)) > 0;)
            last.end += got;
        check_input();
        last.data[last.end] = '\0';
        c.words[c.count++] = contents(&last);
    }
    const bool ok = run(s, c);
    buffer_fini(&last);
    command_line_fini(&c);
    return ok;
}

/* An error reply does not stop a script. A line that cannot be sent does: a MULTI may lack it. */
static bool run_script(struct session *s)
{
    bool ok = true;
    char *line = NULL;
    size_t room = 0;
    for (ssize_t length; (length = getline(&line, &room, stdin)) > 0;) {
        const bool marked = s->line++ == 0 && slice_starts_with(slice_of(line), SLICE("\ufeff"));
        struct command_line c;
        if (strlen(line) != (size_t)length)
            die("line %" PRIu64 " has a zero byte; save the script as UTF-8", s->line);
        if (!command_line_init(&c, line + (marked ? 3 : 0)))
            die("line %" PRIu64 ": a quote is not closed, or text follows a closing quote",
                s->line);
        if (c.count > 0 && !s->link)
            die("stopping before line %" PRIu64, s->line);
        if (c.count > 0)
            ok &= run(s, c);
        command_line_fini(&c);
    }
    check_input();
    free(line);
    if (s->in_multi)
        say("the script ended inside MULTI, so that transaction did not run");
    return ok && !s->in_multi;
}

static bool talk(struct options *o, size_t count, char *const words[])
{
    struct session s = {&o->server, o->style, .interactive = count == 0 && isatty(STDIN_FILENO),
                        .queued = new_buffer()};
    bool ok = session_connect(&s);
    if (ok && s.interactive)
        prompt_run(&s);
    else if (ok)
        ok = count ? run_arguments(&s, count, words, o->last_from_input) : run_script(&s);
    session_fini(&s);
    return ok;
}

typedef void tool_main(struct endpoint *server, int argc, char *argv[]);

static tool_main *tool_named(struct slice name)
{
    static const struct {
        const char *name;
        tool_main *main;
    } tools[] = {{"import", import_main}, {"export", export_main}, {"outline", outline_main}};

    for (size_t i = 0; i < COUNT_OF(tools); i++)
        if (slice_is(name, tools[i].name))
            return tools[i].main;
    return NULL;
}

int main(int argc, char *argv[])
{
    struct options o;
    program_init();
    read_options(&o, argc, argv);
    argc -= optind;
    argv += optind;

    tool_main *const tool = argc > 0 ? tool_named(slice_of(argv[0])) : NULL;
    bool ok = true;
    if (!tool)
        ok = talk(&o, (size_t)argc, argv);
    else if (o.styled || o.last_from_input)
        die_usage("--table, --raw, --json and -x do not apply to %s", argv[0]);
    else
        tool(&o.server, argc, argv);
    endpoint_fini(&o.server);
    return program_finish(ok ? EXIT_SUCCESS : EXIT_FAILURE);
}
