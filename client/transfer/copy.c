#include "client/transfer/copy.h"

#include <stdlib.h>

#include "client/transfer/fetch.h"
#include "client/transfer/loader.h"
#include "client/transfer/progress.h"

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

static void inspect(struct pipeline *from, struct pipeline *to, int database)
{
    redisReply *theirs = ask_info(from), *ours = ask_info(to);
    /* Replacing a sorted set with itself would delete it halfway. */
    if (run_id(theirs).len > 0 && slice_equal(run_id(theirs), run_id(ours)))
        die("%s and %s are the same server; name Ordis with -h and -p", from->name, to->name);
    for (const char *at = reply_text(theirs).ptr; (at = strstr(at, "\ndb")); at++) {
        char *end;
        const long number = strtol(at + 3, &end, 10);
        if (number != database && strncmp(end, ":keys=", 6) == 0)
            say("leaving out database %ld and its %s; end the URL with /%ld to copy that", number,
                counted(strtoull(end + 6, NULL, 10), "key").text, number);
    }
    freeReplyObject(theirs);
    freeReplyObject(ours);
}

static void scan(struct pipeline *from, struct fetcher *fetcher)
{
    struct progress progress;
    progress_init(&progress, "Copying", pipeline_count(from, WORDS(SLICE("DBSIZE"))));
    redisReply *page = NULL;
    struct slice cursor = SLICE("0");
    uint64_t listed = 0;
    do {
        pipeline_queue(from, WORDS(SLICE("SCAN"), cursor, SLICE("COUNT"), SLICE("1000")));
        freeReplyObject(page);
        page = pipeline_expect(from, REDIS_REPLY_ARRAY, "SCAN");
        fetch_check_page(from, page);
        fetch(fetcher, page->element[1]);
        progress_show(&progress, listed += page->element[1]->elements);
        cursor = reply_text(page->element[0]);
    } while (!slice_equal(cursor, SLICE("0")));
    freeReplyObject(page);
}

void copy_from_url(const char *url, const struct endpoint *target)
{
    struct endpoint source;
    struct pipeline from, to;
    struct loader loader;
    struct fetcher fetcher;

    endpoint_init_url(&source, url, getenv("ORDIS_SOURCE_AUTH"));
    pipeline_init(&from, &source);
    pipeline_init(&to, target);
    inspect(&from, &to, source.database);
    loader_init(&loader, &to, NULL);
    fetcher_init(&fetcher, &from, (struct sink){loader_take, &loader});
    scan(&from, &fetcher);
    fetcher_report(&fetcher);
    loader_fini(&loader);
    pipeline_fini(&to);
    pipeline_fini(&from);
    endpoint_fini(&source);
}
