#include "client/outline/survey.h"

#include <stdlib.h>

#include "base/number.h"
#include "client/program.h"

/* Keys at even distances in the order. Each reply is an array of one, or of none if it has gone. */
struct sample {
    redisReply *replies[SURVEY_NAMES];
    size_t count;
};

static void sample_init(struct sample *s, struct pipeline *p, struct slice prefix, uint64_t keys)
{
    s->count = min_size(keys, SURVEY_NAMES);
    for (size_t i = 0; i < s->count; i++) {
        char digits[NUMBER_TEXT_MAX];
        const struct slice rank = number_format(digits, (int64_t)(1 + i * keys / s->count));
        pipeline_queue(p, WORDS(SLICE("RANGE"), rank, rank, SLICE("BYRANK"), SLICE("KEYSONLY"),
                                SLICE("PREFIX"), prefix));
    }
    for (size_t i = 0; i < s->count; i++)
        s->replies[i] = pipeline_expect(p, REDIS_REPLY_ARRAY, "RANGE");
}

static void sample_fini(struct sample *s)
{
    for (size_t i = 0; i < s->count; i++)
        freeReplyObject(s->replies[i]);
}

/* The length of the folder's name that a key lies under, or 0 if there is none. */
static size_t folder_length(struct slice key, struct slice prefix, struct slice separator)
{
    const struct slice rest = slice_skip(key, prefix.len);
    const char *found = memmem(rest.ptr, rest.len, separator.ptr, separator.len);
    return found ? (size_t)(found - key.ptr) + separator.len : 0;
}

/* Of those in a tier, the one that most keys have first. A lower tier serves if none has any. */
static struct slice pick_separator(const struct sample *s, struct slice prefix)
{
    static const char *const tiers[] = {":/|#", "._- "};
    for (size_t tier = 0; tier < COUNT_OF(tiers); tier++) {
        const struct slice bytes = slice_of(tiers[tier]);
        size_t votes[8] = {0}, best = 0;
        for (size_t i = 0; i < s->count; i++) {
            const redisReply *r = s->replies[i];
            const struct slice rest =
                slice_skip(r->elements ? reply_text(r->element[0]) : SLICE(""), prefix.len);
            const char *found = NULL;
            for (size_t at = 0; at < rest.len && !found; at++)
                found = memchr(bytes.ptr, rest.ptr[at], bytes.len);
            if (found && ++votes[found - bytes.ptr] > votes[best])
                best = (size_t)(found - bytes.ptr);
        }
        if (votes[best] > 0)
            return (struct slice){bytes.ptr + best, 1};
    }
    return SLICE(":");
}

static void add_branch(struct survey *s, struct slice name, uint64_t keys, bool is_folder)
{
    struct branch *b = &s->branches[s->count++];
    *b = (struct branch){new_buffer(), keys, is_folder};
    buffer_append(&b->name, name);
}

static void list_all(struct survey *s, struct pipeline *p, struct slice prefix,
                     struct slice separator)
{
    char digits[NUMBER_TEXT_MAX];
    redisReply *children = pipeline_call(p, REDIS_REPLY_ARRAY,
                                         WORDS(SLICE("CHILDREN"), prefix, separator, SLICE("COUNT"),
                                               number_format(digits, SURVEY_NAMES + 1)));
    s->is_complete = children->elements / 2 <= SURVEY_NAMES;
    for (size_t i = 0; s->is_complete && i + 1 < children->elements; i += 2) {
        const struct slice name = reply_text(children->element[i]);
        add_branch(s, name, (uint64_t)children->element[i + 1]->integer,
                   folder_length(name, prefix, separator) > 0);
    }
    freeReplyObject(children);
}

static void list_sampled(struct survey *s, struct pipeline *p, const struct sample *sample,
                         struct slice prefix, struct slice separator)
{
    for (size_t i = 0; i < sample->count; i++) {
        if (sample->replies[i]->elements == 0)
            continue;
        const struct slice key = reply_text(sample->replies[i]->element[0]);
        const size_t length = folder_length(key, prefix, separator);
        const struct slice name = length > 0 ? slice_take(key, length) : key;
        if (s->count > 0 && slice_equal(name, contents(&s->branches[s->count - 1].name)))
            continue;
        add_branch(s, name, 1, length > 0);
        if (length > 0)
            pipeline_queue(p, WORDS(SLICE("COUNT"), SLICE("-"), SLICE("+"), SLICE("PREFIX"), name));
    }
    for (struct branch *b = s->branches; b < s->branches + s->count; b++) {
        redisReply *count = b->is_folder ? pipeline_expect(p, REDIS_REPLY_INTEGER, "COUNT") : NULL;
        if (count)
            b->keys = (uint64_t)count->integer;
        freeReplyObject(count);
    }
}

static int largest_first(const void *left, const void *right)
{
    const struct branch *a = left, *b = right;
    if (a->keys != b->keys)
        return a->keys > b->keys ? -1 : 1;
    return slice_compare(contents(&a->name), contents(&b->name));
}

void survey_init(struct survey *s, struct pipeline *p, struct slice prefix, uint64_t keys,
                 struct slice separator)
{
    struct sample sample;
    sample_init(&sample, p, prefix, keys);
    if (separator.len == 0)
        separator = pick_separator(&sample, prefix);
    s->count = 0;
    list_all(s, p, prefix, separator);
    if (!s->is_complete)
        list_sampled(s, p, &sample, prefix, separator);
    qsort(s->branches, s->count, sizeof *s->branches, largest_first);
    sample_fini(&sample);
}

void survey_fini(struct survey *s)
{
    for (size_t i = 0; i < s->count; i++)
        buffer_fini(&s->branches[i].name);
}
