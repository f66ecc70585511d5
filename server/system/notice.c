#include "server/system/notice.h"

#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "server/system/clock.h"
#include "server/system/fault.h"

enum { LIMITED_NOTICES = 10 };

static struct {
    enum notice_level level;
    const char *path; /* NULL for standard output */
    int fd;
} output = {LEVEL_NOTICE, NULL, STDOUT_FILENO};

void notice_set_level(enum notice_level level)
{
    output.level = level;
}

/* After a failure, as when clients have taken all descriptors, the file that is open goes on. */
bool notice_set_file(const char *path)
{
    const int fd = open(path, O_WRONLY | O_APPEND | O_CREAT | O_NONBLOCK | O_CLOEXEC, 0666);
    if (fd < 0)
        return false;
    if (output.path)
        close(output.fd);
    output.path = path;
    output.fd = fd;
    return true;
}

__attribute__((format(printf, 1, 0))) static void vnotice(const char *format, va_list args)
{
    char line[PIPE_BUF]; /* so a pipe that has room takes all of it at once */
    const int64_t now = microseconds(CLOCK_REALTIME);
    const time_t seconds = now / SECOND;
    struct tm utc;
    size_t len = strftime(line, sizeof line, "%FT%T", gmtime_r(&seconds, &utc));
    len += (size_t)sprintf(line + len, ".%03dZ ", (int)(now % SECOND / MILLISECOND));
    format_line(line + len, sizeof line - len, format, args);
    len = strlen(line);
    line[len++] = '\n';

    if (output.path)
        notice_set_file(output.path);
    struct pollfd out = {.fd = output.fd, .events = POLLOUT};
    if (poll(&out, 1, 0) == 1 && write(output.fd, line, len) < 0)
        return; /* there is nowhere left to say so */
}

void notice_at(enum notice_level level, const char *format, ...)
{
    if (level < output.level)
        return;
    va_list args;
    va_start(args, format);
    vnotice(format, args);
    va_end(args);
}

void notice_limited(struct notice_limit *limit, enum notice_level level, const char *format, ...)
{
    if (level < output.level || ++limit->count > LIMITED_NOTICES)
        return;
    va_list args;
    va_start(args, format);
    vnotice(format, args);
    va_end(args);
}

void notice_limit_renew(struct notice_limit *limit)
{
    if (limit->count > LIMITED_NOTICES)
        warning("and %u more such lines in that second", limit->count - LIMITED_NOTICES);
    limit->count = 0;
}
