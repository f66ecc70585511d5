/* For tls.c. */
#ifndef ORDIS_PROTOCOL_TLS_CONTEXT_H
#define ORDIS_PROTOCOL_TLS_CONTEXT_H

#include <openssl/ssl.h>

#include "protocol/tls.h"

struct tls_context {
    SSL_CTX *ssl;
    bool accepts;
};

/* The words for an error of OpenSSL's. */
const char *tls_reason(unsigned long error);

#endif
