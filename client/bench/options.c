#include "client/bench/options.h"

#include <getopt.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/number.h"
#include "client/program.h"

enum { MOST_KEYS = 2000000000, LARGEST_VALUE = 512 * 1024 * 1024, DEFAULT_SECONDS = 5 };

static const char help[] =
    "Usage: ordis-bench [OPTION]... 'COMMAND'...\n"
    "Send commands to Ordis or any Redis-like server, and report throughput, latency and\n"
    "the server's CPU time a request. An error reply ends the run; Ctrl-C ends it early.\n"
    "\n"
    "Each COMMAND is one shell word, quoted inside as at the prompt. Several make a mix,\n"
    "weighted by a number in front: '9:GET {key}' '1:PUT {key} {value}'.\n"
    "\n"
    "Placeholders:\n"
    "  {key}                 a key; each further {key} in a command is another one\n"
    "  {later}               that key or one with a higher number, to end a span\n"
    "  {index}, {rank}       the number of that key, from 0 and from 1\n"
    "  {score}               a random whole number below a billion\n"
    "  {value}               random letters\n"
    "  {index+99}            arithmetic on index, rank or score: +, / or %\n"
    "  {{                    a plain {\n"
    "\n" ENDPOINT_HELP "\n"
    "Load (counts may end in k or M):\n"
    "  -c, --connections N   connections (16)\n"
    "  -P, --pipeline N      requests that a connection sends at once (128)\n"
    "  -n, --requests N      stop after N requests\n"
    "  -t, --seconds S       stop after S seconds (5, or one pass over the keys)\n"
    "  --in-turn             send a mix in order, each command as often as its weight\n"
    "  --expect N            end the run at a reply that is not the integer N\n"
    "\n"
    "Data:\n"
    "  -k, --keys N          how many different keys (1M)\n"
    "  --first-key N         the number of the first (0)\n"
    "  --shape NAME          ids (key:000000012345), hex or digests (16 or 32 random\n"
    "                        digits), urls or words\n"
    "  --words FILE          distinct words, one a line, used alone and then in pairs\n"
    "                        (/usr/share/dict/american-english-huge)\n"
    "  --order NAME          uniform or zipf: random draws; ascending or shuffled: one pass\n"
    "  --skew S              the exponent of zipf (0.99)\n"
    "  -d, --value-size N    bytes in a value, or MIN-MAX (32)\n"
    "  --seed N              changes the draws, never the set of keys (1)\n"
    "\n"
    "Output:\n"
    "  --json                report as JSON\n"
    "  --help, --version\n"
    "\n"
    "Examples:\n"
    "  ordis-bench --order shuffled 'PUT {key} {value}'\n"
    "  ordis-bench 'RANK {key}'\n"
    "  ordis-bench -P 16 'RANGE [{key} + LIMIT 0 100'\n";

enum {
    IN_TURN = 256,
    EXPECT,
    FIRST_KEY,
    SHAPE,
    WORD_FILE,
    ORDER,
    SKEW,
    SEED,
    JSON,
    HELP,
    SHOW_VERSION
};

static const struct option flags[] = {
    {"connections", required_argument, NULL, 'c'},
    {"pipeline", required_argument, NULL, 'P'},
    {"requests", required_argument, NULL, 'n'},
    {"seconds", required_argument, NULL, 't'},
    {"in-turn", no_argument, NULL, IN_TURN},
    {"expect", required_argument, NULL, EXPECT},
    {"keys", required_argument, NULL, 'k'},
    {"first-key", required_argument, NULL, FIRST_KEY},
    {"shape", required_argument, NULL, SHAPE},
    {"words", required_argument, NULL, WORD_FILE},
    {"order", required_argument, NULL, ORDER},
    {"skew", required_argument, NULL, SKEW},
    {"value-size", required_argument, NULL, 'd'},
    {"seed", required_argument, NULL, SEED},
    {"json", no_argument, NULL, JSON},
    ENDPOINT_LONG_FLAGS,
    {"help", no_argument, NULL, HELP},
    {"version", no_argument, NULL, SHOW_VERSION},
    {0},
};

static double positive(const char *flag, const char *text, double max)
{
    double d;
    if (!number_parse_double(slice_of(text), &d) || d <= 0 || d > max)
        die_usage("%s takes a number above 0 and up to %.0f, not '%s'", flag, max, text);
    return d;
}

static const char *integer(const char *flag, const char *text)
{
    int64_t n;
    if (!number_parse(slice_of(text), &n))
        die_usage("%s takes an integer, not '%s'", flag, text);
    return text;
}

static void read_value_size(struct options *o, const char *text)
{
    const char *dash = *text ? strchr(text + 1, '-') : NULL;
    char *min = must(strndup(text, dash ? (size_t)(dash - text) : strlen(text)));
    o->value_min = (uint32_t)flag_count("--value-size", min, 0, LARGEST_VALUE);
    o->value_max =
        (uint32_t)flag_count("--value-size", dash ? dash + 1 : min, o->value_min, LARGEST_VALUE);
    free(min);
}

static bool read_flag(struct options *o, int flag, const char *value)
{
    static const char *const orders[] = {"uniform", "zipf", "ascending", "shuffled", NULL};

    if (flag == 'c')
        o->connections = (uint32_t)flag_count("--connections", value, 1, 100000);
    else if (flag == 'P')
        o->pipeline = (uint32_t)flag_count("--pipeline", value, 1, 1000000);
    else if (flag == 'n')
        o->requests = flag_count("--requests", value, 1, INT64_MAX);
    else if (flag == 't')
        o->seconds = positive("--seconds", value, 1e6);
    else if (flag == IN_TURN)
        o->in_turn = true;
    else if (flag == EXPECT)
        o->expected = integer("--expect", value);
    else if (flag == 'k')
        o->keys = (uint32_t)flag_count("--keys", value, 1, MOST_KEYS);
    else if (flag == FIRST_KEY)
        o->first_key = (uint32_t)flag_count("--first-key", value, 0, MOST_KEYS);
    else if (flag == SHAPE)
        o->shape = (enum shape)flag_choice("--shape", value, shape_names);
    else if (flag == WORD_FILE)
        o->word_file = value;
    else if (flag == ORDER)
        o->order = (enum order_kind)flag_choice("--order", value, orders);
    else if (flag == SKEW)
        o->skew = positive("--skew", value, 10);
    else if (flag == 'd')
        read_value_size(o, value);
    else if (flag == SEED)
        o->seed = flag_count("--seed", value, 0, UINT64_MAX);
    else if (flag == JSON)
        o->json = true;
    else
        return endpoint_flag(&o->server, flag, value);
    return true;
}

static void fill_in_defaults(struct options *o)
{
    if (o->skew > 0 && o->order != ORDER_ZIPF)
        die_usage("--skew needs --order zipf");
    if (o->word_file && o->shape != SHAPE_WORDS)
        die_usage("--words needs --shape words");
    if (o->skew == 0)
        o->skew = 0.99;
    if (!o->word_file)
        o->word_file = "/usr/share/dict/american-english-huge";

    const bool one_pass = o->order == ORDER_ASCENDING || o->order == ORDER_SHUFFLED;
    if (o->requests == 0)
        o->requests = one_pass && o->seconds == 0 ? o->keys : UINT64_MAX;
    if (o->seconds == 0)
        o->seconds = o->requests == UINT64_MAX ? DEFAULT_SECONDS : INFINITY;
}

void options_init(struct options *o, int argc, char *argv[])
{
    *o = (struct options){.connections = 16,
                          .pipeline = 128,
                          .keys = 1000000,
                          .value_min = 32,
                          .value_max = 32,
                          .seed = 1};
    endpoint_init(&o->server);
    int flag;
    while ((flag = getopt_long(argc, argv, ":c:P:n:t:k:d:" ENDPOINT_FLAGS, flags, NULL)) != -1) {
        if (flag == HELP || flag == SHOW_VERSION)
            flag_answer(flag == HELP ? help : "ordis-bench " PACKAGE_VERSION "\n");
        if (!read_flag(o, flag, optarg))
            flag_refuse(flag, argv);
    }
    o->commands = argv + optind;
    o->command_count = (size_t)(argc - optind);
    if (o->command_count == 0)
        die_usage("give a command to send, such as 'GET {key}'; see --help");
    fill_in_defaults(o);
}

void options_fini(struct options *o)
{
    endpoint_fini(&o->server);
}
