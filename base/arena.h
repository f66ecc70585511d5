/*
 * Blocks of any size, whose memory goes back to the system a step at a time. glibc's malloc gives
 * it back only in one long pause, and jemalloc's size classes add a quarter to a value of 1 or 4
 * KiB. One thread only.
 */
#ifndef ORDIS_BASE_ARENA_H
#define ORDIS_BASE_ARENA_H

#include <stdbool.h>
#include <stddef.h>

struct arena;

/* NULL without memory. */
struct arena *arena_new(void);
/* Every block must have been released. */
void arena_free(struct arena *a);

/* As realloc and free. A block is aligned to 16 bytes. */
void *arena_resize(struct arena *a, void *block, size_t size);
void arena_release(struct arena *a, void *block);
/* With its header. */
size_t arena_block_size(const void *block);

/* Call this at intervals. Free memory that nobody needed for a whole one becomes surplus. */
void arena_age(struct arena *a);
/* Returns a little of the surplus to the system. False once there is none. */
bool arena_trim(struct arena *a);

#endif
