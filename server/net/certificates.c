#include "server/net/certificates.h"

static struct tls_context *load(const struct settings *s, bool accepts, enum tls_check check,
                                struct fault *fault)
{
    const struct tls_options options = {accepts, s->tls_certificate, s->tls_key, s->tls_authorities,
                                        check};
    struct tls_failure why;
    struct tls_context *context = tls_context_new(&options, &why);
    if (!context)
        fault_set(fault, "%s", why.text);
    return context;
}

bool certificates_load(struct certificates *c, const struct settings *s, struct fault *fault)
{
    *c = (struct certificates){0};
    const bool is_for_primary =
        s->tls_replication || (!s->tls_port && settings_given_any(s, SETTING_TLS));
    const bool is_loaded =
        (!s->tls_port ||
         (c->for_clients = load(s, true, (enum tls_check)s->tls_auth_clients, fault))) &&
        (!is_for_primary || (c->for_primary = load(s, false, TLS_CHECK_ALWAYS, fault)));
    if (!is_loaded || (!s->tls_port && !s->tls_replication)) /* then they were only tried */
        certificates_fini(c);
    return is_loaded;
}

bool certificates_are_current(const struct certificates *c, struct fault *fault)
{
    const struct tls_context *either = c->for_clients ? c->for_clients : c->for_primary;
    const char *lapse = either ? tls_context_lapse(either) : NULL;
    return !lapse || fault_set(fault, "the certificate in tls-cert-file %s", lapse);
}

void certificates_fini(struct certificates *c)
{
    tls_context_free(c->for_clients);
    tls_context_free(c->for_primary);
    *c = (struct certificates){0};
}
