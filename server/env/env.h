/*
 * What every part of a server is handed when it is made: the settings, the time, the event loop and
 * working memory. It knows none of those parts, so any one of them can be made with only this.
 */
#ifndef ORDIS_SERVER_ENV_ENV_H
#define ORDIS_SERVER_ENV_ENV_H

#include "base/random.h"
#include "server/config/settings.h"
#include "server/system/clock.h"
#include "server/system/limits.h"
#include "server/system/notice.h"

/* Whose commands wait. While any do, the data stands still. */
enum pause { PAUSE_NONE, PAUSE_WRITES, PAUSE_ALL };

/* What may be done with the data just now. It depends on several parts, so the owner keeps it. */
struct status {
    bool loading;               /* the data is not fit to be seen */
    struct fault write_refusal; /* if it has a text, the error that writes get */
    /* If it has a text, nothing can be stored: PING gets this, and nobody is to promote it. */
    struct fault failure;
    enum pause pause;
    bool needs_password; /* a client is nobody until it has given one */
};

struct env {
    struct clock clock;
    struct status status;
    struct heap work; /* for whatever is neither data nor a client's */
    struct random random;
    struct notice_limit notices;
    struct event_base *events;
    struct settings settings;
    char run_id[ID_LENGTH + 1];

    void (*update_status)(void *owner); /* may be NULL */
    void *owner;
};

/* False without memory. Call env_fini even then. */
bool env_init(struct env *env, const struct settings *settings);
void env_fini(struct env *env);

/* For after a change of role, of settings or of health. */
void env_update_status(struct env *env);
/* Random hex digits, such as name a run or a history. */
void env_make_id(struct env *env, char id[ID_LENGTH + 1]);

static inline bool env_is_replica(const struct env *env)
{
    return env->settings.replicaof.host[0] != '\0';
}

#endif
