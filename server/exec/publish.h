/* Handing a message to its subscribers. */
#ifndef ORDIS_SERVER_EXEC_PUBLISH_H
#define ORDIS_SERVER_EXEC_PUBLISH_H

#include "server/exec/executor.h"

/* To this server's, and returns how many it matched. For `provisional`, see journal_publish. */
size_t publish(struct executor *x, const struct message *message, bool provisional);
/* The same, and from a primary it goes on to the replicas' subscribers. */
size_t publish_everywhere(struct executor *x, const struct message *message, bool provisional);

#endif
