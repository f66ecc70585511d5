/* The command line. */
#ifndef ORDIS_SERVER_CONFIG_FLAGS_H
#define ORDIS_SERVER_CONFIG_FLAGS_H

#include "server/config/settings.h"

/* What the program was asked to do. */
struct task {
    enum { TASK_SERVE, TASK_HELP, TASK_VERSION, TASK_LIST_TREES, TASK_CHECK, TASK_REPAIR } kind;
    const char *repair_into;
};

/* Reads the config file, if one is named, and then the flags, which override it. */
bool flags_parse(int argc, char *const *argv, struct buffer *users, struct settings *s,
                 struct task *task, struct faults *faults);
void flags_print_help(void);
void flags_print_trees(void);

#endif
