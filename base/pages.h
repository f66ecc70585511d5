/* A pool of equal pages. Any free page serves any request, so the pool cannot fragment. */
#ifndef ORDIS_BASE_PAGES_H
#define ORDIS_BASE_PAGES_H

#include <stdbool.h>
#include <stddef.h>
#include <sys/queue.h>

enum { PAGE_BYTES = 4096 }; /* of ours, whatever the system's are */

/* A zeroed pool is empty and ready for use. */
struct pages {
    LIST_HEAD(, chunk) with_idle;   /* chunks with a free page that is resident */
    LIST_HEAD(, chunk) with_absent; /* chunks with a free page that is unused or trimmed */
    size_t chunks;
    size_t idle; /* free pages that are resident */
};

/* Every page must have been given back. */
void pages_fini(struct pages *p);
/* NULL when the system has no more. */
void *pages_take(struct pages *p);
void pages_give(struct pages *p, void *page);
/* Returns one chunk's idle pages to the system. False once few enough are left. */
bool pages_trim(struct pages *p);

#endif
