#include "server/system/notice.h"

#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "server/system/clock.h"
#include "server/system/fault.h"

enum { LIMITED_NOTICES = 10 };

__attribute__((format(printf, 1, 0))) static void vnotice(const char *format, va_list args)
{
    char line[1024]; /* within PIPE_BUF, so a pipe that has room takes all of it at once */
    const int64_t now = microseconds(CLOCK_REALTIME);
    const time_t seconds = now / SECOND;
    struct tm utc;
    size_t len = strftime(line, sizeof line, "%FT%T", gmtime_r(&seconds, &utc));
    len += (size_t)sprintf(line + len, ".%03dZ ", (int)(now % SECOND / MILLISECOND));
    format_line(line + len, sizeof line - len, format, args);
    len = strlen(line);
    line[len++] = '\n';

    struct pollfd out = {.fd = STDOUT_FILENO, .events = POLLOUT};
    if (poll(&out, 1, 0) == 1 && write(STDOUT_FILENO, line, len) < 0)
        return; /* there is nowhere left to say so */
}

void notice(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    vnotice(format, args);
    va_end(args);
}

void notice_limited(struct notice_limit *limit, const char *format, ...)
{
    if (++limit->count > LIMITED_NOTICES)
        return;
    va_list args;
    va_start(args, format);
    vnotice(format, args);
    va_end(args);
}

void notice_limit_renew(struct notice_limit *limit)
{
    if (limit->count > LIMITED_NOTICES)
        notice("and %u more such lines in that second", limit->count - LIMITED_NOTICES);
    limit->count = 0;
}
