/* Publish and subscribe. Sentinels find each other through it. */
#include "server/commands/docs.h"
#include "server/exec/client.h"
#include "server/exec/glob.h"
#include "server/exec/publish.h"

/* A command's variant is its kind of channel. */

static struct subscriptions *table_of(const struct call *c)
{
    return &c->executor->channels[c->command->variant];
}

static struct subscription_list *list_of(const struct call *c)
{
    return &c->client->channels[c->command->variant];
}

static bool is_sharded(const struct call *c)
{
    return c->command->variant == CHANNEL_SHARDED;
}

/* `leaving` says that the client is about to have one subscription less. */
static void confirm(struct call *c, const struct slice *name, bool leaving)
{
    reply_push(c->reply, 3);
    reply_text(c->reply, c->command->name);
    if (name)
        reply_bulk(c->reply, *name);
    else
        reply_null(c->reply);
    const struct subscription_list *own = c->client->channels;
    const size_t count = is_sharded(c) ? own[CHANNEL_SHARDED].count
                                       : own[CHANNEL_PLAIN].count + own[CHANNEL_PATTERN].count;
    reply_count(c->reply, count - leaving);
}

static void run_subscribe(struct call *c)
{
    for (size_t i = 1; i < c->argc; i++) {
        c->reply_start = buffer_length(&c->reply->out); /* each name has a reply of its own */
        if (subscribe(table_of(c), 0, c->argv[i], c->client, list_of(c)))
            confirm(c, &c->argv[i], false);
        else
            call_no_memory(c);
    }
}

static void leave(struct call *c, struct slice name, struct subscription *subscription)
{
    confirm(c, &name, subscription != NULL);
    if (subscription)
        unsubscribe(table_of(c), subscription, list_of(c));
}

static void run_unsubscribe(struct call *c)
{
    const struct subscription_list *own = list_of(c);
    for (size_t i = 1; i < c->argc; i++) {
        const struct topic *topic = topic_named(table_of(c), 0, c->argv[i]);
        leave(c, c->argv[i], subscription_to(table_of(c), topic, c->client));
    }
    if (c->argc == 1 && own->count == 0)
        confirm(c, NULL, false);
    while (c->argc == 1 && own->count > 0)
        leave(c, LIST_FIRST(&own->list)->topic->name, LIST_FIRST(&own->list));
}

static void run_publish(struct call *c)
{
    struct journal *journal = c->executor->journal;
    const struct message message = {c->argv[1], c->argv[2], journal->last_message + 1,
                                    is_sharded(c)};
    const struct transaction *t = &call_sender(c)->transaction;
    const bool may_be_undone = journal->log && (!c->client || (t->running && t->flags & CMD_DATA));
    reply_count(c->reply, publish_everywhere(c->executor, &message, may_be_undone));
}

/* Were Sentinel's messages paused, so would be its PINGs, and it would see a failure. */
static unsigned flags_for_publish(const struct call *c)
{
    return c->client && slice_equal(c->argv[1], SLICE("__sentinel__:hello")) ? 0
                                                                             : c->command->flags;
}

static void run_channels(struct call *c)
{
    struct glob glob = GLOB_INIT;
    struct tree_cursor at;
    size_t count = 0;
    if (c->argc > 3) {
        call_arity_error(c);
        return;
    }
    for (bool more = topics_seek(table_of(c), 0, SLICE(""), &at); more;
         more = tree_step(&at, TREE_FORWARD)) {
        const bool wanted = c->argc == 2 || glob_match(&glob, c->argv[2], at.key);
        if (wanted && !call_reply_bulk(c, at.key))
            return;
        count += wanted;
    }
    if (glob_gave_up(&glob))
        call_error(c, GLOB_ERROR);
    else
        reply_array_at(c->reply, c->reply_start, count);
}

static void run_numsub(struct call *c)
{
    reply_array(c->reply, 2 * (c->argc - 2));
    for (size_t i = 2; i < c->argc; i++) {
        const struct topic *topic = topic_named(table_of(c), 0, c->argv[i]);
        reply_bulk(c->reply, c->argv[i]);
        reply_count(c->reply, topic ? topic->count : 0);
    }
}

static void run_numpat(struct call *c)
{
    reply_count(c->reply, c->executor->channels[CHANNEL_PATTERN].count);
}

static const struct command subcommands[] = {
    {.name = "pubsub|channels",
     .arity = -2,
     .run = run_channels,
     .usage = "[pattern]",
     .summary = "List the channels that have subscribers."},
    {.name = "pubsub|numsub",
     .arity = -2,
     .run = run_numsub,
     .usage = "[channel...]",
     .summary = "Count the subscribers of each channel."},
    {.name = "pubsub|numpat",
     .arity = 2,
     .run = run_numpat,
     .usage = "",
     .summary = "Count the patterns that have subscribers."},
    {.name = "pubsub|shardchannels",
     .arity = -2,
     .run = run_channels,
     .usage = "[pattern]",
     .summary = "List the shard channels that have subscribers.",
     .since = "0.2.0",
     .variant = CHANNEL_SHARDED},
    {.name = "pubsub|shardnumsub",
     .arity = -2,
     .run = run_numsub,
     .usage = "[shardchannel...]",
     .summary = "Count the subscribers of each shard channel.",
     .since = "0.2.0",
     .variant = CHANNEL_SHARDED},
    HELP_FOR("pubsub"),
    {0},
};

static const struct command commands[] = {
    {.name = "subscribe",
     .arity = -2,
     .flags = CMD_CLIENT | CMD_SUBSCRIBED,
     .run = run_subscribe,
     .usage = "channel...",
     .summary = "Receive the messages of these channels.",
     .access = ACCESS_CHANNELS},
    {.name = "psubscribe",
     .arity = -2,
     .flags = CMD_CLIENT | CMD_SUBSCRIBED,
     .run = run_subscribe,
     .usage = "pattern...",
     .summary = "Receive the messages of the channels that match.",
     .variant = CHANNEL_PATTERN,
     .access = ACCESS_CHANNEL_PATTERNS},
    {.name = "unsubscribe",
     .arity = -1,
     .flags = CMD_CLIENT | CMD_SUBSCRIBED,
     .run = run_unsubscribe,
     .usage = "[channel...]",
     .summary = "Leave these channels, or all."},
    {.name = "punsubscribe",
     .arity = -1,
     .flags = CMD_CLIENT | CMD_SUBSCRIBED,
     .run = run_unsubscribe,
     .usage = "[pattern...]",
     .summary = "Leave these patterns, or all.",
     .variant = CHANNEL_PATTERN},
    {.name = "publish",
     .arity = 3,
     .flags = CMD_SENDS,
     .run = run_publish,
     .flags_for = flags_for_publish,
     .usage = "channel message",
     .summary = "Send a message to a channel's subscribers, here and on the replicas.",
     .access = ACCESS_CHANNEL,
     .also_in = CAT_FAST},
    {.name = "ssubscribe",
     .arity = -2,
     .flags = CMD_CLIENT | CMD_SUBSCRIBED,
     .run = run_subscribe,
     .usage = "shardchannel...",
     .summary = "SUBSCRIBE, to shard channels: they have names of their own.",
     .since = "0.2.0",
     .variant = CHANNEL_SHARDED,
     .access = ACCESS_CHANNELS},
    {.name = "sunsubscribe",
     .arity = -1,
     .flags = CMD_CLIENT | CMD_SUBSCRIBED,
     .run = run_unsubscribe,
     .usage = "[shardchannel...]",
     .summary = "Leave these shard channels, or all.",
     .since = "0.2.0",
     .variant = CHANNEL_SHARDED},
    {.name = "spublish",
     .arity = 3,
     .flags = CMD_SENDS,
     .run = run_publish,
     .usage = "shardchannel message",
     .summary = "PUBLISH, to a shard channel.",
     .since = "0.2.0",
     .variant = CHANNEL_SHARDED,
     .access = ACCESS_CHANNEL,
     .also_in = CAT_FAST},
    {.name = "pubsub",
     .arity = -2,
     .summary = "Inspect subscriptions.",
     .subcommands = subcommands},
    {0},
};

const struct command_group pubsub_group = {"pubsub", commands};
