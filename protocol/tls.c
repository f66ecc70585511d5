/*
 * OpenSSL never touches the socket. It reads through an allowance, so that all that it is given
 * fits the caller's room once decrypted; and it writes into a buffer, so that it never has to be
 * asked again, and many records leave in one send.
 */
#include <errno.h>
#include <openssl/err.h>
#include <openssl/x509v3.h>
#include <stdio.h>
#include <sys/socket.h>

#include "protocol/tls_context.h"

enum {
    RECORD_MAX = SSL3_RT_MAX_PACKET_SIZE, /* what may be left over from the last read */
    WRITE_STEP = 64 * 1024,
    UNSENT_MAX = 1 << 20, /* only a peer that provokes alerts, and reads none, gets there */
    RECORD_ALERT = 21,
    RECORD_HANDSHAKE = 22,
};

static_assert((size_t)RECORD_MAX < (size_t)TLS_READ_MIN, "a read has an allowance");

struct tls {
    SSL *ssl;
    int fd;
    struct buffer unsent;
    size_t allowance; /* for the rest of this read */
    bool may_wait;    /* on a socket that blocks: only before the read has anything */
    bool has_heard, has_heard_plain_text, is_established, has_ended, has_failed;
    int system_error;
    unsigned long error;
};

/* ---- Beneath OpenSSL ---- */

static int receive(BIO *bio, char *to, size_t room, size_t *got)
{
    struct tls *t = BIO_get_data(bio);
    const size_t asked = min_size(room, t->allowance);
    const ssize_t n = asked > 0 ? recv(t->fd, to, asked, t->may_wait ? 0 : MSG_DONTWAIT) : -1;
    t->may_wait = false;
    BIO_set_retry_read(bio); /* an end or a failure is for tls_read to tell */
    t->has_ended |= n == 0;
    if (n < 0 && asked > 0 && errno != EAGAIN && errno != EINTR) {
        t->has_failed = true;
        t->system_error = errno;
    }
    *got = n > 0 ? (size_t)n : 0;
    t->allowance = *got == asked ? t->allowance - asked : 0; /* else the socket is empty */
    if (n > 0 && !t->has_heard) {
        t->has_heard = true;
        t->has_heard_plain_text = to[0] != RECORD_HANDSHAKE && to[0] != RECORD_ALERT;
        t->has_failed = t->has_heard_plain_text;
    }
    return n > 0 && !t->has_failed;
}

static int keep(BIO *bio, const char *bytes, size_t len, size_t *taken)
{
    struct tls *t = BIO_get_data(bio);
    BIO_clear_retry_flags(bio);
    buffer_append(&t->unsent, (struct slice){bytes, *taken = len});
    if (!t->unsent.failed && buffer_length(&t->unsent) <= UNSENT_MAX)
        return 1;
    t->system_error = ENOMEM;
    return 0;
}

static long control(BIO *bio, int command, long number, void *pointer)
{
    (void)bio, (void)number, (void)pointer;
    return command == BIO_CTRL_FLUSH;
}

static BIO *new_bio(struct tls *t)
{
    static BIO_METHOD *method;
    if (!method && (method = BIO_meth_new(BIO_TYPE_SOURCE_SINK, "ordis"))) {
        BIO_meth_set_read_ex(method, receive);
        BIO_meth_set_write_ex(method, keep);
        BIO_meth_set_ctrl(method, control);
    }
    BIO *bio = method ? BIO_new(method) : NULL;
    if (bio) {
        BIO_set_data(bio, t);
        BIO_set_init(bio, 1);
    }
    return bio;
}

static void send_unsent(struct tls *t)
{
    const struct slice bytes = buffer_slice(&t->unsent);
    const ssize_t n = bytes.len > 0 ? send(t->fd, bytes.ptr, bytes.len, MSG_NOSIGNAL) : 0;
    if (n > 0) {
        buffer_consume(&t->unsent, (size_t)n);
    } else if (n < 0 && errno != EAGAIN && errno != EINTR && !t->has_failed) {
        t->has_failed = true;
        t->system_error = errno;
    }
    if (buffer_length(&t->unsent) == 0)
        buffer_fini(&t->unsent);
}

/* ---- Above it ---- */

/* Takes note of why a call did nothing. */
static void note_stop(struct tls *t, int result)
{
    const int cause = SSL_get_error(t->ssl, result);
    if (cause == SSL_ERROR_ZERO_RETURN) {
        t->has_ended = true;
    } else if (cause != SSL_ERROR_WANT_READ) {
        t->has_failed = true;
        t->error = t->error ? t->error : ERR_peek_error();
        ERR_clear_error();
    }
}

static bool shake_hands(struct tls *t)
{
    const int result = t->is_established ? 1 : SSL_do_handshake(t->ssl);
    if (result != 1)
        note_stop(t, result);
    return t->is_established = result == 1;
}

ssize_t tls_read(struct tls *t, char *to, size_t room)
{
    assert(room >= TLS_READ_MIN);
    size_t total = 0;
    t->allowance = room - RECORD_MAX;
    t->may_wait = true;
    /* After a failed write, the peer may yet have said why. */
    if (!t->has_ended &&
        (!t->has_failed || t->system_error == EPIPE || t->system_error == ECONNRESET) &&
        shake_hands(t)) {
        for (size_t got; SSL_read_ex(t->ssl, to + total, room - total, &got) == 1;)
            total += got;
        note_stop(t, 0);
    }
    t->allowance = 0;
    send_unsent(t);
    if (total > 0)
        return (ssize_t)total;
    if (t->has_failed)
        return SOCKET_FAILED;
    return t->has_ended ? SOCKET_END : SOCKET_NOT_NOW;
}

ssize_t tls_write(struct tls *t, struct slice bytes)
{
    size_t total = 0;
    const bool may_write = !t->has_failed && shake_hands(t);
    send_unsent(t);
    while (may_write && !t->has_failed && total < bytes.len && tls_unsent(t) == 0) {
        const struct slice part = slice_take(slice_skip(bytes, total), WRITE_STEP);
        if (SSL_write_ex(t->ssl, part.ptr, part.len, &(size_t){0}) != 1) {
            note_stop(t, 0);
            t->has_failed = true;
        }
        total += part.len;
        send_unsent(t);
    }
    if (t->has_failed)
        return SOCKET_FAILED;
    return total > 0 || tls_unsent(t) + bytes.len == 0 ? (ssize_t)total : SOCKET_NOT_NOW;
}

void tls_finish(struct tls *t)
{
    if (!t->is_established || t->has_failed || SSL_get_shutdown(t->ssl) & SSL_SENT_SHUTDOWN)
        return;
    SSL_shutdown(t->ssl);
    ERR_clear_error();
    send_unsent(t);
}

bool tls_is_established(const struct tls *t)
{
    return t->is_established;
}

bool tls_is_over(const struct tls *t)
{
    return t->has_ended || t->has_failed;
}

size_t tls_unsent(const struct tls *t)
{
    return buffer_length(&t->unsent);
}

static void explain_verdict(SSL *ssl, struct tls_failure *f)
{
    const long verdict = SSL_get_verify_result(ssl);
    const char *const cause = X509_verify_cert_error_string(verdict);
    const bool has_unknown_issuer = verdict == X509_V_ERR_SELF_SIGNED_CERT_IN_CHAIN ||
                                    verdict == X509_V_ERR_DEPTH_ZERO_SELF_SIGNED_CERT ||
                                    verdict == X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY;
    if (verdict == X509_V_ERR_HOSTNAME_MISMATCH)
        snprintf(f->text, sizeof f->text,
                 "its certificate is refused: %s, for it does not name %.100s", cause,
                 X509_VERIFY_PARAM_get0_host(SSL_get0_param(ssl), 0));
    else
        snprintf(f->text, sizeof f->text, "its certificate is refused: %s%s", cause,
                 has_unknown_issuer ? "; is its authority in tls-ca-cert-file, or --cacert?" : "");
}

struct tls_failure tls_failure(const struct tls *t)
{
    struct tls_failure f;
    const int alert = ERR_GET_REASON(t->error) - SSL_AD_REASON_OFFSET;
    if (t->has_heard_plain_text)
        snprintf(f.text, sizeof f.text, "it sent plain text, where TLS is expected");
    else if (ERR_GET_REASON(t->error) == SSL_R_CERTIFICATE_VERIFY_FAILED)
        explain_verdict(t->ssl, &f);
    else if (ERR_GET_LIB(t->error) == ERR_LIB_SSL && alert == SSL_AD_CERTIFICATE_REQUIRED)
        snprintf(f.text, sizeof f.text,
                 "it broke off TLS: %s; show one with --cert, or tls-cert-file",
                 tls_reason(t->error));
    else if (ERR_GET_LIB(t->error) == ERR_LIB_SSL && alert >= 0 && alert <= UINT8_MAX)
        snprintf(f.text, sizeof f.text, "it broke off TLS: %s", tls_reason(t->error));
    else if (t->error != 0 && t->system_error == 0)
        snprintf(f.text, sizeof f.text, "TLS failed: %s", tls_reason(t->error));
    else
        snprintf(f.text, sizeof f.text, "%s", strerror(t->system_error));
    return f;
}

/* ---- Beginning and end ---- */

static bool expect_name(SSL *ssl, const char *name)
{
    X509_VERIFY_PARAM *wanted = SSL_get0_param(ssl);
    X509_VERIFY_PARAM_set_hostflags(wanted, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
    return X509_VERIFY_PARAM_set1_ip_asc(wanted, name) == 1 ||
           (name[0] && X509_VERIFY_PARAM_set1_host(wanted, name, 0) == 1 &&
            SSL_set_tlsext_host_name(ssl, name) == 1);
}

struct tls *tls_new(struct tls_context *context, struct heap *heap, int fd, const char *name)
{
    struct tls *t = heap_alloc(heap, sizeof *t);
    if (!t)
        return NULL;
    *t = (struct tls){SSL_new(context->ssl), fd, .unsent.heap = heap};
    BIO *bio = t->ssl ? new_bio(t) : NULL;
    if (bio) {
        SSL_set_bio(t->ssl, bio, bio);
        (context->accepts ? SSL_set_accept_state : SSL_set_connect_state)(t->ssl);
    }
    const bool is_made = bio && (context->accepts || expect_name(t->ssl, name));
    ERR_clear_error();
    if (is_made)
        return t;
    tls_free(t);
    return NULL;
}

void tls_free(struct tls *t)
{
    if (!t)
        return;
    SSL_free(t->ssl);
    buffer_fini(&t->unsent);
    heap_free(t->unsent.heap, t);
}
