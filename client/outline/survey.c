/* Each round looks at keys at even distances among those that no name so far accounts for. */
#include "client/outline/survey.h"

#include <stdlib.h>

#include "base/number.h"
#include "client/program.h"
#include "client/request.h"

struct surveyor {
    struct survey *survey; /* whose branches are in the order of keys between rounds */
    struct pipeline *pipeline;
    struct slice prefix, separator;
    uint64_t keys;
};

/* The folder that a key lies in, or else an empty name. */
static struct slice folder_of(const struct surveyor *s, struct slice key)
{
    for (size_t at = s->prefix.len; at < key.len; at++) {
        if (s->separator.len == 0 && key.ptr[at] && strchr(":/|#._- ", key.ptr[at]))
            return slice_take(key, at + 1);
        if (s->separator.len > 0 && slice_starts_with(slice_skip(key, at), s->separator))
            return slice_take(key, at + s->separator.len);
    }
    return SLICE("");
}

static uint64_t count_unseen(const struct surveyor *s)
{
    uint64_t unseen = s->keys;
    for (size_t i = 0; i < s->survey->count; i++)
        unseen -= min_size(unseen, s->survey->branches[i].keys);
    return unseen;
}

/* The rank of the key that has `index` unseen ones before it. */
static uint64_t rank_of_unseen(const struct survey *s, uint64_t index)
{
    for (size_t i = 0; i < s->count && s->branches[i].first <= index; i++)
        index += s->branches[i].keys;
    return index;
}

static bool has_name(const struct survey *s, struct slice name)
{
    for (size_t i = 0; i < s->count; i++)
        if (slice_equal(contents(&s->branches[i].name), name))
            return true;
    return false;
}

/* The key that led to a new branch. */
struct sighting {
    redisReply *reply;
    bool is_in_folder;
};

/* Adds a branch for the next reply, if that shows a new one, and asks for a folder's extent. */
static struct sighting sight(struct surveyor *s, uint64_t rank, struct buffer *questions)
{
    redisReply *reply = pipeline_expect(s->pipeline, REDIS_REPLY_ARRAY, "RANGE");
    const struct slice key = reply->elements > 0 ? reply_text(reply->element[0]) : SLICE("");
    const struct slice folder = folder_of(s, key), name = folder.len > 0 ? folder : key;
    if (reply->elements == 0 || has_name(s->survey, name)) {
        freeReplyObject(reply);
        return (struct sighting){NULL, false};
    }
    struct branch *b = &s->survey->branches[s->survey->count++];
    *b = (struct branch){new_buffer(), rank, 1};
    buffer_append(&b->name, name);
    if (folder.len > 0) {
        struct buffer bound = new_buffer();
        buffer_append(&bound, SLICE("("));
        buffer_append(&bound, folder);
        request_append(questions, WORDS(SLICE("COUNT"), SLICE("-"), contents(&bound),
                                        SLICE("PREFIX"), s->prefix));
        request_append(questions,
                       WORDS(SLICE("COUNT"), SLICE("-"), SLICE("+"), SLICE("PREFIX"), folder));
        buffer_fini(&bound);
    }
    return (struct sighting){reply, folder.len > 0};
}

static uint64_t next_count(struct pipeline *p)
{
    redisReply *reply = pipeline_expect(p, REDIS_REPLY_INTEGER, "COUNT");
    const uint64_t count = (uint64_t)reply->integer;
    freeReplyObject(reply);
    return count;
}

static void measure(struct surveyor *s, struct branch *b, struct sighting sighting)
{
    if (sighting.is_in_folder) {
        b->first = next_count(s->pipeline);
        b->keys = next_count(s->pipeline);
    }
    if (b->keys == 1) { /* which says more than its folder does */
        buffer_truncate(&b->name, 0);
        buffer_append(&b->name, reply_text(sighting.reply->element[0]));
    }
    freeReplyObject(sighting.reply);
}

static void look(struct surveyor *s, uint64_t unseen)
{
    const size_t looks = min_size(unseen, SURVEY_NAMES), known = s->survey->count;
    uint64_t ranks[SURVEY_NAMES];
    for (size_t i = 0; i < looks; i++) {
        char digits[NUMBER_TEXT_MAX];
        ranks[i] = rank_of_unseen(s->survey, i * unseen / looks);
        const struct slice rank = number_format(digits, (int64_t)ranks[i] + 1);
        pipeline_queue(s->pipeline, WORDS(SLICE("RANGE"), rank, rank, SLICE("BYRANK"),
                                          SLICE("KEYSONLY"), SLICE("PREFIX"), s->prefix));
    }
    struct sighting sightings[SURVEY_NAMES];
    struct buffer questions = new_buffer();
    size_t found = 0;
    for (size_t i = 0; i < looks; i++) {
        sightings[found] = sight(s, ranks[i], &questions);
        found += sightings[found].reply != NULL;
    }
    buffer_append(&s->pipeline->link->unsent, contents(&questions));
    buffer_fini(&questions);
    for (size_t i = 0; i < found; i++)
        measure(s, &s->survey->branches[known + i], sightings[i]);
}

static int in_order(const void *left, const void *right)
{
    const struct branch *a = left, *b = right;
    return (a->first > b->first) - (a->first < b->first);
}

static int largest_first(const void *left, const void *right)
{
    const struct branch *a = left, *b = right;
    return a->keys != b->keys ? (a->keys < b->keys) - (a->keys > b->keys) : in_order(a, b);
}

void survey_init(struct survey *s, struct pipeline *p, struct slice prefix, uint64_t keys,
                 struct slice separator)
{
    enum { ROUNDS_MAX = 16 }; /* keys that come and go could keep it looking */
    struct surveyor surveyor = {s, p, prefix, separator, keys};
    s->count = 0;
    for (size_t i = 0; i < ROUNDS_MAX && s->count < SURVEY_NAMES && count_unseen(&surveyor) > 0;
         i++) {
        look(&surveyor, count_unseen(&surveyor));
        qsort(s->branches, s->count, sizeof *s->branches, in_order);
    }
    s->is_complete = count_unseen(&surveyor) == 0;
    qsort(s->branches, s->count, sizeof *s->branches, largest_first);
}

void survey_fini(struct survey *s)
{
    for (size_t i = 0; i < s->count; i++)
        buffer_fini(&s->branches[i].name);
}
