#include "server/env/env.h"

#include <event2/event.h>
#include <sys/random.h>

static struct event_base *new_event_base(void)
{
    struct event_config *config = event_config_new();
    if (!config)
        return NULL;
    event_config_set_flag(config, EVENT_BASE_FLAG_NOLOCK | EVENT_BASE_FLAG_IGNORE_ENV);
    struct event_base *events = event_base_new_with_config(config);
    event_config_free(config);
    return events;
}

bool env_init(struct env *env, const struct settings *settings)
{
    *env = (struct env){.settings = *settings, .events = new_event_base()};
    heap_use_arena(&env->work);
    clock_align(&env->clock);
    if (getrandom(&env->random, sizeof env->random, 0) < 0)
        env->random.state = (uint64_t)clock_wall(&env->clock);
    env_make_id(env, env->run_id);
    return env->events != NULL;
}

void env_fini(struct env *env)
{
    if (env->events)
        event_base_free(env->events);
    heap_fini(&env->work);
}

void env_update_status(struct env *env)
{
    if (env->update_status)
        env->update_status(env->owner);
}

void env_make_id(struct env *env, char id[ID_LENGTH + 1])
{
    for (size_t i = 0; i < ID_LENGTH; i++)
        id[i] = "0123456789abcdef"[random_below(&env->random, 16)];
    id[ID_LENGTH] = '\0';
}
