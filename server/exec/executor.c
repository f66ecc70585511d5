#include "server/exec/executor.h"

#include "server/exec/batch.h"
#include "server/exec/transaction.h"

bool executor_init(struct executor *x, struct journal *journal,
                   const struct command_group *const *groups)
{
    struct env *env = journal->connections->env;
    *x = (struct executor){
        .env = env,
        .store = journal->store,
        .connections = journal->connections,
        .journal = journal,
        .batch = batch_new(&env->work),
        .events.heap = &env->work,
        .acl_log.heap = &env->work,
        .watched_spans = {.heap = &journal->connections->heap, .random = &env->random},
    };
    TAILQ_INIT(&x->slowlog.entries);
    TAILQ_INIT(&x->acl_log.entries);
    command_table_init(&x->commands, groups);
    const struct rule_context rules = {&env->work, &x->commands,
                                       env->settings.users_have_all_channels};
    if (!x->batch || !users_init(&x->users, &rules))
        return false;

    struct heap *heap = &x->connections->heap;
    const size_t databases = (size_t)env->settings.databases;
    for (size_t i = 0; i < CHANNEL_KINDS; i++)
        if (!subscriptions_init(&x->channels[i], 1, heap))
            return false;
    return subscriptions_init(&x->watched, databases, heap) &&
           subscriptions_init(&x->awaited, databases * QUEUES_A_KEY, heap) &&
           cursors_init(&x->cursors, &env->work, random_next(&env->random));
}

void executor_fini(struct executor *x)
{
    subscriptions_fini(&x->watched);
    subscriptions_fini(&x->awaited);
    for (size_t i = 0; i < CHANNEL_KINDS; i++)
        subscriptions_fini(&x->channels[i]);
    buffer_fini(&x->events);
    cursors_fini(&x->cursors);
    slowlog_trim(&x->slowlog, 0);
    acl_log_trim(&x->acl_log, 0);
    users_fini(&x->users);
    batch_free(x->batch);
}

void executor_observe(struct executor *x, const struct keyspace *ks, const struct effect *effect)
{
    if (x->watched.count > 0)
        transactions_observe(x, ks, effect);
    if (x->watched_spans.count > 0)
        span_watches_observe(&x->watched_spans, ks, effect);
    if (x->awaited.count > 0)
        blocking_observe(x, ks, effect);
}

uint64_t executor_commands_run(const struct executor *x)
{
    uint64_t calls = 0;
    for (size_t i = 0; i < x->commands.count; i++)
        calls += x->commands.entries[i].calls;
    return calls;
}
