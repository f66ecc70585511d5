/* All socket I/O. Every socket is non-blocking. On failure errno says why. */
#ifndef ORDIS_SERVER_NET_SOCKET_H
#define ORDIS_SERVER_NET_SOCKET_H

#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/types.h>

#include "protocol/tls.h"

/* Of a Unix socket only the family is kept. */
union address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

enum { ADDRESS_TEXT_MAX = INET6_ADDRSTRLEN + sizeof "[]:65535" };

struct address_text {
    char text[ADDRESS_TEXT_MAX];
};

/* Such as "::1", and "[::1]:6379". */
struct address_text address_host(const union address *a);
struct address_text address_show(const union address *a);
uint16_t address_port(const union address *a);
void address_set_port(union address *a, uint16_t port);
/* A Unix socket, 127.0.0.0/8 or ::1. */
bool address_is_local(const union address *a);
bool address_equal(const union address *a, const union address *b);
/* Whether a socket that listens on `ours` is sure to get what is sent to `a`. */
bool address_covers(const union address *ours, const union address *a);

/* Each returns a socket, or -1. */
int socket_listen(const union address *a);
/* Takes the place of a socket file that nobody listens on. */
int socket_listen_unix(const char *path, mode_t mode);
int socket_accept(int listener, union address *peer);
/* The socket becomes writable when the attempt is over; socket_error then has its errno, or 0. */
int socket_connect(const union address *a);
int socket_error(int fd);

/* Whether it has closed its end, even if what it sent before is unread. */
bool socket_peer_has_left(int fd);
union address socket_address(int fd);
/* For TCP: sends without delay, and probes a peer that is silent for `keepalive` seconds. */
void socket_tune(int fd, int keepalive);

/* Each returns what its tls_ namesake does. */
ssize_t socket_read(int fd, char *to, size_t room);
ssize_t socket_write(int fd, struct slice bytes);
/* Tells the peer that no more will be written. */
void socket_finish(int fd);
void socket_close(int fd);

#endif
