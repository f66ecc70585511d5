#include "server/exec/users.h"

#include "protocol/words.h"

static void free_user(struct users *all, struct user *u)
{
    user_fini(u);
    heap_free(all->context.heap, u);
}

struct user *users_find(const struct users *all, struct slice name)
{
    struct tree_value value;
    return tree_get(all->by_name, name, &value) ? tree_value_pointer(value) : NULL;
}

/* A place for a new user, who has nothing yet to be ended. */
static struct user *add_place(struct users *all, struct slice name)
{
    struct user *u = heap_zalloc(all->context.heap, sizeof *u);
    if (u && tree_put(all->by_name, name, tree_value_pointing(&u, 0)) != TREE_NOMEM)
        return u;
    heap_free(all->context.heap, u);
    return NULL;
}

struct user *users_set(struct users *all, struct slice name, const struct slice *rules, size_t n,
                       size_t *bad, struct fault *fault)
{
    struct user changed, *u = users_find(all, name);
    const bool is_begun = u ? user_copy(&changed, u) : user_init(&changed, name, &all->context);
    *bad = n;
    fault_set(fault, "There is no memory for the user");
    if (!is_begun || !user_apply(&changed, rules, n, &all->context, bad, fault) ||
        !(u || (u = add_place(all, name)))) {
        user_fini(&changed);
        return NULL;
    }
    user_fini(u);
    *u = changed;
    return u;
}

void users_delete(struct users *all, struct user *u)
{
    tree_delete(all->by_name, slice_of(user_name(u)));
    free_user(all, u);
}

bool users_init(struct users *all, const struct rule_context *context)
{
    const struct slice rules[] = {SLICE("on"), SLICE("nopass"), SLICE("~*"), SLICE("&*"),
                                  SLICE("+@all")};
    *all = (struct users){*context, .by_name = tree_new_default(context->heap)};
    return all->by_name &&
           (all->default_user = users_set(all, SLICE("default"), rules, COUNT_OF(rules),
                                          &(size_t){0}, &(struct fault){0}));
}

void users_fini(struct users *all)
{
    struct tree_cursor c;
    for (bool more = all->by_name && tree_select(all->by_name, 0, &c); more;
         more = tree_step(&c, TREE_FORWARD))
        free_user(all, user_at(&c));
    tree_free(all->by_name);
    all->by_name = NULL;
}

/* ---- As text ---- */

struct parser {
    struct users *users;
    enum quoting quoting;
    struct buffer words, unquoted; /* of the line at hand */
    bool has_seen_default;
};

static bool split(struct parser *p, struct slice line, struct fault *fault)
{
    char *to = buffer_room(&p->unquoted, line.len);
    buffer_truncate(&p->words, 0);
    for (struct slice word; to; to += word.len) {
        enum word_status status = WORD_END;
        if (p->quoting == QUOTES_ARE_READ)
            status = word_next(&line, to, &word);
        else if (word_next_plain(&line, &word))
            status = WORD_FOUND;
        if (status == WORD_UNBALANCED)
            return fault_set(fault, "unbalanced quotes");
        if (status == WORD_END)
            break;
        buffer_append(&p->words, (struct slice){(const char *)&word, sizeof word});
    }
    return (to && !p->words.failed) || fault_set(fault, "out of memory");
}

/* A rule that is mistyped may be a password, so only one that is plainly none is shown. */
static bool explain(struct slice name, struct slice rule, size_t place, struct fault *fault)
{
    if (rule.len > 0 && rule.ptr[0] && strchr("+-~%&(", rule.ptr[0]) &&
        !memchr(rule.ptr, '>', rule.len) && !memchr(rule.ptr, '<', rule.len))
        return fault_set(fault, "user %.*s, rule '%.*s': %s", (int)min_size(name.len, 64), name.ptr,
                         (int)min_size(rule.len, 64), rule.ptr, fault->text);
    return fault_set(fault, "user %.*s, rule %zu: %s", (int)min_size(name.len, 64), name.ptr, place,
                     fault->text);
}

static bool parse_user(struct parser *p, struct slice *words, size_t n, struct fault *fault)
{
    if (n < 2 || !slice_is(words[0], "user") || !is_user_name(words[1]))
        return fault_set(fault, "a line must start with the word user, and then a name");
    const struct slice name = words[1];
    const struct user *known = users_find(p->users, name);
    if (known && (known != p->users->default_user || p->has_seen_default))
        return fault_set(fault, "Duplicate user '%.*s' found", (int)min_size(name.len, 64),
                         name.ptr);
    p->has_seen_default |= known != NULL;
    for (size_t i = 2; i < n; i++)
        if (slice_equal(words[i], SLICE("#")))
            return fault_set(fault, "a comment needs a line of its own");
    size_t bad;
    words[1] = SLICE("reset");
    return users_set(p->users, name, words + 1, n - 1, &bad, fault) ||
           explain(name, bad + 1 < n ? words[bad + 1] : SLICE(""), bad, fault);
}

static bool parse_line(struct parser *p, struct slice line, struct fault *fault)
{
    struct slice rest = line, first;
    if (!word_next_plain(&rest, &first) || first.ptr[0] == '#')
        return true;
    return split(p, line, fault) &&
           parse_user(p, (void *)p->words.data, buffer_length(&p->words) / sizeof(struct slice),
                      fault);
}

bool users_parse(struct users *all, struct slice text, enum quoting quoting, struct fault *fault)
{
    struct parser p = {all, quoting, .words.heap = all->context.heap,
                       .unquoted.heap = all->context.heap};
    bool good = true;
    text = text_without_bom(text);
    for (size_t number = 1; good && text.len > 0; number++) {
        good = parse_line(&p, text_next_line(&text), fault);
        if (!good && quoting == QUOTES_ARE_TEXT) /* else these are only some of a file's lines */
            fault_set(fault, "line %zu: %s", number, fault->text);
    }
    buffer_fini(&p.words);
    buffer_fini(&p.unquoted);
    return good;
}

void user_write(const struct user *u, enum quoting quoting, struct buffer *to)
{
    struct buffer line = {.heap = to->heap};
    user_describe(u, &line);
    for (struct slice rest = buffer_slice(&line), word; word_next_plain(&rest, &word);) {
        const bool has_quote = memchr(word.ptr, '"', word.len) || memchr(word.ptr, '\'', word.len);
        (quoting == QUOTES_ARE_READ && has_quote ? buffer_quote : buffer_append)(to, word);
        buffer_append(to, rest.len > 0 ? SLICE(" ") : SLICE("\n"));
    }
    to->failed |= line.failed;
    buffer_fini(&line);
}
