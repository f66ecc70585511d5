#include "client/transfer/repeats.h"

#include <stdlib.h>
#include <unistd.h>

#include "base/random.h"
#include "client/program.h"
#include "client/transfer/scratch.h"

struct sighting {
    uint64_t hash, line;
};

enum { BLOCK_SIGHTINGS = 1024, BLOCK_BYTES = BLOCK_SIGHTINGS * sizeof(struct sighting) };

/* The last sighting of each hash in one bin. Open addressing; line 0 marks a free slot. */
struct seen {
    struct sighting *slots;
    size_t capacity, count;
};

void repeats_init(struct repeats *r)
{
    *r = (struct repeats){.scratch = -1};
    for (size_t i = 0; i < REPEAT_BINS; i++)
        r->bins[i] = (struct bin){new_buffer(), new_buffer()};
}

void repeats_fini(struct repeats *r)
{
    for (size_t i = 0; i < REPEAT_BINS; i++) {
        buffer_fini(&r->bins[i].held);
        buffer_fini(&r->bins[i].spilled);
    }
    if (r->scratch >= 0)
        close(r->scratch);
}

static uint64_t hash_of(int database, struct slice key)
{
    uint64_t hash = random_next(&(struct random){(uint64_t)database << 32 ^ key.len});
    for (; key.len > 0; key = slice_skip(key, sizeof hash)) {
        char word[sizeof hash] = {0};
        copy_bytes(word, key.ptr, min_size(key.len, sizeof word));
        hash = random_next(&(struct random){hash ^ load_be64(word)});
    }
    return hash;
}

void repeats_add(struct repeats *r, int database, struct slice key, uint64_t line)
{
    const struct sighting sighting = {hash_of(database, key), line};
    struct bin *bin = &r->bins[sighting.hash % REPEAT_BINS];
    buffer_append(&bin->held, (struct slice){(const char *)&sighting, sizeof sighting});
    if (buffer_length(&bin->held) < BLOCK_BYTES)
        return;
    if (r->scratch < 0)
        r->scratch = scratch_open();
    scratch_append(r->scratch, contents(&bin->held));
    buffer_truncate(&bin->held, 0);
    buffer_append(&bin->spilled, (struct slice){(const char *)&r->scratch_size, sizeof(uint64_t)});
    r->scratch_size += BLOCK_BYTES;
}

static struct sighting *slot_for(const struct seen *s, uint64_t hash)
{
    size_t at = hash / REPEAT_BINS & (s->capacity - 1);
    while (s->slots[at].line && s->slots[at].hash != hash)
        at = (at + 1) & (s->capacity - 1);
    return &s->slots[at];
}

static void grow(struct seen *s)
{
    const struct seen old = *s;
    s->capacity *= 2;
    s->slots = must_calloc(s->capacity, sizeof *s->slots);
    for (size_t i = 0; i < old.capacity; i++)
        if (old.slots[i].line)
            *slot_for(s, old.slots[i].hash) = old.slots[i];
    free(old.slots);
}

static void note(struct repeats *r, struct repeat repeat)
{
    size_t at = min_size(r->count++, REPEATS_NAMED);
    for (; at > 0 && r->first[at - 1].line > repeat.line; at--)
        if (at < REPEATS_NAMED)
            r->first[at] = r->first[at - 1];
    if (at < REPEATS_NAMED)
        r->first[at] = repeat;
}

static void search(struct repeats *r, struct seen *s, const struct sighting *block, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct sighting *slot = slot_for(s, block[i].hash);
        if (slot->line)
            note(r, (struct repeat){block[i].line, slot->line});
        s->count += !slot->line;
        *slot = block[i];
        if (s->count > s->capacity / 2)
            grow(s);
    }
}

void repeats_find(struct repeats *r)
{
    struct seen s = {must_calloc(2, sizeof *s.slots), .capacity = 2};
    for (const struct bin *bin = r->bins; bin < r->bins + REPEAT_BINS; bin++) {
        struct sighting block[BLOCK_SIGHTINGS];
        const struct slice offsets = contents(&bin->spilled), held = contents(&bin->held);
        for (size_t i = 0; i < offsets.len / sizeof(uint64_t); i++) {
            scratch_read(r->scratch, block, BLOCK_BYTES, ((const uint64_t *)offsets.ptr)[i]);
            search(r, &s, block, BLOCK_SIGHTINGS);
        }
        memcpy(block, held.ptr, held.len);
        search(r, &s, block, held.len / sizeof *block);
        memset(s.slots, 0, s.capacity * sizeof *s.slots);
        s.count = 0;
    }
    free(s.slots);
}
