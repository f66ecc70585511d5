#include "client/transfer/scratch.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "client/program.h"

static const char *folder(void)
{
    const char *chosen = getenv("TMPDIR");
    return chosen && *chosen ? chosen : "/tmp";
}

static noreturn void fail(void)
{
    die("cannot keep a scratch file in %s: %s; set TMPDIR to another folder", folder(),
        strerror(errno));
}

int scratch_open(void)
{
    struct buffer path = new_buffer();
    buffer_printf(&path, "%s/ordis-XXXXXX", folder());
    const int fd = mkstemp(must(path.data));
    if (fd < 0 || unlink(path.data) != 0)
        fail();
    buffer_fini(&path);
    return fd;
}

void scratch_append(int fd, struct slice bytes)
{
    while (bytes.len > 0) {
        const ssize_t written = write(fd, bytes.ptr, bytes.len);
        if (written < 0)
            fail();
        bytes = slice_skip(bytes, (size_t)written);
    }
}

void scratch_read(int fd, void *to, size_t size, uint64_t offset)
{
    errno = EIO; /* for a short read, which sets none */
    if (pread(fd, to, size, (off_t)offset) != (ssize_t)size)
        fail();
}
