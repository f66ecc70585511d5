#include "client/transfer/copy.h"

#include <stdlib.h>

#include "client/transfer/databases.h"
#include "client/transfer/fetch.h"
#include "client/transfer/loader.h"
#include "client/transfer/parts.h"
#include "client/transfer/progress.h"
#include "client/transfer/target.h"

/* The reply may be an error: a server's rules can forbid INFO. */
static redisReply *ask_info(struct pipeline *p)
{
    pipeline_queue(p, WORDS(SLICE("INFO")));
    return pipeline_reply(p);
}

static struct slice run_id(const redisReply *info)
{
    const char *field = strstr(reply_text(info).ptr, "\nrun_id:");
    return field ? (struct slice){field, strcspn(field, "\r")} : SLICE("");
}

static void refuse_same_server(struct pipeline *from, struct pipeline *to)
{
    redisReply *theirs = ask_info(from), *ours = ask_info(to);
    /* Replacing a collection with itself would delete it halfway. */
    if (run_id(theirs).len > 0 && slice_equal(run_id(theirs), run_id(ours)))
        die("%s and %s are the same server; name Ordis with -h and -p", from->name, to->name);
    freeReplyObject(theirs);
    freeReplyObject(ours);
}

struct copier {
    struct pipeline from;
    struct fetcher fetcher;
    struct progress progress;
    uint64_t listed;
    struct loader loader;
    bool skips_too_long;
};

static void take(void *context, const struct record *record)
{
    struct copier *c = context;
    if (!record_find_too_long(record)) {
        loader_take(&c->loader, record);
        return;
    }
    const char *noun = record_types[record->type].entry_noun;
    struct entry *kept = must_calloc(record->entry_count, sizeof *kept);
    struct record rest = *record;
    rest.entries = kept;
    rest.entry_count = 0;
    for (const struct entry *e = record->entries; e < record->entries + record->entry_count; e++) {
        if (!entry_is_too_long(e, record->type))
            kept[rest.entry_count++] = *e;
        else if (c->skips_too_long)
            say("skipped the %s %s of the key %s, which is longer than 1 MiB", noun,
                excerpt(e->name).text, excerpt(record->key).text);
        else
            die("the key %s has a %s of %s, and Ordis takes 1 MiB at most; the import is "
                "incomplete, and --skip-bad leaves such %ss out",
                excerpt(record->key).text, noun, counted(e->name.len, "byte").text, noun);
    }
    loader_take(&c->loader, &rest);
    free(kept);
}

static void scan(struct copier *c)
{
    struct pipeline *from = &c->from;
    redisReply *page = NULL;
    struct slice cursor = SLICE("0");
    do {
        pipeline_queue(from, WORDS(SLICE("SCAN"), cursor, SLICE("COUNT"), SLICE("1000")));
        freeReplyObject(page);
        page = pipeline_expect(from, REDIS_REPLY_ARRAY, "SCAN");
        parts_check_page(from, page);
        fetch(&c->fetcher, page->element[1]);
        progress_show(&c->progress, c->listed += page->element[1]->elements);
        cursor = reply_text(page->element[0]);
    } while (!slice_equal(cursor, SLICE("0")));
    freeReplyObject(page);
}

static void copy_chosen(struct copier *c, const struct databases *in_use)
{
    for (const struct database *d = in_use->at; d < in_use->at + in_use->count; d++)
        if (d->number != c->from.database && d->keys > 0)
            say("leaving out database %d and its %s; start Ordis with --databases to keep it "
                "apart, or end the URL with /%d to copy it over these keys",
                d->number, counted(d->keys, "key").text, d->number);
    progress_init(&c->progress, "Copying", pipeline_count(&c->from, WORDS(SLICE("DBSIZE"))));
    scan(c);
}

static void copy_all(struct copier *c, const struct databases *in_use, struct pipeline *to)
{
    databases_require(to, (struct arrival){c->from.name, in_use->at[in_use->count - 1].number,
                                           "end the URL with /N to copy database N alone"});
    progress_init(&c->progress, "Copying", databases_keys(in_use));
    for (size_t i = 0; i < in_use->count; i++) {
        c->fetcher.database = in_use->at[i].number;
        pipeline_select(&c->from, c->fetcher.database);
        scan(c);
    }
}

void copy_from_url(const struct import_options *options, struct endpoint *target)
{
    struct endpoint source;
    struct copier c = {.skips_too_long = options->skip_bad};
    struct pipeline to;
    struct databases in_use;

    endpoint_init_url(&source, options->source, getenv("ORDIS_SOURCE_AUTH"));
    endpoint_share_tls(&source, target);
    pipeline_init(&c.from, &source);
    pipeline_init(&to, target);
    refuse_same_server(&c.from, &to);
    if (!options->force)
        target_require_ordis(&to);
    databases_init(&in_use, &c.from);
    loader_init(&c.loader, &to, NULL, NULL);
    fetcher_init(&c.fetcher, &c.from, (struct sink){take, &c});
    const bool uses_only_first = in_use.count == 1;
    if (source.database_chosen || uses_only_first) {
        copy_chosen(&c, &in_use);
    } else if (databases_count(&to) > 1) {
        copy_all(&c, &in_use, &to);
    } else {
        say("%s has one database. To copy them all, start it with --databases %lld or more",
            to.name, in_use.at[in_use.count - 1].number + 1LL);
        copy_chosen(&c, &in_use);
    }
    fetcher_report(&c.fetcher);
    loader_fini(&c.loader);
    databases_fini(&in_use);
    pipeline_fini(&to);
    pipeline_fini(&c.from);
    endpoint_fini(&source);
}
