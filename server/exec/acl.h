/* The users of a running server: who a client is, what it is refused, and what a change does. */
#ifndef ORDIS_SERVER_EXEC_ACL_H
#define ORDIS_SERVER_EXEC_ACL_H

#include "server/exec/access.h"
#include "server/exec/client.h"

/* Takes the users of the aclfile or the user lines in place of all that there are, or changes
 * nothing. */
bool acl_load(struct executor *x, struct fault *fault);
bool acl_save(const struct executor *x, struct fault *fault);
/* As lines for the config file, but not the default user if requirepass says all about it. */
void acl_write_config(const struct executor *x, struct buffer *to);

/* Makes it the default user's only password, or if it is empty lets anyone in. False without
 * memory. */
bool acl_set_requirepass(struct executor *x, const char *password);
/* After its rules have changed: ends what its clients are doing and no longer may. */
void acl_enforce(struct executor *x, const struct user *u);
/* Closes its clients too. */
void acl_delete(struct executor *x, struct user *u);

/* Makes the call's client that user, or replies with an error. */
bool call_authenticate(struct call *c, struct slice name, struct slice password);

/* For call_is_allowed. */
bool call_passes_rules(struct call *c, const struct user *u);

/* Whether the rights of its sender cover a call that is well formed. If not, it is logged too. */
static inline bool call_is_allowed(struct call *c, const struct client *sender)
{
    return sender->user->is_unrestricted || call_passes_rules(c, sender->user);
}

#endif
