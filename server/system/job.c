#include "server/system/job.h"

#include <event2/event.h>
#include <sys/eventfd.h>
#include <unistd.h>

static void *run(void *context)
{
    const struct job *j = context;
    j->work(j->context);
    eventfd_write(j->bell, 1);
    return NULL;
}

static void join(struct job *j)
{
    if (j->threaded)
        pthread_join(j->thread, NULL);
    eventfd_read(j->bell, &(eventfd_t){0});
    j->work = NULL;
}

void job_finish(struct job *j)
{
    if (!job_is_running(j))
        return;
    join(j);
    j->done(j->context);
}

static void on_bell(evutil_socket_t fd, short what, void *context)
{
    (void)what;
    if (eventfd_read(fd, &(eventfd_t){0}) == 0) /* else it rang for one that is finished */
        job_finish(context);
}

void job_start(struct job *j, job_step *work, job_step *done)
{
    j->work = work;
    j->done = done;
    j->threaded = pthread_create(&j->thread, NULL, run, j) == 0;
    if (!j->threaded)
        run(j);
}

bool job_init(struct job *j, struct event_base *events, void *context)
{
    j->context = context;
    j->bell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    return j->bell >= 0 &&
           (j->event = event_new(events, j->bell, EV_READ | EV_PERSIST, on_bell, j)) &&
           event_add(j->event, NULL) == 0;
}

void job_fini(struct job *j)
{
    if (job_is_running(j))
        join(j);
    if (j->event)
        event_free(j->event);
    if (j->context && j->bell >= 0)
        close(j->bell);
}
