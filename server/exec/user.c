#include "server/exec/user.h"

#include <sha2.h>

#include "protocol/words.h"

bool is_user_name(struct slice name)
{
    for (size_t i = 0; i < name.len; i++)
        if ((unsigned char)name.ptr[i] <= ' ' || name.ptr[i] == '\x7f')
            return false;
    return name.len > 0;
}

/* ---- Selectors ---- */

/* Room for one more, which the caller must fill. NULL without memory. */
static struct selector *add_selector(struct user *u)
{
    struct selector *s = (void *)buffer_room(&u->selectors, sizeof *s);
    u->selectors.end += s ? sizeof *s : 0;
    return s;
}

static void keep_selectors(struct user *u, size_t kept)
{
    size_t count;
    struct selector *all = user_selectors(u, &count);
    for (; count > kept; count--)
        selector_fini(&all[count - 1]);
    buffer_truncate(&u->selectors, count * sizeof *all);
}

static bool has_failed(const struct user *u)
{
    size_t count;
    const struct selector *all = user_selectors(u, &count);
    for (size_t i = 0; i < count; i++)
        if (selector_has_failed(&all[i]))
            return true;
    return u->name.failed || u->passwords.failed || u->selectors.failed;
}

/* ---- Beginning and end ---- */

bool user_init(struct user *u, struct slice name, const struct rule_context *context)
{
    struct heap *heap = context->heap;
    *u = (struct user){.name.heap = heap, .passwords.heap = heap, .selectors.heap = heap};
    words_add(&u->name, SLICE(""), name);
    struct selector *own = add_selector(u);
    if (own)
        selector_init(own, context);
    return !has_failed(u);
}

bool user_copy(struct user *to, const struct user *from)
{
    *to = *from;
    to->name = buffer_copy(&from->name);
    to->passwords = buffer_copy(&from->passwords);
    to->selectors = (struct buffer){.heap = from->selectors.heap};
    size_t count;
    const struct selector *all = user_selectors(from, &count);
    struct selector *copy;
    for (size_t i = 0; i < count && (copy = add_selector(to)); i++)
        selector_copy(copy, &all[i]);
    return !has_failed(to);
}

void user_fini(struct user *u)
{
    keep_selectors(u, 0);
    buffer_fini(&u->selectors);
    buffer_fini(&u->passwords);
    buffer_fini(&u->name);
}

/* ---- Passwords ---- */

struct hash {
    char text[PASSWORD_HASH_LENGTH + 1];
};

static struct hash hash_of(struct slice password)
{
    struct hash hash;
    SHA256Data((const uint8_t *)password.ptr, password.len, hash.text);
    return hash;
}

/* How long this takes does not tell how near the guess was. */
bool user_has_password(const struct user *u, struct slice guess)
{
    const struct hash hash = hash_of(guess);
    bool is_known = false;
    FOR_EACH_WORD (known, &u->passwords) {
        volatile char difference = 0;
        for (size_t i = 0; i < PASSWORD_HASH_LENGTH; i++)
            difference = (char)(difference | (known[i] ^ hash.text[i]));
        is_known |= difference == 0;
    }
    return is_known;
}

static void add_hash(struct user *u, struct slice hash)
{
    if (!words_find(&u->passwords, 0, hash))
        words_add(&u->passwords, SLICE(""), hash);
    u->takes_any_password = false;
}

bool user_add_password(struct user *u, struct slice password)
{
    add_hash(u, slice_of(hash_of(password).text));
    return !u->passwords.failed;
}

static bool is_hash(struct slice text)
{
    for (size_t i = 0; i < text.len; i++)
        if (text.ptr[i] == '\0' || !strchr("0123456789abcdef", text.ptr[i]))
            return false;
    return text.len == PASSWORD_HASH_LENGTH;
}

/* ">password" and "#hash" add one. "<password" and "!hash" remove it. */
static bool apply_password(struct user *u, char kind, struct slice text, struct fault *fault)
{
    const struct hash of_text = hash_of(text);
    const struct slice hash = kind == '>' || kind == '<' ? slice_of(of_text.text) : text;
    const char *known = words_find(&u->passwords, 0, hash);
    if (!is_hash(hash))
        return fault_set(fault, "The password hash must be exactly 64 characters and contain only "
                                "lowercase hexadecimal characters");
    if (kind == '>' || kind == '#')
        add_hash(u, hash);
    else if (known)
        words_remove(&u->passwords, known);
    else
        return fault_set(fault,
                         "The password you are trying to remove from the user does not exist");
    return true;
}

/* ---- Rules ---- */

static void reset(struct user *u, const struct rule_context *context)
{
    struct selector *own = user_selectors(u, &(size_t){0});
    keep_selectors(u, 1);
    selector_fini(own);
    selector_init(own, context);
    u->is_enabled = u->takes_any_password = false;
    buffer_truncate(&u->passwords, 0);
}

static bool apply(struct user *u, struct slice rule, const struct rule_context *context,
                  struct fault *fault)
{
    if (rule.len > 0 && rule.ptr[0] && strchr("><#!", rule.ptr[0]))
        return apply_password(u, rule.ptr[0], slice_skip(rule, 1), fault);
    if (slice_is(rule, "on") || slice_is(rule, "off")) {
        u->is_enabled = slice_is(rule, "on");
    } else if (slice_is(rule, "nopass") || slice_is(rule, "resetpass")) {
        u->takes_any_password = slice_is(rule, "nopass");
        buffer_truncate(&u->passwords, 0);
    } else if (slice_is(rule, "reset")) {
        reset(u, context);
    } else if (slice_is(rule, "clearselectors")) {
        keep_selectors(u, 1);
    } else if (rule.len > 0 && !slice_is(rule, "sanitize-payload") &&
               !slice_is(rule, "skip-sanitize-payload")) { /* those two are about RESTORE */
        return selector_apply(user_selectors(u, &(size_t){0}), rule, context->commands, fault);
    }
    return true;
}

/* Rules with spaces between them. One that ends with a bracket could not be read back. */
static bool apply_within(struct selector *s, struct slice text, struct command_table *table,
                         struct fault *fault)
{
    for (struct slice rule; word_next_plain(&text, &rule);) {
        if (rule.ptr[rule.len - 1] == ')')
            return fault_set(fault, SYNTAX_ERROR);
        if (!selector_apply(s, rule, table, fault))
            return false;
    }
    return true;
}

/* *at is the rule that opens it, and becomes the one that closes it. */
static bool apply_selector(struct user *u, const struct slice *rules, size_t n, size_t *at,
                           const struct rule_context *context, struct fault *fault)
{
    const size_t first = *at;
    size_t last = first;
    while (last < n && !(rules[last].len > 0 && rules[last].ptr[rules[last].len - 1] == ')'))
        last++;
    if (last == n)
        return fault_set(fault, "Unmatched parenthesis in acl selector");
    struct selector *s = add_selector(u);
    if (!s)
        return true; /* the user has failed */
    selector_init(s, context);
    for (size_t i = first; i <= last; i++) {
        const struct slice text =
            slice_skip(slice_take(rules[i], rules[i].len - (i == last)), i == first);
        *at = i;
        if (!apply_within(s, text, context->commands, fault))
            return false;
    }
    return true;
}

bool user_apply(struct user *u, const struct slice *rules, size_t n,
                const struct rule_context *context, size_t *bad, struct fault *fault)
{
    for (*bad = 0; *bad < n; ++*bad) {
        const bool is_applied = slice_starts_with(rules[*bad], SLICE("("))
                                    ? apply_selector(u, rules, n, bad, context, fault)
                                    : apply(u, rules[*bad], context, fault);
        if (has_failed(u))
            return fault_set(fault, "There is no memory for it");
        if (!is_applied)
            return false;
    }
    u->is_unrestricted = selector_allows_all(user_selectors(u, &(size_t){0}), context->commands);
    return true;
}

void user_describe(const struct user *u, struct buffer *to)
{
    size_t count;
    const struct selector *all = user_selectors(u, &count);
    buffer_printf(to, "user %s %s%s", user_name(u), u->is_enabled ? "on" : "off",
                  u->takes_any_password ? " nopass" : "");
    FOR_EACH_WORD (hash, &u->passwords)
        buffer_printf(to, " #%s", hash);
    for (size_t i = 0; i < count; i++) {
        buffer_append(to, i > 0 ? SLICE(" (") : SLICE(" "));
        selector_describe(&all[i], to);
        buffer_append(to, i > 0 ? SLICE(")") : SLICE(""));
    }
}
