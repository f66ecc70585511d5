/* A user, and the rules that make one, as in Redis 7. docs/users.md has them. */
#ifndef ORDIS_SERVER_EXEC_USER_H
#define ORDIS_SERVER_EXEC_USER_H

#include "server/exec/selector.h"

enum { PASSWORD_HASH_LENGTH = 64 };

struct user {
    struct buffer name; /* one word */
    bool is_enabled, takes_any_password;
    bool is_unrestricted;    /* so nothing need be checked */
    struct buffer passwords; /* words: SHA-256 in hex */
    struct buffer selectors; /* the first is the user's own; the others were given in brackets */
};

static inline struct selector *user_selectors(const struct user *u, size_t *count)
{
    *count = buffer_length(&u->selectors) / sizeof(struct selector);
    return (void *)u->selectors.data;
}

static inline const char *user_name(const struct user *u)
{
    return buffer_slice(&u->name).ptr;
}

bool is_user_name(struct slice name);
/* One who is off, and may do nothing. False without memory; call user_fini even then. */
bool user_init(struct user *u, struct slice name, const struct rule_context *context);
bool user_copy(struct user *to, const struct user *from);
void user_fini(struct user *u);

/*
 * A selector may be spread over several of the rules. On failure the user is fit only to be ended,
 * and *bad is the place of the rule that the fault is about.
 */
bool user_apply(struct user *u, const struct slice *rules, size_t n,
                const struct rule_context *context, size_t *bad, struct fault *fault);
/* False without memory. */
bool user_add_password(struct user *u, struct slice password);
bool user_has_password(const struct user *u, struct slice guess);

/* "user", the name, and rules that make the same user of a new one. */
void user_describe(const struct user *u, struct buffer *to);

#endif
