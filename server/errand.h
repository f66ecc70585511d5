/* A slow system call, made on a thread of its own so that the loop goes on. One at a time. */
#ifndef ORDIS_SERVER_ERRAND_H
#define ORDIS_SERVER_ERRAND_H

#include <pthread.h>
#include <stdbool.h>

struct event_base;

typedef void errand_step(void *context);

struct errand {
    void *context;
    errand_step *job, *done; /* NULL while there is no errand */
    pthread_t thread;
    bool threaded;
    int bell; /* an eventfd, which the thread rings */
    struct event *event;
};

/* e must be zeroed. Call errand_fini even on failure. */
bool errand_init(struct errand *e, struct event_base *events, void *context);
/* Waits for a job that is under way, but does not call its `done`. */
void errand_fini(struct errand *e);

/* `job` runs on the thread, and may touch only what the loop leaves alone until `done`. */
void errand_start(struct errand *e, errand_step *job, errand_step *done);
/* Waits for the job, if there is one, and calls its `done` now. */
void errand_finish(struct errand *e);

static inline bool errand_is_running(const struct errand *e)
{
    return e->job != NULL;
}

#endif
