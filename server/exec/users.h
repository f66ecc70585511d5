/* All users by name, and the text that they are kept in. */
#ifndef ORDIS_SERVER_EXEC_USERS_H
#define ORDIS_SERVER_EXEC_USERS_H

#include "server/exec/user.h"
#include "trees/tree.h"

struct users {
    struct rule_context context; /* the owner may change starts_with_all_channels */
    struct tree *by_name;        /* -> struct user *, whose address lasts while its name does */
    struct user *default_user;
};

/* Only the default user, who may do anything with no password. Call users_fini even on failure. */
bool users_init(struct users *all, const struct rule_context *context);
void users_fini(struct users *all);

/* NULL if there is none. */
struct user *users_find(const struct users *all, struct slice name);
/* Applies all the rules or none, to a user who is made if need be. As user_apply otherwise. */
struct user *users_set(struct users *all, struct slice name, const struct slice *rules, size_t n,
                       size_t *bad, struct fault *fault);
/* Any but the default one. */
void users_delete(struct users *all, struct user *u);

/* A config file may quote a word, and an aclfile takes each as it is. */
enum quoting { QUOTES_ARE_TEXT, QUOTES_ARE_READ };

/* Adds the users of lines such as "user ann on ~*" to a new table. */
bool users_parse(struct users *all, struct slice text, enum quoting quoting, struct fault *fault);
/* Appends such a line. */
void user_write(const struct user *u, enum quoting quoting, struct buffer *to);

static inline struct user *user_at(const struct tree_cursor *c)
{
    return tree_value_pointer(c->value);
}

#endif
