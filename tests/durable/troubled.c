/*
 * Linked into a server with --wrap, this gives it a wall clock, a disk and host names that a test
 * controls, and that cost no time. The other end is trouble.py.
 */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

int __real_clock_gettime(clockid_t id, struct timespec *t);
int __wrap_clock_gettime(clockid_t id, struct timespec *t);
ssize_t __real_pwritev64(int fd, const struct iovec *parts, int count, off_t offset);
ssize_t __wrap_pwritev64(int fd, const struct iovec *parts, int count, off_t offset);
int __real_fallocate64(int fd, int mode, off_t offset, off_t length);
int __wrap_fallocate64(int fd, int mode, off_t offset, off_t length);
int __real_getaddrinfo(const char *host, const char *service, const struct addrinfo *hints,
                       struct addrinfo **found);
int __wrap_getaddrinfo(const char *host, const char *service, const struct addrinfo *hints,
                       struct addrinfo **found);

/* The file that ORDIS_TROUBLE names. */
static const volatile struct trouble {
    int64_t skew;     /* seconds that the wall clock is ahead */
    int64_t capacity; /* bytes that the files in ORDIS_FOLDER may take, or -1 */
} * trouble;

__attribute__((constructor)) static void map_trouble(void)
{
    const char *path = getenv("ORDIS_TROUBLE");
    const int fd = path ? open(path, O_RDONLY) : -1;
    trouble = mmap(NULL, sizeof *trouble, PROT_READ, MAP_SHARED, fd, 0);
    if (trouble == MAP_FAILED)
        abort();
    close(fd);
}

int __wrap_clock_gettime(clockid_t id, struct timespec *t)
{
    const int result = __real_clock_gettime(id, t);
    if (id == CLOCK_REALTIME)
        t->tv_sec += trouble->skew;
    return result;
}

/* ---- The disk ---- */

enum { STAT_BLOCK = 512 };

static int64_t bytes_taken(void)
{
    const char *path = getenv("ORDIS_FOLDER");
    DIR *folder = path ? opendir(path) : NULL;
    if (!folder)
        abort();
    int64_t taken = 0;
    struct stat file;
    for (const struct dirent *entry; (entry = readdir(folder));)
        if (fstatat(dirfd(folder), entry->d_name, &file, 0) == 0 && S_ISREG(file.st_mode))
            taken += file.st_blocks * STAT_BLOCK;
    closedir(folder);
    return taken;
}

/* Blocks that a file has already, written or reserved, can be written on a full disk too. */
static bool fits(int fd, off_t end)
{
    const int64_t capacity = trouble->capacity;
    struct stat file;
    if (capacity < 0 || fstat(fd, &file) != 0)
        return true;
    const int64_t growth = end - file.st_blocks * STAT_BLOCK;
    if (growth <= 0 || bytes_taken() + growth <= capacity)
        return true;
    errno = ENOSPC;
    return false;
}

ssize_t __wrap_pwritev64(int fd, const struct iovec *parts, int count, off_t offset)
{
    off_t end = offset;
    for (int i = 0; i < count; i++)
        end += (off_t)parts[i].iov_len;
    return fits(fd, end) ? __real_pwritev64(fd, parts, count, offset) : -1;
}

int __wrap_fallocate64(int fd, int mode, off_t offset, off_t length)
{
    return fits(fd, offset + length) ? __real_fallocate64(fd, mode, offset, length) : -1;
}

/* ---- Names ---- */

/* hung.test never gets an answer, and twice.test has two loopback addresses. */
int __wrap_getaddrinfo(const char *host, const char *service, const struct addrinfo *hints,
                       struct addrinfo **found)
{
    const bool looks_up = host && !(hints && hints->ai_flags & AI_NUMERICHOST);
    while (looks_up && strcmp(host, "hung.test") == 0)
        pause();
    if (!looks_up || strcmp(host, "twice.test") != 0)
        return __real_getaddrinfo(host, service, hints, found);

    /* In a different order each time, as a name server may give them. */
    static _Atomic unsigned turn;
    const char *const addresses[] = {"127.0.0.1", "127.0.0.2"};
    const unsigned first = turn++ % 2;
    if (__real_getaddrinfo(addresses[first], service, hints, found) != 0)
        return EAI_FAIL;
    return __real_getaddrinfo(addresses[1 - first], service, hints, &(*found)->ai_next);
}
