#include "server/keyspace/dataset.h"

#include <stdlib.h>

#include "server/keyspace/internal.h"
#include "server/keyspace/type.h"

/* ---- Garbage ---- */

void keyspace_sweep_later(struct keyspace *ks)
{
    if (ks->is_unswept)
        return;
    ks->is_unswept = true;
    ks->next_unswept = ks->dataset->unswept;
    ks->dataset->unswept = ks;
}

void collection_sweep_later(struct dataset *d, struct collection *collection)
{
    if (collection->is_unswept)
        return;
    collection->is_unswept = true;
    collection->next_unswept = d->unswept_collections;
    d->unswept_collections = collection;
}

static bool sweep_keyspaces(struct dataset *d, size_t budget)
{
    for (struct keyspace *ks; (ks = d->unswept); d->unswept = ks->next_unswept) {
        if (tree_sweep(ks->keys, budget) || tree_sweep(ks->hidden, budget))
            return true;
        ks->is_unswept = false;
    }
    return false;
}

static bool sweep_collections(struct dataset *d, size_t budget)
{
    enum { STEP = 256 };
    for (size_t spent = 0; d->unswept_collections && spent < budget; spent += STEP) {
        struct collection *const first = d->unswept_collections, *const next = first->next_unswept;
        const bool lives_on = first->object.references > 0;
        if (value_types[first->type]->free(d->options.heap, &first->object, STEP))
            continue;
        d->unswept_collections = next;
        if (lives_on)
            first->is_unswept = false;
    }
    return d->unswept_collections != NULL;
}

bool dataset_sweep(struct dataset *d, size_t budget)
{
    return sweep_keyspaces(d, budget) || sweep_collections(d, budget);
}

/* ---- Beginning and end ---- */

struct dataset *dataset_new(size_t databases, const struct tree_options *options,
                            const struct clock *clock, struct heap *work)
{
    struct dataset *d = calloc(1, sizeof *d);
    if (!d)
        return NULL;
    d->options = *options;
    d->clock = clock;
    d->work = d->retracking.from.heap = work;
    TAILQ_INIT(&d->timed);
    if (dataset_grow(d, databases))
        return d;
    dataset_free(d);
    return NULL;
}

bool dataset_grow(struct dataset *d, size_t databases)
{
    assert(databases <= DATABASES_MAX);
    for (; d->count < databases; d->count++)
        if (!(d->databases[d->count] = keyspace_new(d, d->count)))
            return false;
    return true;
}

void dataset_free(struct dataset *d)
{
    if (!d)
        return;
    for (size_t i = 0; i < d->count; i++)
        keyspace_free(d->databases[i]);
    sweep_collections(d, SIZE_MAX);
    buffer_fini(&d->retracking.from);
    free(d);
}

/* ---- All databases ---- */

void dataset_observe(struct dataset *d, dataset_observer *observer, void *context)
{
    d->observer = observer;
    d->observer_context = context;
}

void dataset_flush(struct dataset *d)
{
    for (size_t i = 0; i < d->count; i++)
        keyspace_flush(d->databases[i]);
}

/* Each goes to the back of the queue after its turn, unless it has nothing left to expire. */
size_t dataset_reap(struct dataset *d, size_t budget)
{
    const struct keyspace *const last = TAILQ_LAST(&d->timed, keyspace_queue);
    size_t spent = 0;
    for (struct keyspace *ks = NULL; ks != last && spent < budget;) {
        ks = TAILQ_FIRST(&d->timed);
        spent += keyspace_reap(ks, budget - spent);
        TAILQ_REMOVE(&d->timed, ks, in_timed);
        ks->is_timed = tree_timing(ks->keys).count > 0 || ks->hidden_latest != NO_DEADLINE;
        if (ks->is_timed)
            TAILQ_INSERT_TAIL(&d->timed, ks, in_timed);
    }
    return spent;
}

size_t dataset_databases_used(const struct dataset *d)
{
    size_t used = d->count;
    while (used > 0 && keyspace_is_empty(d->databases[used - 1]))
        used--;
    return used;
}

size_t dataset_size(const struct dataset *d)
{
    size_t keys = 0;
    for (size_t i = 0; i < d->count; i++)
        keys += keyspace_size(d->databases[i]);
    return keys;
}

bool dataset_has_hidden(const struct dataset *d)
{
    for (size_t i = 0; i < d->count; i++)
        if (tree_size(d->databases[i]->hidden) > 0)
            return true;
    return false;
}

bool dataset_is_overdue(const struct dataset *d)
{
    const struct keyspace *ks;
    TAILQ_FOREACH (ks, &d->timed, in_timed)
        if (keyspace_is_overdue(ks))
            return true;
    return false;
}

const char *dataset_check(const struct dataset *d)
{
    const char *fault = NULL;
    for (size_t i = 0; i < d->count && !fault; i++)
        fault = keyspace_check(d->databases[i]);
    return fault;
}
