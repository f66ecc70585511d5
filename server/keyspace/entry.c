/* Putting a value into the tree of keys, with the trailer that it is to have. */
#include "server/keyspace/internal.h"

static enum tree_status put_entry(struct keyspace *ks, struct tree_probe *probe,
                                  struct tree_value entry)
{
    const enum tree_status status = tree_put_at(ks->keys, probe, entry);
    if (status == TREE_NOMEM)
        keyspace_release(ks, entry);
    return status;
}

enum tree_status keyspace_put_with(struct keyspace *ks, struct tree_probe *probe,
                                   struct tree_value value, struct trailer trailer)
{
    char copy[SHORT_STRING_MAX + TRAILER_MAX];
    value = value_bare(value);
    if (trailer.deadline != NO_DEADLINE || trailer.usage.kind != USAGE_NONE) {
        char *const entry = value.bytes.ptr == ks->scratch.value ? ks->scratch.value : copy;
        assert(entry != copy || value.bytes.len <= SHORT_STRING_MAX);
        if (entry == copy)
            copy_bytes(copy, value.bytes.ptr, value.bytes.len);
        const size_t len = value.bytes.len + trailer_write(entry + value.bytes.len, trailer);
        value = (struct tree_value){{entry, len}, value.tag | TREE_TIMED};
    }
    return put_entry(ks, probe, value);
}

struct usage keyspace_usage_after(struct keyspace *ks, const struct tree_value *old)
{
    struct tracking *t = &ks->dataset->tracking;
    return old ? usage_after_use(t, value_usage(*old), ks->clock->now)
               : usage_new(t, ks->clock->now);
}

/* What was looked up to be changed, as with KEEP_DEADLINE, has had its use counted. */
static struct trailer next_trailer(struct keyspace *ks, struct tree_probe *probe,
                                   struct tree_value value, int64_t deadline)
{
    const enum usage_kind tracked = ks->dataset->tracking.kind;
    const bool keeps = deadline == KEEP_DEADLINE;
    const bool needs_old = keeps || tracked == USAGE_FREQUENCY;
    const struct tree_value *old = needs_old && tree_locate(ks->keys, probe) ? &probe->value : NULL;
    struct trailer next = {keeps ? NO_DEADLINE : deadline, value_usage(value)};
    if (keeps && old)
        next = (struct trailer){value_deadline(*old), value_usage(*old)};
    if (next.usage.kind != tracked)
        next.usage = keyspace_usage_after(ks, old);
    return next;
}

/* Out of line, so that what is left for plain keys is small enough to be inlined. */
__attribute__((noinline)) static enum tree_status put_with_next_trailer(struct keyspace *ks,
                                                                        struct tree_probe *probe,
                                                                        struct tree_value value,
                                                                        int64_t deadline)
{
    if (deadline > NO_DEADLINE)
        keyspace_note_deadline(ks);
    return keyspace_put_with(ks, probe, value, next_trailer(ks, probe, value, deadline));
}

inline enum tree_status keyspace_put(struct keyspace *ks, struct slice key, struct tree_value value,
                                     int64_t deadline)
{
    struct tree_probe *probe = keyspace_probe(ks, key);
    const bool is_untimed =
        deadline == NO_DEADLINE || (deadline == KEEP_DEADLINE && tree_timing(ks->keys).count == 0);
    if (is_untimed && ks->dataset->tracking.kind == USAGE_NONE)
        return put_entry(ks, probe, value_bare(value));
    return put_with_next_trailer(ks, probe, value, deadline);
}

inline bool keyspace_store(struct keyspace *ks, struct slice key, struct tree_value value,
                           int64_t deadline)
{
    const enum tree_status status = keyspace_put(ks, key, value, deadline);
    if (status != TREE_ADDED)
        return status == TREE_REPLACED;
    if (ks->hidden_latest != NO_DEADLINE)
        hidden_delete(ks, key);
    keyspace_announce(ks, KEY_NEW, key);
    return true;
}

bool keyspace_rewrite(struct keyspace *ks, struct slice key, struct tree_value value)
{
    struct tree_probe *probe = keyspace_probe(ks, key);
    tree_locate(ks->keys, probe);
    const struct trailer kept = {value_deadline(probe->value), value_usage(probe->value)};
    return keyspace_put_with(ks, probe, value, kept) != TREE_NOMEM;
}
