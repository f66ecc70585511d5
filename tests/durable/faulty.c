/*
 * Linked into a server with --wrap, this asks the test before each call that uses the disk. A
 * question is a line, "call thread fd number", and then any bytes; the answer is one byte, an errno
 * or 0. The other end is disk.py. Syncs happen there alone, so they take no time.
 */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <sys/un.h>
#include <unistd.h>

ssize_t __real_pwritev64(int fd, const struct iovec *parts, int count, off_t offset);
ssize_t __wrap_pwritev64(int fd, const struct iovec *parts, int count, off_t offset);
ssize_t __real_pread64(int fd, void *to, size_t size, off_t offset);
ssize_t __wrap_pread64(int fd, void *to, size_t size, off_t offset);
int __real_ftruncate64(int fd, off_t size);
int __wrap_ftruncate64(int fd, off_t size);
int __real_rename(const char *from, const char *to);
int __wrap_rename(const char *from, const char *to);
int __wrap_fdatasync(int fd);
int __wrap_fsync(int fd);

static int ask(const char *call, int fd, off_t number, const struct iovec *parts, int count)
{
    struct sockaddr_un disk = {.sun_family = AF_UNIX};
    snprintf(disk.sun_path, sizeof disk.sun_path, "%s", getenv("ORDIS_DISK"));
    const char *thread = gettid() == getpid() ? "loop" : "job";
    const int s = socket(AF_UNIX, SOCK_STREAM, 0);
    unsigned char answer;
    if (connect(s, (struct sockaddr *)&disk, sizeof disk) != 0 ||
        dprintf(s, "%s %s %d %lld\n", call, thread, fd, (long long)number) < 0)
        abort();
    for (int i = 0; i < count; i++)
        if (write(s, parts[i].iov_base, parts[i].iov_len) != (ssize_t)parts[i].iov_len)
            abort();
    if (shutdown(s, SHUT_WR) != 0 || read(s, &answer, 1) != 1)
        abort();
    close(s);
    if (answer)
        errno = answer;
    return answer ? -1 : 0;
}

ssize_t __wrap_pwritev64(int fd, const struct iovec *parts, int count, off_t offset)
{
    return ask("write", fd, offset, parts, count) ? -1 : __real_pwritev64(fd, parts, count, offset);
}

ssize_t __wrap_pread64(int fd, void *to, size_t size, off_t offset)
{
    return ask("read", fd, offset, NULL, 0) ? -1 : __real_pread64(fd, to, size, offset);
}

int __wrap_ftruncate64(int fd, off_t size)
{
    return ask("cut", fd, size, NULL, 0) ? -1 : __real_ftruncate64(fd, size);
}

int __wrap_rename(const char *from, const char *to)
{
    const struct iovec names[] = {{(void *)from, strlen(from) + 1}, {(void *)to, strlen(to)}};
    return ask("rename", -1, 0, names, 2) ? -1 : __real_rename(from, to);
}

int __wrap_fdatasync(int fd)
{
    return ask("sync", fd, 0, NULL, 0);
}

int __wrap_fsync(int fd)
{
    return ask("sync", fd, 0, NULL, 0);
}
