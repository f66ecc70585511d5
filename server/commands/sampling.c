#include "server/commands/sampling.h"

#include <inttypes.h>
#include <stdlib.h>

bool call_parse_sample(struct call *c, const char *option, int64_t *count)
{
    if (!call_integer(c, c->argv[2], count))
        return false;
    if (*count == INT64_MIN)
        return call_error(c,
                          "ERR value is out of range, value must between %" PRId64 " and %" PRId64,
                          -INT64_MAX, INT64_MAX);
    if (c->argc == 3)
        return true;
    if (c->argc > 4 || !option || !slice_is(c->argv[3], option))
        return call_syntax_error(c);
    return llabs(*count) <= INT64_MAX / 2 || call_error(c, "ERR value is out of range");
}

static bool reply_one(struct call *c, const struct population *p)
{
    return p->reply_at(c, p->collection, random_below(&c->env->random, p->size), p->form);
}

void call_reply_any(struct call *c, const struct population *p)
{
    if (p->size == 0)
        reply_null(c->reply);
    else
        reply_one(c, p);
}

static enum tree_status take_rank(struct tree *taken, size_t rank)
{
    char key[8];
    store_be64(key, rank);
    return tree_put(taken, (struct slice){key, sizeof key}, (struct tree_value){SLICE(""), 0});
}

/* Floyd's sampling: each step may take the newest rank, which no earlier step could. */
struct tree *call_reply_distinct(struct call *c, const struct population *p, size_t count)
{
    struct tree *taken = tree_new_default(&c->env->work);
    bool good = taken || call_no_memory(c);
    for (size_t newest = p->size - count; good && newest < p->size; newest++) {
        size_t rank = random_below(&c->env->random, newest + 1);
        enum tree_status status = take_rank(taken, rank);
        if (status == TREE_REPLACED)
            status = take_rank(taken, rank = newest);
        good =
            status == TREE_NOMEM ? call_no_memory(c) : p->reply_at(c, p->collection, rank, p->form);
    }
    if (good)
        return taken;
    tree_free(taken);
    return NULL;
}

void call_reply_sample(struct call *c, const struct population *p, int64_t count)
{
    /* Each is a descent, so the size of the reply is not limit enough. */
    enum { MOST_WITH_REPEATS = 1 << 20 };
    if (count < -MOST_WITH_REPEATS) {
        call_error(c, "ERR count is out of range: with repeats, %d members at most",
                   MOST_WITH_REPEATS);
        return;
    }
    reply_members_header(c->reply, (size_t)llabs(count), p->form);
    if (count > 0)
        tree_free(call_reply_distinct(c, p, (size_t)count));
    while (count++ < 0 && reply_one(c, p))
        continue;
}
