#include "server/exec/publish.h"

#include "server/exec/access.h"
#include "server/exec/client.h"
#include "server/exec/glob.h"

static size_t deliver(const struct topic *topic, const struct message *message,
                      enum channel_kind kind, bool provisional)
{
    static const char *const names[CHANNEL_KINDS] = {"message", "pmessage", "smessage"};
    const bool by_pattern = kind == CHANNEL_PATTERN;
    const struct subscription *i;
    TAILQ_FOREACH (i, &topic->subscriptions, in_topic) {
        struct connection *connection = &i->client->connection;
        const struct user *user = i->client->user;
        if (!user->is_unrestricted && !access_allows_message(user, message))
            continue;
        struct reply *r = client_mailbox(i->client, message->channel.len + message->text.len);
        if (!r)
            continue;
        const size_t start = buffer_length(&r->out);
        reply_push(r, 3 + by_pattern);
        reply_text(r, names[kind]);
        if (by_pattern)
            reply_bulk(r, topic->name);
        reply_bulk(r, message->channel);
        reply_bulk(r, message->text);
        if (provisional && r == &connection->reply) /* else it goes with the reply to its EXEC */
            journal_hold_message(i->client->executor->journal, connection, start);
    }
    return topic->count;
}

size_t publish(struct executor *x, const struct message *message, bool provisional)
{
    const enum channel_kind kind = message->sharded ? CHANNEL_SHARDED : CHANNEL_PLAIN;
    const struct topic *channel = topic_named(&x->channels[kind], 0, message->channel);
    size_t receivers = channel ? deliver(channel, message, kind, provisional) : 0;
    if (message->sharded)
        return receivers;
    struct glob glob = GLOB_INIT;
    struct tree_cursor at;
    for (bool more = topics_seek(&x->channels[CHANNEL_PATTERN], 0, SLICE(""), &at); more;
         more = tree_step(&at, TREE_FORWARD)) {
        if (glob_match(&glob, at.key, message->channel))
            receivers += deliver(topic_at(&at), message, CHANNEL_PATTERN, provisional);
        if (!glob_gave_up(&glob))
            continue;
        /* Nothing may be missed in silence, nor may one subscriber slow every publisher. */
        const struct subscription *i;
        TAILQ_FOREACH (i, &topic_at(&at)->subscriptions, in_topic)
            connection_cut_off(&i->client->connection, "its pattern takes too long to match");
        glob.allowance = 0;
    }
    return receivers;
}

size_t publish_everywhere(struct executor *x, const struct message *message, bool provisional)
{
    if (!env_is_replica(x->env))
        journal_publish(x->journal, message, provisional);
    return publish(x, message, provisional);
}
