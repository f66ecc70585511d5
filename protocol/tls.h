/* TLS over a socket, by OpenSSL, for the server and the clients alike. */
#ifndef ORDIS_PROTOCOL_TLS_H
#define ORDIS_PROTOCOL_TLS_H

#include <sys/types.h>

#include "base/buffer.h"

/* ---- What an end shows, and whom it trusts ---- */

enum tls_check { TLS_CHECK_NONE, TLS_CHECK_IF_SHOWN, TLS_CHECK_ALWAYS };

/* Files are in PEM form. One that is NULL or empty is not given. */
struct tls_options {
    bool accepts; /* it is a server's */
    const char *certificate, *key;
    const char *authorities; /* by default the system's */
    enum tls_check check;    /* of the other end's certificate */
};

struct tls_failure {
    char text[400];
};

struct tls_context;

/* NULL on failure. */
struct tls_context *tls_context_new(const struct tls_options *options, struct tls_failure *why);
/* Streams that were made with it go on. */
void tls_context_free(struct tls_context *context);
/* NULL, or why its own certificate is not valid at this time. */
const char *tls_context_lapse(const struct tls_context *context);

/* ---- One connection ---- */

/* Reads and writes return a count of bytes, or one of these. */
enum { SOCKET_END = 0, SOCKET_FAILED = -1, SOCKET_NOT_NOW = -2 };

enum { TLS_READ_MIN = 32 * 1024 };

struct tls;

/*
 * The handshake takes place as it is read and written. A client gives the host name or IP address
 * that the server's certificate must have. The socket stays the caller's. NULL without memory.
 */
struct tls *tls_new(struct tls_context *context, struct heap *heap, int fd, const char *name);
void tls_free(struct tls *t);

/* Keeps nothing back that it could give, so the socket alone tells when to call it again. */
ssize_t tls_read(struct tls *t, char *to, size_t room);
/* Takes no bytes until those before them have been sent. With none, it only sends those. */
ssize_t tls_write(struct tls *t, struct slice bytes);
/* Tells the peer that no more will be written, if the socket has room for that. */
void tls_finish(struct tls *t);

bool tls_is_established(const struct tls *t);
/* Whether the next read would be SOCKET_END or SOCKET_FAILED, with no sign of it in the socket. */
bool tls_is_over(const struct tls *t);
/* Encrypted bytes that wait for room in the socket. */
size_t tls_unsent(const struct tls *t);
/* After SOCKET_FAILED. */
struct tls_failure tls_failure(const struct tls *t);

#endif
