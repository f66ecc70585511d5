#include "server/system/fault.h"

#include <stdio.h>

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

void faults_add(struct faults *all, const struct fault *f, const void *subject)
{
    if (all->count < FAULTS_KEPT) {
        all->kept[all->count] = *f;
        all->subjects[all->count] = subject;
    }
    all->count++;
}

void faults_withdraw(struct faults *all, const void *subject)
{
    if (!subject || all->count > FAULTS_KEPT)
        return;
    const size_t count = all->count;
    all->count = 0;
    for (size_t i = 0; i < count; i++)
        if (all->subjects[i] != subject)
            faults_add(all, &all->kept[i], all->subjects[i]);
}
