#include "server/errand.h"

#include <event2/event.h>
#include <sys/eventfd.h>
#include <unistd.h>

static void *run(void *context)
{
    const struct errand *e = context;
    e->job(e->context);
    eventfd_write(e->bell, 1);
    return NULL;
}

static void join(struct errand *e)
{
    if (e->threaded)
        pthread_join(e->thread, NULL);
    eventfd_read(e->bell, &(eventfd_t){0});
    e->job = NULL;
}

void errand_finish(struct errand *e)
{
    if (!errand_is_running(e))
        return;
    join(e);
    e->done(e->context);
}

static void on_bell(evutil_socket_t fd, short what, void *context)
{
    (void)what;
    if (eventfd_read(fd, &(eventfd_t){0}) == 0) /* else it rang for one that is finished */
        errand_finish(context);
}

void errand_start(struct errand *e, errand_step *job, errand_step *done)
{
    e->job = job;
    e->done = done;
    e->threaded = pthread_create(&e->thread, NULL, run, e) == 0;
    if (!e->threaded)
        run(e);
}

bool errand_init(struct errand *e, struct event_base *events, void *context)
{
    e->context = context;
    e->bell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    return e->bell >= 0 &&
           (e->event = event_new(events, e->bell, EV_READ | EV_PERSIST, on_bell, e)) &&
           event_add(e->event, NULL) == 0;
}

void errand_fini(struct errand *e)
{
    if (errand_is_running(e))
        join(e);
    if (e->event)
        event_free(e->event);
    if (e->context && e->bell >= 0)
        close(e->bell);
}
