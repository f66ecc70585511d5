#include "server/exec/acl.h"

#include <errno.h>
#include <stdio.h>

#include "server/system/files.h"
#include "server/system/notice.h"

/* ---- Refusing ---- */

bool call_authenticate(struct call *c, struct slice name, struct slice password)
{
    const struct user *u = users_find(&c->executor->users, name);
    if (!u || !u->is_enabled || !(u->takes_any_password || user_has_password(u, password))) {
        acl_log_add(c, name, (struct verdict){DENIED_PASSWORD, SLICE("AUTH"), 0});
        return call_error(c, "WRONGPASS invalid username-password pair or user is disabled.");
    }
    c->client->user = u;
    return c->client->connection.authenticated = true;
}

static void refuse(struct call *c, enum denial denial)
{
    static const struct {
        const char *plain, *in_script, *at_exec;
    } words[] = {
        [DENIED_COMMAND] = {NULL, "can't run this command or subcommand",
                            "no permission to execute the command or subcommand"},
        [DENIED_ALL_KEYS] = {"all keys, which this command reaches",
                             "can't access all keys, which this command reaches",
                             "no permission to touch all keys"},
        [DENIED_PREFIX] =
            {"these keys: give a PREFIX that lies within one of its prefix* patterns",
             "can't access these keys: give a PREFIX that lies within one of its prefix* patterns",
             "no permission to touch the keys under that prefix"},
        [DENIED_KEY] = {"one of the keys used as arguments",
                        "can't access at least one of the keys mentioned in the command arguments",
                        "no permission to touch the specified keys"},
        [DENIED_CHANNEL] = {"one of the channels used as arguments",
                            "can't publish to the channel mentioned in the command",
                            "no permission to access one of the channels used as arguments"},
    };
    if (!c->client)
        call_error(c, "ERR The user executing the script %s", words[denial].in_script);
    else if (c->client->transaction.running)
        call_error(
            c,
            "NOPERM ACLs rules changed between the moment the transaction was accumulated "
            "and the EXEC call. This command is no longer allowed for the following reason: %s",
            words[denial].at_exec);
    else if (denial == DENIED_COMMAND)
        call_error(c, "NOPERM this user has no permissions to run the '%s' command",
                   c->command->name);
    else
        call_error(c, "NOPERM this user has no permissions to access %s", words[denial].plain);
}

bool call_passes_rules(struct call *c, const struct user *u)
{
    const struct verdict verdict = access_judge(u, c);
    if (verdict.denial == ALLOWED)
        return true;
    acl_log_add(c, slice_of(user_name(u)), verdict);
    refuse(c, verdict.denial);
    return false;
}

/* ---- Changes, as clients feel them ---- */

static bool may_keep_streams(const struct client *client)
{
    const struct user *u = client->user;
    const struct subscription *i;
    for (size_t kind = 0; kind < CHANNEL_KINDS; kind++)
        LIST_FOREACH (i, &client->channels[kind].list, in_client)
            if (!access_allows_channel(u, i->topic->name, kind == CHANNEL_PATTERN))
                return false;
    return (!client->monitoring || access_allows_stream(u, client->executor, "monitor")) &&
           (!client->replica || access_allows_stream(u, client->executor, "replstream"));
}

/* The one whose command this is still gets its reply, but may do nothing more. */
static void expel(struct client *client)
{
    static char name[] = "(deleted)";
    static const struct user nobody = {.name = {.data = name, .end = sizeof name}};
    unblock_silently(client);
    client->user = &nobody;
    if (client->replica)
        connection_drop(&client->connection);
    else
        connection_close(&client->connection);
}

/* Or it would be a way in that nothing but a restart brings back. */
static void forget_removed_requirepass(struct executor *x)
{
    char *password = x->env->settings.requirepass;
    if (password[0] && !user_has_password(x->users.default_user, slice_of(password)))
        memset(password, 0, SETTING_TEXT_MAX);
}

void acl_enforce(struct executor *x, const struct user *u)
{
    for (struct client *client = client_first(x); client; client = client_next(client)) {
        if (client->user != u || u->is_unrestricted)
            continue;
        if (!may_keep_streams(client))
            expel(client);
        else if (client->blocked)
            blocking_recheck(client);
    }
    forget_removed_requirepass(x);
    env_update_status(x->env);
}

void acl_delete(struct executor *x, struct user *u)
{
    for (struct client *client = client_first(x); client; client = client_next(client))
        if (client->user == u)
            expel(client);
    users_delete(&x->users, u);
}

bool acl_set_requirepass(struct executor *x, const char *password)
{
    char add[1 + SETTING_TEXT_MAX];
    snprintf(add, sizeof add, ">%s", password);
    const struct slice rules[] = {SLICE("resetpass"),
                                  password[0] ? slice_of(add) : SLICE("nopass")};
    return users_set(&x->users, SLICE("default"), rules, COUNT_OF(rules), &(size_t){0},
                     &(struct fault){0});
}

/* ---- Files ---- */

enum { FILE_BYTES_MAX = 64 << 20 };

static bool read_users(struct users *all, const struct settings *s, struct fault *fault)
{
    if (!s->aclfile[0])
        return !s->users || users_parse(all, buffer_slice(s->users), QUOTES_ARE_READ, fault);
    struct buffer text = {.heap = all->context.heap};
    bool good = file_read(s->aclfile, &text, FILE_BYTES_MAX);
    if (!good)
        fault_set(fault, "cannot read the aclfile %s: %s", s->aclfile, strerror(errno));
    else if (!(good = users_parse(all, buffer_slice(&text), QUOTES_ARE_TEXT, fault)))
        fault_set(fault, "%s, %s", s->aclfile, fault->text);
    buffer_fini(&text);
    return good;
}

/* As in Redis, only the default user's clients stay. */
static void replace_users(struct executor *x, const struct users *loaded)
{
    for (struct client *client = client_first(x); client; client = client_next(client)) {
        if (client->user == x->users.default_user)
            client->user = loaded->default_user;
        else
            expel(client);
    }
    users_fini(&x->users);
    x->users = *loaded;
    acl_enforce(x, x->users.default_user);
}

static bool has_several_passwords(const struct user *u)
{
    return buffer_length(&u->passwords) > PASSWORD_HASH_LENGTH + 1;
}

bool acl_load(struct executor *x, struct fault *fault)
{
    const char *password = x->env->settings.requirepass;
    struct users loaded;
    fault_set(fault, "there is no memory for the users");
    if (!users_init(&loaded, &x->users.context) || !read_users(&loaded, &x->env->settings, fault) ||
        (password[0] && !user_add_password(loaded.default_user, slice_of(password)))) {
        users_fini(&loaded);
        return false;
    }
    if (password[0] && has_several_passwords(loaded.default_user))
        warning("besides requirepass, the user default has a password from %s, and either will do",
                x->env->settings.aclfile[0] ? "the aclfile" : "its user line");
    replace_users(x, &loaded);
    return true;
}

static void write_users(const struct users *all, const struct user *left_out, enum quoting quoting,
                        struct buffer *to)
{
    struct tree_cursor c;
    for (bool more = tree_select(all->by_name, 0, &c); more; more = tree_step(&c, TREE_FORWARD))
        if (user_at(&c) != left_out)
            user_write(user_at(&c), quoting, to);
}

bool acl_save(const struct executor *x, struct fault *fault)
{
    const char *path = x->env->settings.aclfile;
    struct buffer text = {.heap = &x->env->work};
    write_users(&x->users, NULL, QUOTES_ARE_TEXT, &text);
    errno = text.failed ? ENOMEM : EFBIG;
    const bool good = !text.failed && buffer_length(&text) <= FILE_BYTES_MAX &&
                      file_replace(path, buffer_slice(&text));
    if (!good)
        fault_set(fault, "cannot write the aclfile %s: %s", path, strerror(errno));
    buffer_fini(&text);
    return good;
}

void acl_write_config(const struct executor *x, struct buffer *to)
{
    const struct user *u = x->users.default_user;
    const bool has_only_requirepass =
        x->env->settings.requirepass[0] ? !has_several_passwords(u) : u->takes_any_password;
    const bool is_plain = u->is_enabled && u->is_unrestricted && has_only_requirepass;
    if (!x->env->settings.aclfile[0])
        write_users(&x->users, is_plain ? u : NULL, QUOTES_ARE_READ, to);
}
