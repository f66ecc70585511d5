/* What the Tab key does. */
#ifndef ORDIS_CLIENT_CLI_COMPLETE_H
#define ORDIS_CLIENT_CLI_COMPLETE_H

#include "client/cli/docs.h"

struct completion {
    size_t erase;         /* bytes before the cursor that `insert` replaces */
    struct buffer insert; /* both are safe to show */
    struct buffer hint;   /* lines to print below, if any */
};

/* Completes the command, option or key that ends `line`. table may be NULL. */
void completion_init(struct completion *c, struct session *s, const redisReply *table,
                     struct slice line);
void completion_fini(struct completion *c);

#endif
