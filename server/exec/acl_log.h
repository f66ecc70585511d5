/* The latest refusals, for ACL LOG. */
#ifndef ORDIS_SERVER_EXEC_ACL_LOG_H
#define ORDIS_SERVER_EXEC_ACL_LOG_H

#include <sys/queue.h>

#include "server/exec/access.h"

/* Like refusals in a short time are one entry. Its texts are cut short, and lie in `bytes`. */
struct acl_log_entry {
    uint64_t count;
    const char *reason, *context;
    struct slice object, user, client;
    int64_t time; /* of the latest, by the steady clock */
    TAILQ_ENTRY(acl_log_entry) link;
    char bytes[];
};

struct acl_log {
    struct heap *heap;
    TAILQ_HEAD(acl_log_queue, acl_log_entry) entries; /* the latest first */
    size_t count;
};

/* Without memory it is left out. */
void acl_log_add(const struct call *c, struct slice user, struct verdict verdict);
void acl_log_trim(struct acl_log *log, size_t kept);

#endif
