#include "server/commands/maps.h"

#include "server/commands/sampling.h"

bool call_reply_entries(struct call *c, const struct map *m, struct span span,
                        enum tree_direction direction, unsigned parts)
{
    struct map_cursor at;
    if (!map_enter(m, span, direction, &at))
        return true;
    for (size_t left = span_size(span);; map_step(&at, direction)) {
        if ((parts & MAP_FIELDS && !call_reply_bulk(c, at.field)) ||
            (parts & MAP_VALUES && !call_reply_bulk(c, at.value)))
            return false;
        if (parts & MAP_NILS)
            reply_null(c->reply);
        if (--left == 0)
            return true;
    }
}

bool call_reply_map(struct call *c, const struct map *m)
{
    unsigned parts = MAP_FIELDS | MAP_VALUES;
    if (m->type == TYPE_HASH) {
        reply_map(c->reply, m->size);
    } else if (m->type == TYPE_SET) {
        reply_set(c->reply, m->size);
        parts = MAP_FIELDS;
    } else {
        reply_array(c->reply, m->size);
        parts = MAP_VALUES;
    }
    return call_reply_entries(c, m, map_whole(m), TREE_FORWARD, parts);
}

bool call_reply_entry_at(struct call *c, const void *map, size_t rank, enum member_form form)
{
    if (form == MEMBER_PAIRED)
        reply_array(c->reply, 2);
    return call_reply_entries(c, map, (struct span){rank, rank + 1}, TREE_FORWARD,
                              form == MEMBER_ALONE ? MAP_FIELDS : MAP_FIELDS | MAP_VALUES);
}

void call_notify_fields_removed(struct call *c, enum value_type type, struct slice key, size_t n)
{
    if (n > 0 && type == TYPE_HASH)
        call_notify_removal(c, NOTIFY_HASH, "hdel", key);
    else if (n > 0)
        call_notify_removal(c, NOTIFY_SET, "srem", key);
}

/* ---- Handlers ---- */

static bool find(struct call *c, struct map *m)
{
    return call_find_map(c, c->argv[1], (enum value_type)c->command->variant, m);
}

void run_map_size(struct call *c)
{
    struct map m;
    if (find(c, &m))
        reply_count(c->reply, m.size);
}

void run_map_contents(struct call *c)
{
    struct map m;
    if (find(c, &m))
        call_reply_map(c, &m);
}

void run_map_has(struct call *c)
{
    struct map m;
    if (find(c, &m))
        reply_integer(c->reply, map_has(&m, c->argv[2]));
}

void run_map_remove(struct call *c)
{
    struct map m;
    if (!find(c, &m))
        return;
    const size_t removed = map_remove(&m, c->argv[1], c->argv + 2, c->argc - 2);
    call_notify_fields_removed(c, (enum value_type)c->command->variant, c->argv[1], removed);
    reply_count(c->reply, removed);
}

static void reply_all(struct call *c, const struct population *p)
{
    reply_members_header(c->reply, p->size, p->form);
    for (size_t rank = 0; rank < p->size && p->reply_at(c, p->collection, rank, p->form); rank++)
        continue;
}

void run_map_sample(struct call *c)
{
    const char *const option = c->command->variant == TYPE_HASH ? "withvalues" : NULL;
    int64_t count = 0;
    struct map m;
    if (!option && c->argc > 3) {
        call_syntax_error(c);
        return;
    }
    if ((c->argc > 2 && !call_parse_sample(c, option, &count)) || !find(c, &m))
        return;
    const struct population all = {&m, m.size, call_reply_entry_at,
                                   member_form_for(c, c->argc == 4)};
    if (c->argc == 2)
        call_reply_any(c, &all);
    else if (m.size == 0 || count >= (int64_t)m.size)
        reply_all(c, &all);
    else
        call_reply_sample(c, &all, count);
}
