/* A progress bar on standard error, if that is a terminal. Any message wipes it. */
#ifndef ORDIS_CLIENT_TRANSFER_PROGRESS_H
#define ORDIS_CLIENT_TRANSFER_PROGRESS_H

#include <stdbool.h>
#include <stdint.h>

struct progress {
    const char *verb;
    uint64_t total;
    bool visible;
    uint64_t drawn_percent;
};

void progress_init(struct progress *p, const char *verb, uint64_t total);
/* Cheap enough to call for every row. */
void progress_show(struct progress *p, uint64_t done);

#endif
