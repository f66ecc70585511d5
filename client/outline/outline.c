#include "client/outline/outline.h"

#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>

#include "client/outline/survey.h"
#include "client/program.h"
#include "client/text.h"

static const char help[] =
    "Usage: ordis-cli outline [OPTION]... [PREFIX]\n"
    "Show what is in a server: its keys as folders, the largest first, each with its number\n"
    "of keys. The counts are exact, and take no longer for millions of keys than for a few.\n"
    "A folder is opened if it has one in fifty of the keys.\n"
    "\n"
    "Options:\n"
    "  --depth N             how many levels to show (3)\n"
    "  --top N               the most names to show in one folder, up to 200 (10)\n"
    "  --separator TEXT      what ends a folder's name. By default any of : / | # . _ -\n"
    "                        and space does\n"
    "\n" ENDPOINT_HELP DATABASE_HELP;

enum { BAR_WIDTH = 20, NAME_BYTES = 60, EXAMPLES = 3, SHARE_TO_OPEN = 50, DEPTH_MAX = 20 };

struct outline {
    struct pipeline pipeline;
    struct slice prefix, separator;
    size_t depth, top;
    bool top_is_given;
    uint64_t total;
};

static void read_options(struct outline *o, struct endpoint *server, int argc, char *argv[])
{
    enum { DEPTH = 256, TOP, SEPARATOR, HELP };
    static const struct option flags[] = {{"depth", required_argument, NULL, DEPTH},
                                          {"top", required_argument, NULL, TOP},
                                          {"separator", required_argument, NULL, SEPARATOR},
                                          ENDPOINT_LONG_FLAGS,
                                          {"help", no_argument, NULL, HELP},
                                          {0}};

    optind = 0;
    for (int flag;
         (flag = getopt_long(argc, argv, ":" ENDPOINT_FLAGS DATABASE_FLAG, flags, NULL)) != -1;) {
        if (flag == HELP)
            flag_answer(help);
        else if (flag == DEPTH)
            o->depth = flag_count("--depth", optarg, 1, DEPTH_MAX);
        else if (flag == TOP)
            o->top = flag_count("--top", optarg, 1, SURVEY_NAMES);
        else if (flag == SEPARATOR && optarg[0] == '\0')
            die_usage("--separator needs one byte or more");
        else if (flag == SEPARATOR)
            o->separator = slice_of(optarg);
        else if (!endpoint_flag(server, flag, optarg))
            flag_refuse(flag, argv);
        o->top_is_given |= flag == TOP;
    }
    if (argc - optind > 1)
        die_usage("outline takes one prefix at most");
    o->prefix = slice_of(optind < argc ? argv[optind] : "");
}

/* ---- Drawing ---- */

static int count_width(const struct outline *o)
{
    return (int)max_size(strlen(grouped(o->total).text), strlen("keys"));
}

/* All of a row but its name. */
static void begin_row(const struct outline *o, uint64_t keys, size_t level)
{
    const double share = keys < o->total ? (double)keys / (double)o->total : 1;
    printf("%*s  %5.1f%%  %-*.*s  %*s", count_width(o), grouped(keys).text, 100 * share, BAR_WIDTH,
           (int)(share * BAR_WIDTH + 0.5), "####################", 2 * (int)level, "");
}

/* Of a long name it shows the end, where it differs from its neighbours. */
static void draw_name(const struct outline *o, struct slice name, uint64_t keys, size_t level)
{
    struct buffer text = new_buffer();
    const struct slice shown = slice_skip(name, name.len - min_size(name.len, NAME_BYTES));
    text_cell(&text, shown);
    begin_row(o, keys, level);
    printf("%s%.*s\n", shown.len < name.len ? "(...) " : "", (int)buffer_length(&text),
           contents(&text).ptr);
    buffer_fini(&text);
}

/* Of many small names a few examples are enough. */
static size_t count_shown(const struct outline *o, const struct survey *s, uint64_t keys)
{
    if (s->is_complete && s->count <= o->top)
        return s->count;
    size_t shown = min_size(s->count, o->top);
    while (!o->top_is_given && shown > EXAMPLES &&
           s->branches[shown - 1].keys * SURVEY_NAMES < keys)
        shown--;
    return shown;
}

/* A folder that holds only another, as "https:" does, is passed over. */
static void survey_folder(struct survey *s, struct outline *o, struct slice prefix, uint64_t keys)
{
    enum { PASSED_OVER_MAX = 32 };
    survey_init(s, &o->pipeline, prefix, keys, o->separator);
    for (size_t i = 0; i < PASSED_OVER_MAX && s->count == 1 && s->branches[0].keys > 1; i++) {
        struct buffer only = s->branches[0].name;
        survey_init(s, &o->pipeline, contents(&only), keys, o->separator);
        buffer_fini(&only);
    }
}

static void draw_folder(struct outline *o, struct slice prefix, uint64_t keys, size_t level)
{
    struct survey *s = must_calloc(1, sizeof *s);
    survey_folder(s, o, prefix, keys);
    const size_t shown = count_shown(o, s, keys);
    uint64_t rest = keys;
    for (const struct branch *b = s->branches; b < s->branches + shown; b++) {
        const struct slice name = contents(&b->name);
        draw_name(o, name, b->keys, level);
        rest -= min_size(rest, b->keys);
        if (level < o->depth && b->keys > 1 && b->keys * SHARE_TO_OPEN >= o->total)
            draw_folder(o, name, b->keys, level + 1);
    }
    if (!s->is_complete || shown < s->count) {
        begin_row(o, rest, level);
        printf("(%s)\n",
               s->is_complete ? counted(s->count - shown, "more name").text : "many more names");
    }
    survey_fini(s);
    free(s);
}

void outline_main(struct endpoint *server, int argc, char *argv[])
{
    struct outline o = {.separator = SLICE(""), .depth = 3, .top = 10};
    read_options(&o, server, argc, argv);
    pipeline_init(&o.pipeline, server);
    o.total = pipeline_count(
        &o.pipeline, WORDS(SLICE("COUNT"), SLICE("-"), SLICE("+"), SLICE("PREFIX"), o.prefix));
    if (o.total == 0) {
        puts("(no keys)");
    } else {
        printf("%*s  %6s  %*s  name\n", count_width(&o), "keys", "share", BAR_WIDTH, "");
        begin_row(&o, o.total, 0);
        puts("(all)");
        draw_folder(&o, o.prefix, o.total, 1);
    }
    pipeline_fini(&o.pipeline);
}
