/* What the server shows over TLS and whom it trusts, as a server and as a replica. */
#ifndef ORDIS_SERVER_NET_CERTIFICATES_H
#define ORDIS_SERVER_NET_CERTIFICATES_H

#include "protocol/tls.h"
#include "server/config/settings.h"

/* Each is NULL unless the settings call for it. */
struct certificates {
    struct tls_context *for_clients, *for_primary;
};

/* Reads the files that the settings name. On failure *c is empty. */
bool certificates_load(struct certificates *c, const struct settings *s, struct fault *fault);
/* Whether the server's own is valid at this time. */
bool certificates_are_current(const struct certificates *c, struct fault *fault);
void certificates_fini(struct certificates *c);

#endif
