#include "server/system/pidfile.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "base/number.h"
#include "server/system/files.h"
#include "server/system/notice.h"

static struct slice own_id(char to[NUMBER_TEXT_MAX])
{
    return (struct slice){to, (size_t)snprintf(to, NUMBER_TEXT_MAX, "%d\n", (int)getpid())};
}

/* Its first bytes; none if it cannot be read. */
static struct slice start_of(const char *path, char to[NUMBER_TEXT_MAX])
{
    const int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    const ssize_t len = fd >= 0 ? pread(fd, to, NUMBER_TEXT_MAX - 1, 0) : 0;
    if (fd >= 0)
        close(fd);
    to[len > 0 ? len : 0] = '\0';
    return (struct slice){to, len > 0 ? (size_t)len : 0};
}

void pidfile_write(const char *path)
{
    if (!path[0])
        return;
    char text[NUMBER_TEXT_MAX];
    const struct slice found = start_of(path, text);
    if (strspn(found.ptr, "0123456789 \n") < found.len) {
        warning("not writing the pidfile %s, for it holds something else", path);
        return;
    }
    const int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_NONBLOCK | O_CLOEXEC, 0644);
    if (fd < 0 || !file_write_at(fd, 0, own_id(text), SLICE("")))
        warning("cannot write the pidfile %s: %s", path, strerror(errno));
    if (fd >= 0)
        close(fd);
}

void pidfile_remove(const char *path)
{
    char own[NUMBER_TEXT_MAX], found[NUMBER_TEXT_MAX];
    if (slice_equal(start_of(path, found), own_id(own)))
        unlink(path);
}
