#include "server/system/files.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

/* Passes `good` on, with its errno. */
static bool close_after(int fd, bool good)
{
    const int cause = errno;
    close(fd);
    errno = cause;
    return good;
}

bool file_read(const char *path, struct buffer *to, size_t limit)
{
    enum { STEP = 4096 };
    const int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    while (buffer_length(to) <= limit) {
        char *room = buffer_room(to, STEP);
        errno = ENOMEM;
        const ssize_t n = room ? read(fd, room, STEP) : -1;
        if (n <= 0)
            return close_after(fd, n == 0);
        to->end += (size_t)n;
    }
    errno = EFBIG;
    return close_after(fd, false);
}

bool file_write_at(int fd, uint64_t offset, struct slice head, struct slice body)
{
    while (head.len + body.len > 0) {
        const struct iovec parts[] = {{(void *)head.ptr, head.len}, {(void *)body.ptr, body.len}};
        const ssize_t n = pwritev(fd, parts, COUNT_OF(parts), (off_t)offset);
        if (n < 0 && errno != EINTR)
            return false;
        const size_t written = n < 0 ? 0 : (size_t)n;
        body = slice_skip(body, written - min_size(written, head.len));
        head = slice_skip(head, written);
        offset += written;
    }
    return true;
}

bool file_sync_name(const char *path)
{
    char copy[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", path);
    const int fd = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return fd >= 0 && close_after(fd, fsync(fd) == 0);
}

bool file_replace(const char *path, struct slice contents)
{
    char temporary[PATH_MAX];
    snprintf(temporary, sizeof temporary, "%s.XXXXXX", path);
    const int fd = mkostemp(temporary, O_CLOEXEC);
    if (fd < 0)
        return false;
    struct stat old;
    const bool written = (stat(path, &old) != 0 || fchmod(fd, old.st_mode & 0777) == 0) &&
                         file_write_at(fd, 0, SLICE(""), contents) && fsync(fd) == 0;
    if (close_after(fd, written) && rename(temporary, path) == 0)
        return file_sync_name(path);
    const int cause = errno;
    unlink(temporary);
    errno = cause;
    return false;
}
