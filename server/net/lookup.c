#include "server/net/lookup.h"

#include <errno.h>
#include <netdb.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

enum { THREADS_MAX = 64 };

static atomic_uint threads; /* of the whole process, for they may outlast any server */

struct question {
    struct host_port name;
    int fd;
};

static bool resolve(const struct host_port *name, int flags, struct addresses *found)
{
    const struct addrinfo hints = {.ai_flags = flags, .ai_socktype = SOCK_STREAM};
    struct addrinfo *all;
    memset(found, 0, sizeof *found);
    if ((found->error = getaddrinfo(name->host, NULL, &hints, &all)))
        return false;
    for (const struct addrinfo *a = all; a && found->count < ADDRESSES_MAX; a = a->ai_next) {
        union address *address = &found->items[found->count++];
        memcpy(address, a->ai_addr, min_size(a->ai_addrlen, sizeof *address));
        address_set_port(address, name->port);
    }
    freeaddrinfo(all);
    return true;
}

bool lookup_numeric(const struct host_port *name, struct addresses *found)
{
    return resolve(name, AI_NUMERICHOST, found);
}

static void *answer(void *context)
{
    const struct question question = *(struct question *)context;
    free(context);
    struct addresses found;
    resolve(&question.name, 0, &found);
    socket_write(question.fd, (struct slice){(const char *)&found, sizeof found});
    socket_close(question.fd);
    threads--;
    return NULL;
}

static bool ask(const struct host_port *name, int fd)
{
    struct question *question = malloc(sizeof *question);
    if (!question)
        return false;
    *question = (struct question){*name, fd};
    pthread_t thread;
    const int error =
        ++threads > THREADS_MAX ? EAGAIN : pthread_create(&thread, NULL, answer, question);
    if (error == 0)
        return pthread_detach(thread) == 0;
    threads--;
    free(question);
    errno = error;
    return false;
}

int lookup_start(const struct host_port *name)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, ends) != 0)
        return -1;
    if (ask(name, ends[1]))
        return ends[0];
    const int cause = errno;
    socket_close(ends[0]);
    socket_close(ends[1]);
    errno = cause;
    return -1;
}

void lookup_finish(int fd, struct addresses *found)
{
    if (socket_read(fd, (char *)found, sizeof *found) != (ssize_t)sizeof *found)
        *found = (struct addresses){.error = EAI_FAIL};
}
