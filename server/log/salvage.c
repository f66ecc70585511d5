#include "server/log/salvage.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "server/log/reader.h"
#include "server/system/files.h"

struct tally {
    uint64_t frames, bytes, damaged_places, damaged_bytes;
};

/* What is salvaged is at no offset of the old history, but its replicas may take a copy of it. */
static bool begin_history(struct log_file *copy, const struct log_reader *old)
{
    struct history history = {.origin = old->history.origin};
    snprintf(history.id.text, sizeof history.id.text, "%0*" PRIx64, ID_LENGTH, copy->salt);
    return log_file_append_history(copy, &history, old->history_offset);
}

/* `copy` is NULL when only checking. */
static bool survey(int fd, const char *path, struct log_file *copy, struct tally *tally,
                   struct fault *fault)
{
    struct stat file;
    if (fstat(fd, &file) != 0)
        return fault_set(fault, "cannot read %s: %s", path, strerror(errno));
    struct heap heap = {0};
    struct log_reader reader;
    struct log_finding found;
    bool good = true;

    const uint64_t size = (uint64_t)file.st_size;
    log_reader_init(&reader, fd, size, path, &heap, &found);
    const uint64_t missing = reader.file.whole - min_size(reader.file.whole, size);
    if (found.status == LOG_SOUND)
        log_reader_next(&reader, &found);
    else
        reader.lenient = true; /* the salt may be what is damaged */
    tally->damaged_bytes = missing;
    for (; good && found.status != LOG_END; log_reader_next(&reader, &found)) {
        if (found.status == LOG_UNREADABLE) {
            good = fault_set(fault, "%s", found.fault.text);
            break;
        }
        if (found.status != LOG_SOUND) {
            printf("%s (%" PRIu64 " bytes)\n", found.fault.text, found.length);
            tally->damaged_places += found.status == LOG_DAMAGED;
            tally->damaged_bytes += found.length;
            continue;
        }
        tally->frames++;
        tally->bytes += found.length;
        if (found.frame.kind == FRAME_HISTORY)
            continue;
        found.frame.kind = FRAME_CHANGES;
        if (copy && !log_file_append(copy, &found.frame))
            good = fault_set(fault, "cannot write the new log: %s", strerror(errno));
    }
    if (good && copy && reader.has_history && !begin_history(copy, &reader))
        good = fault_set(fault, "cannot write the new log: %s", strerror(errno));
    log_reader_fini(&reader);
    return good;
}

/* Without it, a repaired replica would start as a second primary. */
static bool copy_role(const char *from, const char *to, struct fault *fault)
{
    enum { LONGEST = 4096 };
    struct buffer role = {.heap = &(struct heap){0}};
    const bool copied =
        file_read(from, &role, LONGEST) ? file_replace(to, buffer_slice(&role)) : errno == ENOENT;
    if (!copied)
        fault_set(fault, "cannot copy %s to %s: %s", from, to, strerror(errno));
    buffer_fini(&role);
    return copied;
}

static bool repair(int fd, const struct log_paths *from, const char *into, struct tally *tally,
                   struct fault *fault)
{
    const struct log_paths paths = log_paths_in(into);
    if (access(paths.log, F_OK) == 0)
        return fault_set(fault, "%s exists already; give --repair a new folder", paths.log);
    const int lock = log_lock_folder(into, fault);
    if (lock < 0)
        return false;

    struct log_file copy;
    const bool created = log_file_create(&copy, paths.rewrite);
    bool good = !created || (survey(fd, from->log, &copy, tally, fault) &&
                             copy_role(from->role, paths.role, fault));
    if (good &&
        !(created && log_file_complete(&copy) && log_file_seal(copy.fd, &paths) == SEAL_DONE))
        good = fault_set(fault, "cannot write %s: %s", paths.log, strerror(errno));
    if (!good)
        unlink(paths.rewrite);
    if (created)
        close(copy.fd);
    close(lock);
    return good;
}

bool log_salvage(const char *folder, const char *into, struct fault *fault)
{
    const struct log_paths paths = log_paths_in(folder);
    const int fd = open(paths.log, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return fault_set(fault, "cannot read %s: %s", paths.log, strerror(errno));
    struct tally tally = {0};
    const bool read =
        into ? repair(fd, &paths, into, &tally, fault) : survey(fd, paths.log, NULL, &tally, fault);
    close(fd);
    if (!read)
        return false;

    printf("%" PRIu64 " sound frames, of %" PRIu64 " bytes; %" PRIu64 " bytes are lost\n",
           tally.frames, tally.bytes, tally.damaged_bytes);
    if (into)
        printf("The sound frames are now in %s; start the server with that as its --dir.%s\n", into,
               tally.damaged_places ? " Keys that the lost bytes changed may be stale or missing."
                                    : "");
    else if (tally.damaged_places > 0)
        return fault_set(fault, "%s is damaged; --repair NEW-FOLDER salvages the rest", paths.log);
    else
        printf("%s will open, with as many --databases as it has used.\n", paths.log);
    return true;
}
