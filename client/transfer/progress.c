#include "client/transfer/progress.h"

#include <stdio.h>
#include <unistd.h>

#include "client/program.h"

void progress_init(struct progress *p, const char *verb, uint64_t total)
{
    *p = (struct progress){verb, total, total > 0 && isatty(STDERR_FILENO), UINT64_MAX};
}

void progress_show(struct progress *p, uint64_t done)
{
    static const char full[] = "#########################";
    enum { WIDTH = sizeof full - 1 };

    if (!p->visible)
        return;
    const uint64_t percent = done < p->total ? done * 100 / p->total : 100;
    if (percent == p->drawn_percent)
        return;
    p->drawn_percent = percent;
    char bar[80];
    snprintf(bar, sizeof bar, "%s [%-*.*s] %3d%%", p->verb, WIDTH, (int)percent * WIDTH / 100, full,
             (int)percent);
    say_in_passing(bar);
}
