/*
 * What the server should hold, kept as plainly as can be, and the story that is written against
 * it. There are NAMES names, which serve as keys and as members and are numbered in their order.
 */
#ifndef ORDIS_TESTS_FUZZ_COMMANDS_MODEL_H
#define ORDIS_TESTS_FUZZ_COMMANDS_MODEL_H

#include "protocol/reply.h"
#include "tests/fuzz/fuzz.h"
#include "trees/summary.h"

enum { NAMES = 256, DATABASES = 2 };

enum kind { ABSENT, STRING, ZSET, HASH, SET, LIST };

struct list {
    int count;
    struct slice elements[];
};

/* What an entry points to never changes, so a copy of the model is a snapshot. */
struct entry {
    struct slice string;  /* ptr is NULL unless it is a string */
    const double *scores; /* NULL unless it is a sorted set. By name; NAN for none. */
    const struct slice *fields, *members; /* of a hash; of a set. By name; ptr is NULL for none. */
    const struct list *list;
    int64_t deadline; /* 0 for none */
};

struct model {
    struct entry entries[DATABASES][NAMES];
    unsigned database; /* that is selected */
};

struct story {
    struct slice input; /* the fuzzer's choices */
    struct model model;
    int64_t now;
    struct reply requests, expected;
    struct reply words; /* of the request being written */
    size_t word_count;
    struct buffer blocks; /* pointers to all that story_alloc gave */
};

struct slice name_of(unsigned name);
/* Zeroed, and freed with the story. */
void *story_alloc(struct story *s, size_t size);
void story_fini(struct story *s);

static inline unsigned pick(struct story *s, size_t bound)
{
    return fuzz_pick(&s->input, bound);
}

/* Of the selected database, by name. */
static inline struct entry *keys_of(struct story *s)
{
    return s->model.entries[s->model.database];
}

enum kind kind_of(const struct entry *e);

static inline bool exists(const struct entry *e)
{
    return kind_of(e) != ABSENT;
}

static inline bool is_other(const struct entry *e, enum kind kind)
{
    return exists(e) && kind_of(e) != kind;
}

/* Removes the entries whose time has come. */
void story_expire(struct story *s);

/* ---- Writing a request ---- */

void put_bytes(struct story *s, struct slice word);
/* Words with spaces between them. */
__attribute__((format(printf, 2, 3))) void put(struct story *s, const char *format, ...);
/* Puts the word in or leaves it out, and says which. */
bool put_perhaps(struct story *s, const char *word);
/* Picks a name, mostly one of a few so that commands meet, and puts it in. */
unsigned put_name(struct story *s);
struct entry *put_key(struct story *s);
/* Mostly a key of that kind, if there is one. */
struct entry *put_key_of(struct story *s, enum kind kind);
/* A number, or text of a length on either side of each that changes how it is stored. */
struct slice put_value(struct story *s);
void end_request(struct story *s);

/* If it is so, expects that error. */
bool expect_wrong_type(struct story *s, bool wrong);
void expect_string(struct story *s, const struct entry *e);
/* NULL for its ptr is nil. */
void expect_bytes(struct story *s, struct slice bytes);
/* Of `count` texts, of which that many have been added to the summary. */
void expect_summary(struct story *s, const struct summary *numbers, int count);

/* Names in some order, such as those that a request is about. */
struct view {
    unsigned names[NAMES];
    int count;
};

void view_reverse(struct view *v);
/* Keeps the places from `first` to `last`, which may lie beyond either end. */
void view_keep(struct view *v, int first, int last);
/* Perhaps puts in a LIMIT, and applies it. */
void put_limit(struct story *s, struct view *v);

/* ---- Each puts the words of one command, expects its reply and changes the model ---- */

void ask_about_strings(struct story *s);
void ask_about_keys(struct story *s);
void ask_about_order(struct story *s);
void ask_about_zsets(struct story *s);
void ask_about_hashes(struct story *s);
void ask_about_sets(struct story *s);
void ask_about_lists(struct story *s);
void ask_about_bits(struct story *s);
void ask_for_all_keys(struct story *s);
/* Puts the arguments of a WATCHRANGE, and returns the names in it, those that are no keys too. */
struct view put_watched_span(struct story *s);

/* ---- A mirror of the selected database, which starts empty ---- */

/* Applies a reply to CHANGES, and returns its cursor. The mirror points into the reply. */
struct slice mirror_apply(struct slice mirror[NAMES], struct slice reply, size_t *changes);
void mirror_compare(struct story *s, const struct slice mirror[NAMES], struct slice prefix);

/* Each puts an EVAL that runs what `ask` puts. A SELECT in it lasts until its end. */
void ask_through_script(struct story *s, void (*ask)(struct story *));
void ask_several_through_script(struct story *s, void (*ask)(struct story *));

/* ---- Collections, for the commands that take any ---- */

/* Each expects the whole of one. */
void expect_zset(struct story *s, const struct entry *e);
void expect_map(struct story *s, const struct entry *e);
void expect_list(struct story *s, const struct entry *e);

/* Whether a hash or a set has that field or member. */
bool has_name(const struct entry *e, unsigned name);
void remove_names(struct story *s, struct entry *e, const struct view *names);

#endif
