/*
 * ordis-cli import. A file is read twice, so that a fault anywhere in it is found before anything
 * is written, and so that what a later row shows (the encoding, the decimal mark) holds for all.
 */
#include <inttypes.h>
#include <stdio.h>
#include <time.h>

#include "client/transfer/copy.h"
#include "client/transfer/databases.h"
#include "client/transfer/encoding.h"
#include "client/transfer/import_options.h"
#include "client/transfer/json_values.h"
#include "client/transfer/jsonl.h"
#include "client/transfer/loader.h"
#include "client/transfer/objects.h"
#include "client/transfer/repeats.h"
#include "client/transfer/table.h"
#include "client/transfer/target.h"
#include "client/transfer/transfer.h"

enum { PREVIEWED = 5 };

struct importer {
    struct import_options options;
    struct input in;
    struct table table;     /* one of these, */
    struct objects objects; /* by the format */
    struct repeats repeats;
    size_t repeats_named;
    int highest_database;
    struct loader loader; /* in a dry run, only its totals are used */
    size_t previewed;
};

static bool is_json(const char *path, struct slice head)
{
    const char *dot = strrchr(path, '.');
    const struct slice extension = slice_of(dot ? dot + 1 : "");
    if (slice_is(extension, "csv") || slice_is(extension, "tsv"))
        return false;
    if (slice_is(extension, "jsonl") || slice_is(extension, "ndjson") ||
        slice_is(extension, "json"))
        return true;
    return json_starts(head);
}

static void open_file(struct importer *im)
{
    struct import_options *o = &im->options;
    input_init(&im->in, o->source);
    encoding_read_mark(&im->in, o->encoding);
    if (!o->format)
        o->format = is_json(o->source, input_peek(&im->in)) ? FORMAT_JSON : FORMAT_CSV;
    if (o->format == FORMAT_JSON && o->table_flag)
        die_usage("--%s is for CSV and TSV, and %s is JSON", o->table_flag, im->in.name);
    if (o->format == FORMAT_CSV && o->from_database >= 0)
        die_usage("--from-database is for JSON Lines, and %s is CSV or TSV", im->in.name);
    if (o->format == FORMAT_CSV)
        im->in.longest_line = LONGEST_ROW;
    encoding_settle(&im->in);
    if (o->format == FORMAT_CSV)
        table_init(&im->table, &im->in, &o->table);
    else
        objects_init(&im->objects, &im->in, &o->table);
    if (o->from_database >= 0 && !im->objects.are_records)
        die_usage("--from-database is for what export writes, as it is");
}

static void close_file(struct importer *im)
{
    if (im->options.format == FORMAT_CSV)
        table_fini(&im->table);
    else
        objects_fini(&im->objects);
    input_fini(&im->in);
}

static struct reading read_file(struct importer *im, bool first,
                                void (*take)(void *, const struct record *))
{
    struct reading r = {.in = &im->in,
                        .sink = {take, im},
                        .first = first,
                        .only_database = im->options.from_database};
    progress_init(&r.progress, first ? "Checking" : "Importing", im->in.size);
    r.progress.visible &= first || !im->options.dry_run;
    if (im->options.format == FORMAT_CSV)
        table_read(&im->table, &r);
    else
        objects_read(&im->objects, &r);
    return r;
}

/* What a second row must not give again. */
static struct slice identity(const struct importer *im, const struct record *record)
{
    return im->options.table.zset ? record->entries->name : record->key;
}

static void check_record(void *context, const struct record *record)
{
    struct importer *im = context;
    if (record->database > im->highest_database)
        im->highest_database = record->database;
    if (im->options.table.zset || !record->continued)
        repeats_add(&im->repeats, record->database, identity(im, record), record->line);
}

static void preview(const struct record *record)
{
    struct buffer line = new_buffer();
    struct record shown = *record;
    if (!shown.deadline && shown.lifetime)
        shown.deadline = time(NULL) * 1000 + shown.lifetime;
    jsonl_write(&line, &shown);
    fwrite(contents(&line).ptr, 1, buffer_length(&line), stdout);
    buffer_fini(&line);
}

static void send_record(void *context, const struct record *record)
{
    struct importer *im = context;
    struct record timed;
    if (im->options.lifetime) {
        timed = *record;
        timed.lifetime = im->options.lifetime;
        record = &timed;
    }
    if (im->repeats_named < min_size(im->repeats.count, REPEATS_NAMED) &&
        im->repeats.first[im->repeats_named].line == record->line)
        input_say(&im->in, record->line, "%s repeats %s %" PRIu64,
                  excerpt(identity(im, record)).text, im->in.unit,
                  im->repeats.first[im->repeats_named++].earlier_line);
    if (!im->options.dry_run) {
        loader_take(&im->loader, record);
        return;
    }
    totals_add(&im->loader.totals, record);
    if (im->previewed++ < PREVIEWED)
        preview(record);
}

static void import_file(struct importer *im)
{
    const struct reading checked = read_file(im, true, check_record);
    if (checked.bad_rows && !(im->options.skip_bad && checked.good_rows))
        die("%s has %s, so nothing was imported%s%s", im->in.name,
            counted(checked.bad_rows, "bad row").text,
            checked.good_rows ? "; --skip-bad imports the rest" : "",
            im->objects.are_records && !im->options.table.key_column
                ? ". With --key and --value, objects need not be as export writes them"
                : "");
    if (!checked.good_rows && im->options.from_database >= 0)
        die("%s has no keys in database %d", im->in.name, im->options.from_database);
    if (!checked.good_rows)
        die("%s has no rows of data", im->in.name);
    if (!im->options.dry_run)
        databases_require(im->loader.pipeline,
                          (struct arrival){im->in.name, im->highest_database,
                                           "give --from-database N to import database N alone"});
    repeats_find(&im->repeats);

    const struct reading sent = read_file(im, false, send_record);
    if (sent.good_rows != checked.good_rows || sent.bad_rows != checked.bad_rows)
        die("%s changed while it was being read; the import is incomplete", im->in.name);
    if (sent.bad_rows)
        say("skipped %s", counted(sent.bad_rows, "bad row").text);
    if (im->repeats.count)
        say("%s in all; the last row counts",
            counted(im->repeats.count, im->options.table.zset ? "repeated member" : "repeated key")
                .text);
}

void import_main(struct endpoint *server, int argc, char *argv[])
{
    struct importer im = {0};
    import_options_init(&im.options, server, argc, argv);
    if (strstr(im.options.source, "://")) {
        if (im.options.file_flag)
            die_usage("--%s is for files, not for a URL", im.options.file_flag);
        copy_from_url(&im.options, server);
        return;
    }

    open_file(&im);
    repeats_init(&im.repeats);
    if (im.options.dry_run) {
        import_file(&im);
        printf("Would import %s.\n", totals_text(&im.loader.totals).text);
    } else {
        struct pipeline pipeline;
        pipeline_init(&pipeline, server);
        if (!im.options.force)
            target_require_ordis(&pipeline);
        loader_init(&im.loader, &pipeline, im.options.table.zset, im.in.unit);
        import_file(&im);
        loader_fini(&im.loader);
        pipeline_fini(&pipeline);
    }
    repeats_fini(&im.repeats);
    close_file(&im);
}
