/* What commands and clients need to know of the script that is running. */
#ifndef ORDIS_SERVER_EXEC_SCRIPT_RUN_H
#define ORDIS_SERVER_EXEC_SCRIPT_RUN_H

#include "protocol/reply.h"

#define BUSY_ERROR                                                                                 \
    "BUSY Redis is busy running a script. You can only call SCRIPT KILL or SHUTDOWN NOSAVE."

struct script_run {
    struct client *client; /* that sent it */
    size_t database;       /* SELECT changes it, but not the client's */
    struct reply *reply;   /* for its commands */
    bool is_read_only, may_exceed_maxmemory;
    size_t changes_before; /* in bytes, when it began */

    bool has_written, has_used_order;
    bool is_killed; /* it is to end as soon as it can */
};

#endif
