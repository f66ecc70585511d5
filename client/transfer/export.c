/* ordis-cli export. It pages by key, so a key that is there throughout is written exactly once. */
#include <csv.h>
#include <getopt.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/number.h"
#include "client/text.h"
#include "client/transfer/databases.h"
#include "client/transfer/fetch.h"
#include "client/transfer/guard.h"
#include "client/transfer/jsonl.h"
#include "client/transfer/progress.h"
#include "client/transfer/transfer.h"

static const char help[] =
    "Usage: ordis-cli export [OPTION]... [MIN MAX [BYRANK] [PREFIX P]] > FILE\n"
    "Write the keys of a span, or all keys, in order, as JSON Lines that import restores\n"
    "exactly. The span is that of RANGE; put -- before a negative rank. It is taken\n"
    "from every database, unless -n picks one. --csv and --zset read one: 0, or that of -n.\n"
    "\n"
    "Options:\n"
    "  --prefix P            only keys that start with P\n"
    "  --zset KEY            only this sorted set\n"
    "  --csv                 write key,value rows for a spreadsheet, or member,score with --zset;\n"
    "                        a cell that would run as a formula gets an apostrophe in front\n"
    "  --bom                 start the CSV with a byte-order mark, which Excel needs for UTF-8\n"
    "\n" ENDPOINT_HELP DATABASE_HELP;

enum { MOST_WORDS = 16 };

struct words {
    struct slice at[MOST_WORDS];
    size_t count;
};

struct exporter {
    struct words span; /* after a first place that is left for the command's name */
    bool by_rank, csv, bom, terminal;
    const char *zset;
    struct pipeline pipeline;
    struct fetcher fetcher;
    struct buffer out;
    struct totals totals, left_out;
    uint64_t binary_cells;
};

static void add(struct words *w, struct slice word)
{
    w->at[w->count++] = word;
}

static void read_span(struct exporter *e, int argc, char *argv[], const char *prefix)
{
    if (argc == 1 || argc > 5)
        die_usage("a span reads MIN MAX [BYRANK] [PREFIX P]; export writes to standard output");
    if (e->zset && (argc > 0 || prefix))
        die_usage("--zset takes the place of a span or a prefix");
    e->span = (struct words){{SLICE("COUNT"), SLICE("-"), SLICE("+")}, argc ? 1 : 3};
    for (int i = 0; i < argc; i++)
        add(&e->span, slice_of(argv[i]));
    for (size_t i = 3; i < e->span.count; i += 1 + slice_is(e->span.at[i], "PREFIX"))
        e->by_rank |= slice_is(e->span.at[i], "BYRANK");
    if (prefix) {
        add(&e->span, SLICE("PREFIX"));
        add(&e->span, slice_of(prefix));
    }
}

static void read_options(struct exporter *e, struct endpoint *server, int argc, char *argv[])
{
    enum { PREFIX = 256, ZSET, CSV, BOM, HELP };
    static const struct option flags[] = {{"prefix", required_argument, NULL, PREFIX},
                                          {"zset", required_argument, NULL, ZSET},
                                          {"csv", no_argument, NULL, CSV},
                                          {"bom", no_argument, NULL, BOM},
                                          ENDPOINT_LONG_FLAGS,
                                          {"help", no_argument, NULL, HELP},
                                          {0}};

    const char *prefix = NULL;
    optind = 0;
    for (int flag;
         (flag = getopt_long(argc, argv, ":" ENDPOINT_FLAGS DATABASE_FLAG, flags, NULL)) != -1;) {
        if (flag == HELP)
            flag_answer(help);
        else if (flag == PREFIX || flag == ZSET)
            flag_once(flag == PREFIX ? "prefix" : "zset", flag == PREFIX ? &prefix : &e->zset,
                      optarg, "export them one at a time");
        else if (flag == CSV || flag == BOM)
            *(flag == CSV ? &e->csv : &e->bom) = true;
        else if (!endpoint_flag(server, flag, optarg))
            flag_refuse(flag, argv);
    }
    if (e->bom && !e->csv)
        die_usage("--bom needs --csv");
    read_span(e, argc - optind, argv + optind, prefix);
}

static void write_cell(struct exporter *e, struct slice cell)
{
    struct buffer shown = new_buffer();
    e->binary_cells += !utf8_valid(cell);
    if (guard_needed(cell))
        buffer_append(&shown, SLICE("'"));
    if (e->terminal)
        text_escape_lines(&shown, cell);
    else
        buffer_append(&shown, cell);
    const struct slice text = contents(&shown);
    const size_t most = 2 * text.len + 2;
    char *to = must(buffer_room(&e->out, most));
    e->out.end += csv_write(to, most, text.ptr, text.len);
    buffer_fini(&shown);
}

static void write_csv(struct exporter *e, const struct record *record)
{
    for (size_t i = 0; i < record->entry_count; i++) {
        const double score = record->entries[i].score;
        char room[NUMBER_TEXT_MAX];
        write_cell(e, record->entries[i].name);
        buffer_append(&e->out, score == -INFINITY ? SLICE(",'") : SLICE(","));
        buffer_append(&e->out, number_format_double(room, score));
        buffer_append(&e->out, SLICE("\n"));
    }
    if (record->type == RECORD_STRING) {
        write_cell(e, record->key);
        buffer_append(&e->out, SLICE(","));
        write_cell(e, record->value);
        buffer_append(&e->out, SLICE("\n"));
    }
}

static void flush(struct exporter *e)
{
    const struct slice out = contents(&e->out);
    if (fwrite(out.ptr, 1, out.len, stdout) != out.len)
        output_failed();
    buffer_truncate(&e->out, 0);
}

static void write_record(void *context, const struct record *record)
{
    struct exporter *e = context;
    if (e->csv && record->type != (e->zset ? RECORD_ZSET : RECORD_STRING)) {
        totals_add(&e->left_out, record);
        return;
    }
    if (e->csv)
        write_csv(e, record);
    else
        jsonl_write(&e->out, record);
    totals_add(&e->totals, record);
    flush(e);
}

/* Up to `count` keys of a span, after the first `offset`. */
static redisReply *list(struct exporter *e, struct words span, uint64_t offset, int count)
{
    char digits[2][NUMBER_TEXT_MAX];
    span.at[0] = SLICE("RANGE");
    add(&span, SLICE("KEYSONLY"));
    add(&span, SLICE("LIMIT"));
    add(&span, number_format(digits[0], (int64_t)offset));
    add(&span, number_format(digits[1], count));
    return pipeline_call(&e->pipeline, REDIS_REPLY_ARRAY, span.count, span.at);
}

static struct slice bound(struct buffer *b, struct slice bracket, struct slice key)
{
    buffer_truncate(b, 0);
    buffer_append(b, bracket);
    buffer_append(b, key);
    return contents(b);
}

/* Ranks shift as keys come and go, so the keys now at the two ends stand in for them. */
static bool pin_ranks(struct exporter *e, struct buffer ends[2])
{
    for (uint64_t count; (count = pipeline_count(&e->pipeline, e->span.count, e->span.at)) > 0;) {
        redisReply *first = list(e, e->span, 0, 1), *last = list(e, e->span, count - 1, 1);
        const bool found = first->elements == 1 && last->elements == 1;
        if (found)
            e->span = (struct words){{SLICE("COUNT"),
                                      bound(&ends[0], SLICE("["), reply_text(first->element[0])),
                                      bound(&ends[1], SLICE("["), reply_text(last->element[0]))},
                                     3};
        freeReplyObject(first);
        freeReplyObject(last);
        if (found)
            return true;
    }
    return false;
}

static void pin_set(struct exporter *e, struct buffer *end)
{
    if (pipeline_count(&e->pipeline, WORDS(SLICE("ZCARD"), slice_of(e->zset))) == 0)
        die("there is no sorted set %s", excerpt(slice_of(e->zset)).text);
    e->span.at[1] = e->span.at[2] = bound(end, SLICE("["), slice_of(e->zset));
}

static void write_span(struct exporter *e, struct buffer *min)
{
    struct progress progress;
    progress_init(&progress, "Exporting", pipeline_count(&e->pipeline, e->span.count, e->span.at));
    progress.visible &= !e->terminal;
    for (size_t done = 0, got = FETCH_KEYS; got == FETCH_KEYS;) {
        redisReply *keys = list(e, e->span, 0, FETCH_KEYS);
        fetch(&e->fetcher, keys);
        if ((got = keys->elements) > 0)
            e->span.at[1] = bound(min, SLICE("("), reply_text(keys->element[got - 1]));
        freeReplyObject(keys);
        progress_show(&progress, done += got);
    }
}

static void write_database(struct exporter *e)
{
    const struct words asked = e->span;
    struct buffer ends[2] = {new_buffer(), new_buffer()};
    if (e->zset)
        pin_set(e, &ends[1]);
    if (!e->by_rank || pin_ranks(e, ends))
        write_span(e, &ends[0]);
    e->span = asked;
    buffer_fini(&ends[0]);
    buffer_fini(&ends[1]);
}

static void write_databases(struct exporter *e)
{
    struct databases in_use;
    databases_init(&in_use, &e->pipeline);
    for (const struct database *d = in_use.at; d < in_use.at + in_use.count; d++) {
        if (e->csv && d->number > 0) {
            say("leaving out database %d and its %s; --csv -n %d writes that", d->number,
                counted(d->keys, "key").text, d->number);
            continue;
        }
        e->fetcher.database = d->number;
        pipeline_select(&e->pipeline, d->number);
        write_database(e);
    }
    databases_fini(&in_use);
}

static void report(const struct exporter *e)
{
    struct totals totals = e->totals;
    fetcher_report(&e->fetcher);
    for (size_t type = 0; type < RECORD_TYPES; type++)
        if (e->left_out.keys[type])
            say("left out %s%s", counted(e->left_out.keys[type], record_types[type].noun).text,
                type == RECORD_ZSET ? "; --csv --zset KEY writes one"
                                    : ", which only JSON Lines keeps");
    if (e->csv && totals.deadlines)
        say("left out %s, which only JSON Lines keeps", counted(totals.deadlines, "deadline").text);
    if (e->binary_cells)
        say("wrote %s that a spreadsheet will garble: not UTF-8",
            counted(e->binary_cells, "cell").text);
    totals.deadlines *= !e->csv;
    say("exported %s", totals_text(&totals).text);
}

void export_main(struct endpoint *server, int argc, char *argv[])
{
    struct exporter e = {.out = new_buffer(), .terminal = isatty(STDOUT_FILENO)};
    read_options(&e, server, argc, argv);
    pipeline_init(&e.pipeline, server);
    if (e.csv)
        buffer_printf(&e.out, "%s%s\n", e.bom ? "\ufeff" : "",
                      e.zset ? "member,score" : "key,value");
    fetcher_init(&e.fetcher, &e.pipeline, (struct sink){write_record, &e});
    if (server->database_chosen || e.zset)
        write_database(&e);
    else
        write_databases(&e);
    flush(&e);
    program_finish(EXIT_SUCCESS);
    report(&e);
    buffer_fini(&e.out);
    pipeline_fini(&e.pipeline);
}
