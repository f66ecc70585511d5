/* Background jobs, one at a time: slow system calls, made on a thread so that the loop goes on. */
#ifndef ORDIS_SERVER_SYSTEM_JOB_H
#define ORDIS_SERVER_SYSTEM_JOB_H

#include <pthread.h>
#include <stdbool.h>

struct event_base;

typedef void job_step(void *context);

struct job {
    void *context;
    job_step *work, *done; /* NULL while there is no work */
    pthread_t thread;
    bool threaded;
    int bell; /* an eventfd, which the thread rings */
    struct event *event;
};

/* j must be zeroed. Call job_fini even on failure. */
bool job_init(struct job *j, struct event_base *events, void *context);
/* Waits for work that is under way, but does not call its `done`. */
void job_fini(struct job *j);

/* `work` runs on the thread, and may touch only what the loop leaves alone until `done`. */
void job_start(struct job *j, job_step *work, job_step *done);
/* Waits for the work, if there is any, and calls its `done` now. */
void job_finish(struct job *j);

static inline bool job_is_running(const struct job *j)
{
    return j->work != NULL;
}

#endif
