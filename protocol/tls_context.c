#include "protocol/tls_context.h"

#include <openssl/err.h>
#include <stdio.h>
#include <stdlib.h>

const char *tls_reason(unsigned long error)
{
    if (ERR_SYSTEM_ERROR(error))
        return strerror(ERR_GET_REASON(error));
    if (ERR_GET_LIB(error) == ERR_LIB_PEM && ERR_GET_REASON(error) == PEM_R_NO_START_LINE)
        return "it has none in PEM form";
    return ERR_reason_error_string(error) ? ERR_reason_error_string(error) : "an unknown error";
}

static bool is_given(const char *path)
{
    return path && path[0];
}

static bool refuse(struct tls_failure *why, const char *what, const char *path, const char *cause)
{
    snprintf(why->text, sizeof why->text, "cannot use the %s in %.200s: %s", what, path,
             cause ? cause : tls_reason(ERR_peek_error()));
    return false;
}

/* OpenSSL would ask the terminal, and wait. */
static int note_passphrase(char *to, int room, int writing, void *was_asked)
{
    (void)writing;
    memset(to, 0, (size_t)room);
    *(bool *)was_asked = true;
    return -1;
}

static bool load_key(SSL_CTX *ssl, const char *path, struct tls_failure *why)
{
    bool is_locked = false;
    BIO *file = BIO_new_file(path, "r");
    EVP_PKEY *key = file ? PEM_read_bio_PrivateKey(file, NULL, note_passphrase, &is_locked) : NULL;
    const char *cause = NULL;
    if (file && !key)
        cause = is_locked ? "it has a passphrase" : "it has none in PEM form";
    else if (key && X509_check_private_key(SSL_CTX_get0_certificate(ssl), key) != 1)
        cause = "it is not the certificate's";
    const bool is_loaded = key && !cause && SSL_CTX_use_PrivateKey(ssl, key) == 1;
    EVP_PKEY_free(key);
    BIO_free(file);
    return is_loaded || refuse(why, "private key", path, cause);
}

static bool load_identity(SSL_CTX *ssl, const struct tls_options *o, struct tls_failure *why)
{
    if (!is_given(o->certificate))
        return true;
    if (SSL_CTX_use_certificate_chain_file(ssl, o->certificate) != 1)
        return refuse(why, "certificate", o->certificate, NULL);
    return load_key(ssl, is_given(o->key) ? o->key : o->certificate, why);
}

static bool load_authorities(SSL_CTX *ssl, const struct tls_options *o, struct tls_failure *why)
{
    static const int modes[] = {
        [TLS_CHECK_NONE] = SSL_VERIFY_NONE,
        [TLS_CHECK_IF_SHOWN] = SSL_VERIFY_PEER,
        [TLS_CHECK_ALWAYS] = SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT,
    };
    SSL_CTX_set_verify(ssl, modes[o->check], NULL);
    if (is_given(o->authorities))
        return SSL_CTX_load_verify_file(ssl, o->authorities) == 1 ||
               refuse(why, "authorities", o->authorities, NULL);
    return o->check == TLS_CHECK_NONE || SSL_CTX_set_default_verify_paths(ssl) == 1 ||
           refuse(why, "authorities", "the system's store", NULL);
}

/* No session is resumed, so each connection's certificate is judged by the settings of its time. */
static void choose_protocol(SSL_CTX *ssl)
{
    if (SSL_CTX_get_min_proto_version(ssl) < TLS1_2_VERSION)
        SSL_CTX_set_min_proto_version(ssl, TLS1_2_VERSION);
    SSL_CTX_set_options(ssl, SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_TICKET | SSL_OP_NO_COMPRESSION);
    SSL_CTX_set_session_cache_mode(ssl, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_num_tickets(ssl, 0);
    SSL_CTX_set_mode(ssl, SSL_MODE_RELEASE_BUFFERS);
    SSL_CTX_set_read_ahead(ssl, 1);
}

struct tls_context *tls_context_new(const struct tls_options *options, struct tls_failure *why)
{
    ERR_clear_error();
    struct tls_context *context = malloc(sizeof *context);
    SSL_CTX *ssl = SSL_CTX_new(options->accepts ? TLS_server_method() : TLS_client_method());
    snprintf(why->text, sizeof why->text, "there is no memory for TLS");
    const bool is_made =
        context && ssl && load_identity(ssl, options, why) && load_authorities(ssl, options, why);
    ERR_clear_error();
    if (!is_made) {
        SSL_CTX_free(ssl);
        free(context);
        return NULL;
    }
    choose_protocol(ssl);
    *context = (struct tls_context){ssl, options->accepts};
    return context;
}

void tls_context_free(struct tls_context *context)
{
    if (context)
        SSL_CTX_free(context->ssl);
    free(context);
}

static const char *lapse_of(const X509 *certificate)
{
    if (X509_cmp_current_time(X509_get0_notAfter(certificate)) < 0)
        return "has expired";
    return X509_cmp_current_time(X509_get0_notBefore(certificate)) > 0 ? "is not yet valid" : NULL;
}

const char *tls_context_lapse(const struct tls_context *context)
{
    const X509 *own = SSL_CTX_get0_certificate(context->ssl);
    STACK_OF(X509) *chain = NULL;
    SSL_CTX_get0_chain_certs(context->ssl, &chain);
    const char *lapse = own ? lapse_of(own) : NULL;
    for (int i = 0; !lapse && i < sk_X509_num(chain); i++)
        if (lapse_of(sk_X509_value(chain, i)))
            lapse = "is vouched for by one that is out of date";
    return lapse;
}
