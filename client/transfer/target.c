#include "client/transfer/target.h"

#include "client/program.h"

/* For a user who may not ask INFO. The number of arguments is checked before any right. */
static bool knows_rank(struct pipeline *target)
{
    pipeline_queue(target, WORDS(SLICE("RANK")));
    redisReply *reply = pipeline_reply(target);
    const bool knows = slice_starts_with(reply_text(reply), SLICE("ERR wrong number of arguments"));
    freeReplyObject(reply);
    return knows;
}

void target_require_ordis(struct pipeline *target)
{
    pipeline_queue(target, WORDS(SLICE("INFO"), SLICE("server")));
    redisReply *info = pipeline_reply(target);
    if (slice_starts_with(reply_text(info), SLICE("NOAUTH")))
        die("%s refused INFO: %s", target->name, info->str);
    const bool is_ordis = info->type == REDIS_REPLY_STRING
                              ? strstr(info->str, "\nordis_version:") != NULL
                              : knows_rank(target);
    freeReplyObject(info);
    if (!is_ordis)
        die("%s is not Ordis, so nothing was written to it. Name Ordis with -h and -p; or to "
            "replace keys in this server all the same, give --force",
            target->name);
}
