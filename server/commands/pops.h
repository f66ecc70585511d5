/* Popping from the first of several keys that has members, at once or when one has. */
#ifndef ORDIS_SERVER_COMMANDS_POPS_H
#define ORDIS_SERVER_COMMANDS_POPS_H

#include "server/exec/blocking.h"

/* The names of a type's two ends: where a walk forward starts, and where one backward does. */
struct end_names {
    const char *first, *last;
};

bool call_parse_end(struct call *c, struct slice arg, const struct end_names *names,
                    enum tree_direction *end);
/* A timeout in seconds. */
bool call_parse_timeout(struct call *c, struct slice arg, int64_t *milliseconds);

/* The terms have their attempt and type, and the rest is read from the arguments. */

/* "key... timeout", from the end that is the command's variant. */
void call_pop_one(struct call *c, struct block_terms *terms);
/* "[timeout] numkeys key... end [COUNT count]" */
void call_pop_many(struct call *c, struct block_terms *terms, const struct end_names *names);

static inline bool pops_many(const struct call *c)
{
    return c->command->keys.count_at > 0;
}

#endif
