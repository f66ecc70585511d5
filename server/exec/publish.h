/* Handing a message to this server's subscribers. */
#ifndef ORDIS_SERVER_EXEC_PUBLISH_H
#define ORDIS_SERVER_EXEC_PUBLISH_H

#include "server/exec/executor.h"

/* Returns how many subscriptions it matched. For `provisional`, see journal_publish. */
size_t publish(struct executor *x, const struct message *message, bool provisional);

#endif
