#include "server/say.h"

#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "server/clock.h"

__attribute__((format(printf, 3, 0))) static void format_line(char *to, size_t size,
                                                              const char *format, va_list args)
{
    vsnprintf(to, size, format, args);
    for (; *to; to++)
        if ((unsigned char)*to < ' ' || *to == '\x7f')
            *to = '?';
}

void vsay(const char *format, va_list args)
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

void say(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    vsay(format, args);
    va_end(args);
}

void fault_write(struct fault *f, const char *format, ...)
{
    struct fault next; /* the arguments may quote f itself */
    va_list args;
    va_start(args, format);
    format_line(next.text, sizeof next.text, format, args);
    va_end(args);
    *f = next;
}
