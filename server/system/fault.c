#include "server/system/fault.h"

#include <stdio.h>

#include "base/slice.h"

void format_line(char *to, size_t size, const char *format, va_list args)
{
    vsnprintf(to, size, format, args);
    for (; *to; to++)
        if ((unsigned char)*to < ' ' || *to == '\x7f')
            *to = '?';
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

void faults_add(struct faults *all, const struct fault *f)
{
    if (all->count < COUNT_OF(all->kept))
        all->kept[all->count] = *f;
    all->count++;
}
