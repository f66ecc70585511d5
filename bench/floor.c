/*
 * The least that a libevent server can do: one read and one write a turn, the same 32-byte value
 * for every request, and no parsing beyond counting the '*' that opens each. It answers INFO too,
 * so that it can be measured as the real servers are.
 */
#include <arpa/inet.h>
#include <err.h>
#include <event2/event.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define REPLY "$32\r\n0123456789abcdef0123456789abcdef\r\n"

enum { READ_BYTES = 64 * 1024, REPLY_BYTES = sizeof REPLY - 1, STRIDE = 64 };

static char replies[READ_BYTES][REPLY_BYTES];

/* input has STRIDE bytes to spare. Fixed strides let the compiler use vectors. */
static size_t count_requests(char *input, size_t length)
{
    memset(input + length, 0, STRIDE);
    size_t count = 0;
    for (size_t at = 0; at < length; at += STRIDE) {
        unsigned char stars = 0;
        for (size_t i = 0; i < STRIDE; i++)
            stars += input[at + i] == '*';
        count += stars;
    }
    return count;
}

static void answer_info(int fd)
{
    char info[128];
    const int length =
        snprintf(info, sizeof info, "\r\nprocess_id:%d\r\nused_cpu_sys:0\r\nused_cpu_user:%.6f\r\n",
                 getpid(), (double)clock() / CLOCKS_PER_SEC);
    dprintf(fd, "$%d\r\n%s\r\n", length, info);
}

static void on_readable(evutil_socket_t fd, short what, void *event)
{
    static char input[READ_BYTES + STRIDE];
    (void)what;
    const ssize_t got = read(fd, input, READ_BYTES);
    if (got >= 12 && memcmp(input + 8, "INFO", 4) == 0) {
        answer_info(fd);
    } else if (got <= 0 ||
               write(fd, replies, count_requests(input, (size_t)got) * REPLY_BYTES) < 0) {
        event_free(event);
        close(fd);
    }
}

static void on_connection(evutil_socket_t listener, short what, void *base)
{
    (void)what;
    const int fd = accept(listener, NULL, NULL);
    struct event *event =
        event_new(base, fd, EV_READ | EV_PERSIST, on_readable, event_self_cbarg());
    if (fd < 0 || setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int)) != 0 || !event ||
        event_add(event, NULL) != 0)
        err(EXIT_FAILURE, "cannot take a connection");
}

int main(int argc, char *argv[])
{
    const long port = argc == 3 && strcmp(argv[1], "--port") == 0 ? strtol(argv[2], NULL, 10) : 0;
    if (port <= 0 || port > UINT16_MAX)
        errx(EXIT_FAILURE, "usage: floor --port PORT");
    for (size_t i = 0; i < READ_BYTES; i++)
        memcpy(replies[i], REPLY, REPLY_BYTES);
    signal(SIGPIPE, SIG_IGN);

    const struct sockaddr_in address = {.sin_family = AF_INET,
                                        .sin_port = htons((uint16_t)port),
                                        .sin_addr = {htonl(INADDR_LOOPBACK)}};
    const int listener = socket(AF_INET, SOCK_STREAM, 0);
    if (bind(listener, (const struct sockaddr *)&address, sizeof address) != 0 ||
        listen(listener, SOMAXCONN) != 0)
        err(EXIT_FAILURE, "cannot listen on port %ld", port);

    struct event_base *base = event_base_new();
    struct event *event = event_new(base, listener, EV_READ | EV_PERSIST, on_connection, base);
    if (!base || !event || event_add(event, NULL) != 0)
        errx(EXIT_FAILURE, "cannot start libevent");
    return event_base_dispatch(base);
}
