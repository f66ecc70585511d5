/* ordis-server: from the command line to an exit status. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "server/commands/groups.h"
#include "server/config/flags.h"
#include "server/log/salvage.h"
#include "server/loop.h"

static bool serve(const struct settings *settings, struct fault *fault)
{
    /* Each of these would end the process for what is only a failed write. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);

    struct server *server = server_new(settings, command_groups);
    const bool good = server ? loop_run(server, fault) : fault_set(fault, "out of memory");
    server_free(server);
    if (good)
        notice("stopped");
    return good;
}

static bool perform(const struct task *task, const struct settings *settings, struct fault *fault)
{
    switch (task->kind) {
    case TASK_SERVE:
        return serve(settings, fault);
    case TASK_CHECK:
    case TASK_REPAIR:
        return log_salvage(settings->dir, task->repair_into, fault);
    case TASK_HELP:
        flags_print_help();
        break;
    case TASK_VERSION:
        puts("ordis-server " PACKAGE_VERSION);
        break;
    case TASK_LIST_TREES:
        flags_print_trees();
        break;
    }
    return true;
}

int main(int argc, char **argv)
{
    struct settings settings;
    struct task task;
    struct fault fault;
    struct buffer users = {.heap = &(struct heap){0}};
    const bool good = flags_parse(argc, argv, &users, &settings, &task, &fault) &&
                      perform(&task, &settings, &fault);
    buffer_fini(&users);
    if (good)
        return EXIT_SUCCESS;
    fflush(stdout);
    fprintf(stderr, "ordis-server: %s\n", fault.text);
    return EXIT_FAILURE;
}
