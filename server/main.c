/* ordis-server: from the command line to an exit status. */
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "server/commands/groups.h"
#include "server/config/flags.h"
#include "server/log/file.h"
#include "server/log/salvage.h"
#include "server/loop.h"
#include "server/system/pidfile.h"

static bool open_output(const struct settings *s, struct fault *fault)
{
    if (s->dir[0] && !log_make_folder(s->dir)) /* first, for these files may lie in it */
        return fault_set(fault, "cannot use the folder %s: %s", s->dir, strerror(errno));
    if (s->dir[0] && (log_folder_owns(s->dir, s->logfile) || log_folder_owns(s->dir, s->pidfile)))
        return fault_set(fault, "the data is kept under that name in %s; give the %s another",
                         s->dir, log_folder_owns(s->dir, s->logfile) ? "logfile" : "pidfile");
    notice_set_level((enum notice_level)s->loglevel);
    return !s->logfile[0] || notice_set_file(s->logfile) ||
           fault_set(fault, "cannot write the logfile %s: %s", s->logfile, strerror(errno));
}

static bool serve(const struct settings *settings, struct fault *fault)
{
    /* Each of these would end the process for what is only a failed write. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);

    if (!open_output(settings, fault))
        return false;
    struct server *server = server_new(settings, command_groups);
    const bool good = server ? loop_run(server, fault) : fault_set(fault, "out of memory");
    server_free(server);
    pidfile_remove(settings->pidfile);
    if (good)
        notice("stopped");
    else if (settings->logfile[0])
        warning("%s", fault->text);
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

static void print_faults(const struct faults *faults)
{
    const size_t kept = min_size(faults->count, FAULTS_KEPT);
    fflush(stdout);
    for (size_t i = 0; i < kept; i++)
        fprintf(stderr, "ordis-server: %s\n", faults->kept[i].text);
    if (faults->count > kept)
        fprintf(stderr, "ordis-server: and %zu more\n", faults->count - kept);
}

int main(int argc, char **argv)
{
    struct settings settings;
    struct task task;
    struct faults faults;
    struct fault fault;
    struct buffer users = {.heap = &(struct heap){0}};
    if (flags_parse(argc, argv, &users, &settings, &task, &faults) &&
        !perform(&task, &settings, &fault))
        faults_add(&faults, &fault, NULL);
    buffer_fini(&users);
    print_faults(&faults);
    return faults.count == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
