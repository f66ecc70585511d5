/* Redis's ways to save. Here all of them compact the log. */
#include "server/instance/server.h"
#include "server/log/log.h"

static bool has_log(struct call *c)
{
    return c->server->log ||
           call_error(c, "ERR this server keeps its data in memory only; start it with --dir PATH");
}

static bool reply_once_compacted(struct call *c, struct block_terms *terms, bool up)
{
    const struct log_report report = log_report(c->server->log);
    const bool ended = report.compactions_ended >= terms->goal;
    if (ended && report.compaction_failure)
        call_error(c, "ERR %s", report.compaction_failure);
    else if (ended)
        reply_ok(c->reply);
    else if (up)
        call_error(c, "ERR the log is still being compacted");
    return ended || up;
}

static void run_save(struct call *c)
{
    if (has_log(c))
        block_client(
            c, &(struct block_terms){reply_once_compacted, .goal = log_compact(c->server->log)},
            NULL, 0);
}

enum { SAVING, REWRITING };

static void run_in_background(struct call *c)
{
    const bool saving = c->command->variant == SAVING;
    const bool schedule = c->argc == 2 && slice_is(c->argv[1], "schedule");
    if (c->argc > 1 + (size_t)schedule) {
        call_syntax_error(c);
        return;
    }
    if (!has_log(c))
        return;
    const bool busy = log_report(c->server->log).compacting;
    if (busy && !schedule) {
        call_error(c, "ERR Background %s already in progress",
                   saving ? "save" : "append only file rewriting");
        return;
    }
    log_compact(c->server->log);
    if (saving)
        reply_status(c->reply, busy ? "Background saving scheduled" : "Background saving started");
    else
        reply_status(c->reply, "Background append only file rewriting started");
}

static void run_lastsave(struct call *c)
{
    if (has_log(c))
        reply_integer(c->reply, log_report(c->server->log).saved_at);
}

enum { SAVES = CMD_ADMIN | CMD_LOADED };

static const struct command commands[] = {
    {.name = "save",
     .arity = 1,
     .flags = SAVES | CMD_NO_MULTI | CMD_BLOCKS,
     .run = run_save,
     .usage = "",
     .summary = "Compact the log, and reply when that is done. Other clients are served meanwhile.",
     .not_in = CAT_BLOCKING},
    {.name = "bgsave",
     .arity = -1,
     .flags = SAVES,
     .run = run_in_background,
     .usage = "[SCHEDULE]",
     .summary = "Start compacting the log; with SCHEDULE, after the compaction under way.",
     .variant = SAVING},
    {.name = "bgrewriteaof",
     .arity = 1,
     .flags = SAVES,
     .run = run_in_background,
     .usage = "",
     .summary = "BGSAVE, under another name.",
     .variant = REWRITING},
    {.name = "lastsave",
     .arity = 1,
     .flags = CMD_FAST,
     .run = run_lastsave,
     .usage = "",
     .summary = "Give the Unix time when the log was last compacted.",
     .also_in = CAT_ADMIN | CAT_DANGEROUS},
    {0},
};

const struct command_group persistence_group = {"server", commands};
