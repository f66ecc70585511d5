#include "server/commands/zsets.h"

bool call_find_zset(struct call *c, struct slice key, struct zset *z)
{
    const struct tree_value *value = call_find(c, key);
    const bool is_set = value && value_type(*value) == TYPE_ZSET;
    *z = is_set ? zset_of(c->ks, *value) : zset_empty(c->ks);
    return is_set || !value || call_wrong_type(c);
}

bool call_reply_member(struct call *c, const struct zset_cursor *at, enum member_form form)
{
    if (form == MEMBER_PAIRED)
        reply_array(c->reply, 2);
    if (!call_reply_bulk(c, at->member))
        return false;
    if (form != MEMBER_ALONE)
        reply_double(c->reply, at->score);
    return true;
}

bool call_reply_members(struct call *c, const struct zset *z, struct span span,
                        enum tree_direction direction, enum member_form form)
{
    size_t left = span_size(span);
    struct zset_cursor at;
    reply_members_header(c->reply, left, form);
    if (left == 0 || !zset_select(z, direction == TREE_FORWARD ? span.from : span.to - 1, &at))
        return true;
    while (call_reply_member(c, &at, form)) {
        if (--left == 0)
            return true;
        zset_step(&at, direction);
    }
    return false;
}

void call_remove_members(struct call *c, const struct zset *z, struct slice key, struct span span,
                         const char *event)
{
    if (span_size(span) == 0)
        return;
    zset_remove_span(z, key, span);
    call_notify_removal(c, NOTIFY_ZSET, event, key);
}

void call_store_zset(struct call *c, struct zset_edit *edit)
{
    const size_t size = edit->set.size;
    const uint64_t changes = keyspace_changes(c->ks);
    if (!zset_edit_commit(edit)) {
        call_no_memory(c);
        return;
    }
    call_notify_stored(c, NOTIFY_ZSET, size, changes);
    reply_count(c->reply, size);
}
