/* All the data: a keyspace for each numbered database, and what those share. */
#ifndef ORDIS_SERVER_KEYSPACE_DATASET_H
#define ORDIS_SERVER_KEYSPACE_DATASET_H

#include <sys/queue.h>

#include "server/keyspace/keyspace.h"

/* The effect and its slices last only as long as the call. */
typedef void dataset_observer(void *context, struct keyspace *ks, const struct effect *effect);

/* What happens to a key without a command's saying so. */
enum key_event { KEY_NEW, KEY_EXPIRED, KEY_EVICTED };

typedef void dataset_listener(void *context, const struct keyspace *ks, enum key_event event,
                              struct slice key);

/* A pass over all keys, which gives each the kind of usage that is now tracked. */
struct retracking {
    bool is_due;
    size_t database;
    struct buffer from; /* the key at which it goes on */
};

/* Each only ever goes up, unless the owner sets it. */
struct dataset_counts {
    uint64_t changes, expired, evicted;
    size_t deadlines_set, scores_set;
};

struct dataset {
    struct dataset_counts counts;
    /*
     * A replica may not delete an expired key, for its primary may just have renewed it. If the
     * owner sets this, such keys are put aside, from where an effect or the clock can bring them
     * back. Otherwise reaping deletes those whose deadline has still passed.
     */
    bool hiding;
    dataset_listener *listener; /* the owner's to set. It gets the observer's context. */
    struct tracking tracking;   /* see dataset_track */
    size_t count;               /* of databases */

    /* The rest is the keyspace's own. */
    struct tree_options options;
    const struct clock *clock;
    struct heap *work;
    dataset_observer *observer;
    void *observer_context;
    struct keyspace *unswept;                   /* those whose trees may have garbage */
    struct collection *unswept_collections;     /* those that are garbage, or have some */
    TAILQ_HEAD(keyspace_queue, keyspace) timed; /* those that may have deadlines, or hidden keys */
    LIST_HEAD(, zset_trees) unpurged;           /* sorted sets that may have stale entries */
    struct retracking retracking;
    struct keyspace *databases[DATABASES_MAX];
    char place[SCORE_BYTES + KEY_MAX]; /* for one lookup in such a set */
};

/*
 * NULL without memory. Keys expire by the clock as it was last read. `work` is for memory that
 * holds no data, and must not count as such.
 */
struct dataset *dataset_new(size_t databases, const struct tree_options *options,
                            const struct clock *clock, struct heap *work);
void dataset_free(struct dataset *d);
/* To at least that many databases. False without memory. */
bool dataset_grow(struct dataset *d, size_t databases);

static inline struct keyspace *dataset_database(const struct dataset *d, size_t number)
{
    return d->databases[number];
}

/* There is one observer, or with NULL none. */
void dataset_observe(struct dataset *d, dataset_observer *observer, void *context);

void dataset_flush(struct dataset *d);
/* Frees about `budget` entries of what was deleted in bulk. True while more remain. */
bool dataset_sweep(struct dataset *d, size_t budget);
/*
 * The same for the stale entries of sorted sets; and for two more with each score that has been set
 * since the last call, so that it outruns any load. Not from inside a command.
 */
bool dataset_purge(struct dataset *d, size_t budget);
/* keyspace_reap, for the databases in turn. */
size_t dataset_reap(struct dataset *d, size_t budget);

/* Keys that are written get such a usage from now on, and the others by dataset_retrack. */
void dataset_track(struct dataset *d, struct tracking tracking);
/* Goes on through about `budget` keys. True while more remain. */
bool dataset_retrack(struct dataset *d, size_t budget);

/* One more than the number of the last database that has a key, hidden or not. */
size_t dataset_databases_used(const struct dataset *d);
bool dataset_has_hidden(const struct dataset *d);
/* Each is its keyspace_ namesake, over all databases. */
size_t dataset_size(const struct dataset *d);
bool dataset_is_overdue(const struct dataset *d);
const char *dataset_check(const struct dataset *d);

#endif
