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

void pidfile_write(const char *path)
{
    if (!path[0])
        return;
    char text[NUMBER_TEXT_MAX];
    const int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_NONBLOCK | O_CLOEXEC, 0644);
    if (fd < 0 || !file_write_at(fd, 0, own_id(text), SLICE("")))
        warning("cannot write the pidfile %s: %s", path, strerror(errno));
    if (fd >= 0)
        close(fd);
}

void pidfile_remove(const char *path)
{
    char own[NUMBER_TEXT_MAX], found[NUMBER_TEXT_MAX];
    const int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return;
    const ssize_t len = pread(fd, found, sizeof found, 0);
    close(fd);
    if (len > 0 && slice_equal((struct slice){found, (size_t)len}, own_id(own)))
        unlink(path);
}
