#include "server/net/socket.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

enum { FLAGS = SOCK_NONBLOCK | SOCK_CLOEXEC };

struct address_text address_host(const union address *a)
{
    struct address_text host = {"unix"};
    if (a->any.sa_family == AF_INET)
        inet_ntop(AF_INET, &a->v4.sin_addr, host.text, sizeof host.text);
    else if (a->any.sa_family == AF_INET6)
        inet_ntop(AF_INET6, &a->v6.sin6_addr, host.text, sizeof host.text);
    return host;
}

struct address_text address_show(const union address *a)
{
    const bool v6 = a->any.sa_family == AF_INET6;
    struct address_text shown;
    snprintf(shown.text, sizeof shown.text, "%s%.*s%s:%u", v6 ? "[" : "", INET6_ADDRSTRLEN,
             address_host(a).text, v6 ? "]" : "", address_port(a));
    return shown;
}

uint16_t address_port(const union address *a)
{
    if (a->any.sa_family == AF_UNIX)
        return 0;
    return ntohs(a->any.sa_family == AF_INET ? a->v4.sin_port : a->v6.sin6_port);
}

void address_set_port(union address *a, uint16_t port)
{
    if (a->any.sa_family == AF_INET)
        a->v4.sin_port = htons(port);
    else
        a->v6.sin6_port = htons(port);
}

bool address_is_local(const union address *a)
{
    if (a->any.sa_family == AF_INET)
        return ntohl(a->v4.sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
    return a->any.sa_family == AF_UNIX || IN6_IS_ADDR_LOOPBACK(&a->v6.sin6_addr);
}

bool address_equal(const union address *a, const union address *b)
{
    return strcmp(address_show(a).text, address_show(b).text) == 0;
}

bool address_covers(const union address *ours, const union address *a)
{
    if (ours->any.sa_family != a->any.sa_family || address_port(ours) != address_port(a))
        return false;
    const bool wildcard = ours->any.sa_family == AF_INET
                              ? ours->v4.sin_addr.s_addr == htonl(INADDR_ANY)
                              : IN6_IS_ADDR_UNSPECIFIED(&ours->v6.sin6_addr);
    return wildcard ? address_is_local(a) : address_equal(ours, a);
}

static socklen_t size_of(const union address *a)
{
    return a->any.sa_family == AF_INET ? sizeof a->v4 : sizeof a->v6;
}

static void set_option(int fd, int level, int name, int value)
{
    setsockopt(fd, level, name, &value, sizeof value);
}

/* fd if all went well; else closes it and keeps errno. */
static int keep_if(bool good, int fd)
{
    const int cause = errno;
    if (!good && fd >= 0)
        close(fd);
    errno = cause;
    return good ? fd : -1;
}

int socket_listen(const union address *a)
{
    const int fd = socket(a->any.sa_family, SOCK_STREAM | FLAGS, 0);
    if (fd < 0)
        return -1;
    set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1);
    if (a->any.sa_family == AF_INET6)
        set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1);
    return keep_if(bind(fd, &a->any, size_of(a)) == 0 && listen(fd, SOMAXCONN) == 0, fd);
}

static bool is_abandoned(const struct sockaddr_un *a)
{
    struct stat file;
    if (lstat(a->sun_path, &file) != 0 || !S_ISSOCK(file.st_mode))
        return false;
    const int fd = socket(AF_UNIX, SOCK_STREAM | FLAGS, 0);
    if (fd < 0)
        return false;
    const bool refused =
        connect(fd, (const struct sockaddr *)a, sizeof *a) != 0 && errno == ECONNREFUSED;
    close(fd);
    return refused;
}

int socket_listen_unix(const char *path, mode_t mode)
{
    struct sockaddr_un a = {.sun_family = AF_UNIX};
    if (strlen(path) >= sizeof a.sun_path) {
        errno = ENAMETOOLONG;
        return -1;
    }
    memcpy(a.sun_path, path, strlen(path) + 1);
    if (is_abandoned(&a))
        unlink(path);
    /* Nobody can connect before listen, so the mode is in force from the first. */
    const int fd = socket(AF_UNIX, SOCK_STREAM | FLAGS, 0);
    return keep_if(fd >= 0 && bind(fd, (struct sockaddr *)&a, sizeof a) == 0 &&
                       chmod(path, mode) == 0 && listen(fd, SOMAXCONN) == 0,
                   fd);
}

int socket_accept(int listener, union address *peer)
{
    socklen_t size = sizeof *peer;
    return accept4(listener, &peer->any, &size, FLAGS);
}

int socket_connect(const union address *a)
{
    const int fd = socket(a->any.sa_family, SOCK_STREAM | FLAGS, 0);
    return keep_if(fd >= 0 && (connect(fd, &a->any, size_of(a)) == 0 || errno == EINPROGRESS), fd);
}

int socket_error(int fd)
{
    int error;
    socklen_t size = sizeof error;
    return getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &size) == 0 ? error : errno;
}

bool socket_peer_has_left(int fd)
{
    return poll(&(struct pollfd){.fd = fd, .events = POLLRDHUP}, 1, 0) > 0;
}

union address socket_address(int fd)
{
    union address a = {.any.sa_family = AF_UNIX};
    socklen_t size = sizeof a;
    getsockname(fd, &a.any, &size);
    return a;
}

void socket_tune(int fd, int keepalive)
{
    enum { PROBES = 3 };
    set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    if (keepalive == 0)
        return;
    set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
    set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, keepalive);
    set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, (keepalive + PROBES - 1) / PROBES);
    set_option(fd, IPPROTO_TCP, TCP_KEEPCNT, PROBES);
}

static ssize_t outcome(ssize_t n)
{
    if (n >= 0)
        return n;
    return errno == EAGAIN || errno == EINTR ? SOCKET_NOT_NOW : SOCKET_FAILED;
}

/* recv and send, because read and write pay for a trip through the file layer. */
ssize_t socket_read(int fd, char *to, size_t room)
{
    return outcome(recv(fd, to, room, 0));
}

ssize_t socket_write(int fd, struct slice bytes)
{
    return outcome(send(fd, bytes.ptr, bytes.len, MSG_NOSIGNAL));
}

void socket_finish(int fd)
{
    shutdown(fd, SHUT_WR);
}

void socket_close(int fd)
{
    close(fd);
}
