#include "server/log/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#include "server/system/files.h"

struct log_paths log_paths_in(const char *folder)
{
    struct log_paths paths;
    snprintf(paths.log, sizeof paths.log, "%s/ordis.log", folder);
    snprintf(paths.rewrite, sizeof paths.rewrite, "%s/ordis.log.new", folder);
    snprintf(paths.role, sizeof paths.role, "%s/role.conf", folder);
    return paths;
}

static bool is_same_file(const char *a, const char *b)
{
    struct stat of_a, of_b;
    return stat(a, &of_a) == 0 && stat(b, &of_b) == 0 && of_a.st_dev == of_b.st_dev &&
           of_a.st_ino == of_b.st_ino;
}

bool log_folder_owns(const char *folder, const char *path)
{
    const struct log_paths own = log_paths_in(folder);
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
    char parent[SETTING_TEXT_MAX + 1];
    snprintf(parent, sizeof parent, "%.*s.", (int)(name - path), path);
    const bool is_named_so = strcmp(name, strrchr(own.log, '/') + 1) == 0 ||
                             strcmp(name, strrchr(own.rewrite, '/') + 1) == 0 ||
                             strcmp(name, strrchr(own.role, '/') + 1) == 0;
    return is_same_file(path, own.log) || (is_named_so && is_same_file(parent, folder));
}

bool log_make_folder(const char *folder)
{
    char path[SETTING_TEXT_MAX];
    const size_t len = strlen(folder);
    for (size_t end = 1; end <= len && end < sizeof path; end++) {
        if (end < len && folder[end] != '/')
            continue;
        snprintf(path, sizeof path, "%.*s", (int)end, folder);
        if (access(path, F_OK) != 0 && (mkdir(path, 0700) != 0 || !file_sync_name(path)))
            return false;
    }
    return true;
}

int log_lock_folder(const char *folder, struct fault *fault)
{
    const int fd = log_make_folder(folder) ? open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;
    if (fd >= 0 && flock(fd, LOCK_EX | LOCK_NB) == 0)
        return fd;
    if (errno == EWOULDBLOCK)
        fault_set(fault, "another server has the folder %s open; stop it, or choose another",
                  folder);
    else
        fault_set(fault, "cannot use the folder %s: %s", folder, strerror(errno));
    if (fd >= 0)
        close(fd);
    return -1;
}

bool log_file_create(struct log_file *f, const char *path)
{
    *f = (struct log_file){.fd = -1, .version = FORMAT_LATEST, .size = LOG_HEADER};
    if (getrandom(&f->salt, sizeof f->salt, 0) < 0 || (unlink(path) != 0 && errno != ENOENT))
        return false;
    f->fd = open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    return f->fd >= 0;
}

bool log_file_append(struct log_file *f, const struct frame *frame)
{
    char header[FRAME_HEADER];
    frame_write_header(header, frame, f->salt + f->size);
    if (!file_write_at(f->fd, f->size, (struct slice){header, sizeof header}, frame->payload))
        return false;
    f->size += FRAME_HEADER + frame->payload.len;
    return true;
}

bool log_file_append_history(struct log_file *f, const struct history *h, uint64_t offset)
{
    char payload[HISTORY_BYTES_MAX];
    const struct frame frame = frame_of(FRAME_HISTORY, history_encode(payload, h, offset));
    return log_file_append(f, &frame);
}

bool log_file_cut(struct log_file *f, uint64_t size)
{
    f->size = size;
    return ftruncate(f->fd, (off_t)size) == 0;
}

bool log_file_write_header(const struct log_file *f)
{
    char header[LOG_HEADER] = LOG_MAGIC;
    store_be64(header + 8, f->version);
    store_be64(header + 16, f->salt);
    store_be64(header + 24, f->whole);
    store_be64(header + 32, checksum_of((struct slice){header, 32}, 0));
    return file_write_at(f->fd, 0, (struct slice){header, sizeof header}, SLICE(""));
}

bool log_file_complete(struct log_file *f)
{
    f->base = f->whole = f->size;
    return log_file_write_header(f);
}

enum seal log_file_seal(int fd, const struct log_paths *paths)
{
    if (fdatasync(fd) != 0 || rename(paths->rewrite, paths->log) != 0)
        return SEAL_FAILED;
    return file_sync_name(paths->log) ? SEAL_DONE : SEAL_NAME_UNSYNCED;
}
