#include "server/exec/publish.h"

#include "server/exec/client.h"
#include "server/exec/glob.h"

static size_t deliver(const struct topic *topic, const struct message *message, bool by_pattern,
                      bool provisional)
{
    const struct subscription *i;
    TAILQ_FOREACH (i, &topic->subscriptions, in_topic) {
        struct connection *connection = &i->client->connection;
        struct reply *r = client_mailbox(i->client, message->channel.len + message->text.len);
        if (!r)
            continue;
        const size_t start = buffer_length(&r->out);
        reply_push(r, 3 + by_pattern);
        reply_text(r, by_pattern ? "pmessage" : "message");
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
    const struct topic *channel = topic_named(&x->channels, message->channel);
    size_t receivers = channel ? deliver(channel, message, false, provisional) : 0;
    struct glob glob = GLOB_INIT;
    struct tree_cursor at;
    for (bool more = tree_select(x->patterns.topics, 0, &at); more;
         more = tree_step(&at, TREE_FORWARD)) {
        if (glob_match(&glob, at.key, message->channel))
            receivers += deliver(topic_at(&at), message, true, provisional);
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
