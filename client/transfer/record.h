/* What import and export move. Files and servers are sources and sinks of records. */
#ifndef ORDIS_CLIENT_TRANSFER_RECORD_H
#define ORDIS_CLIENT_TRANSFER_RECORD_H

#include "client/program.h"

enum record_type { RECORD_STRING, RECORD_ZSET, RECORD_HASH, RECORD_SET, RECORD_LIST, RECORD_TYPES };

/* What servers, files and people call each type. */
extern const struct record_words {
    const char *name;                /* as TYPE gives it */
    const char *length, *read, *add; /* commands */
    const char *json, *json_form; /* the field of JSON Lines that holds it, and what that holds */
    const char *noun, *entry_noun;
    bool paired; /* an entry has a score or a value beside its name */
} record_types[RECORD_TYPES];

enum { LONGEST_NAME = 1 << 20 }; /* of a key, a field or a member, in Ordis */

/* A member, a field or an element. */
struct entry {
    struct slice name;
    struct slice value; /* in a hash */
    double score;       /* in a sorted set */
};

/* A string, or part of a collection. All that it points to is borrowed. */
struct record {
    enum record_type type;
    int database; /* 0 too if its source is a single database, whatever that one's number */
    struct slice key;
    struct slice value; /* of a string */
    const struct entry *entries;
    size_t entry_count;
    bool continued;   /* the entries join the collection; otherwise they replace the key */
    int64_t deadline; /* Unix milliseconds; 0 for none */
    int64_t lifetime; /* if it has no deadline: milliseconds from when it is written; 0 for ever */
    uint64_t line;    /* 0 if it is not from a file */
};

static inline bool entry_is_too_long(const struct entry *e, enum record_type type)
{
    return type != RECORD_LIST && e->name.len > LONGEST_NAME;
}

/* The first such entry, or NULL. */
const struct entry *record_find_too_long(const struct record *record);

/* Whether people would call a column or a field of deadlines so. */
static inline bool is_deadline_name(struct slice name)
{
    return slice_is(slice_take(name, 5), "expir") || slice_is(slice_take(name, 3), "ttl") ||
           slice_is(name, "pttl");
}

struct sink {
    void (*take)(void *context, const struct record *record);
    void *context;
};

/* Start zeroed. */
struct totals {
    uint64_t keys[RECORD_TYPES], entries[RECORD_TYPES], deadlines;
    uint64_t records;
    int lowest_database, highest_database;
};

void totals_add(struct totals *t, const struct record *record);
/* Such as "3 strings and 1 sorted set of 20 members (2 deadlines)". */
struct excerpt totals_text(const struct totals *t);

#endif
