/*
 * Going through a tree a slice at a time, while it changes. Every key that is there throughout is
 * visited once. Keys that arrive meanwhile may be left out, and must be if the traversal is to end:
 * a queue grows as fast as it is read.
 *
 * So a bookmark remembers gaps that it has seen to be empty, and whatever turns up in those is
 * skipped. It has the gap after the last key that shares each prefix of its own key:
 *
 *     keys        job:108   job:109   job:110   job:111   user:ada   user:bob
 *     bookmark    ^^^^^^^
 *     gaps               ^         ^                   ^                     ^
 *     prefix         job:108    job:10                 j                 (none)
 *
 * Ascending keys always come to share a longer prefix with the bookmark than with the key that
 * follows them, and from then on they fall into one of these.
 */
#ifndef ORDIS_SERVER_KEYSPACE_TRAVERSAL_H
#define ORDIS_SERVER_KEYSPACE_TRAVERSAL_H

#include "base/buffer.h"
#include "trees/tree.h"

/* Where a traversal stands between its slices. Both are plain bytes, which may be stored. */
struct bookmark {
    struct buffer key;  /* to go on from. It may be moved forward. */
    struct buffer gaps; /* a stack, with the nearest on top */
};

/* Each leaves it at the start. */
void bookmark_init(struct bookmark *b, struct heap *heap);
void bookmark_rewind(struct bookmark *b);
void bookmark_fini(struct bookmark *b);

enum { TRAVERSAL_TREES = 2 };

/* One slice, during which the trees must not change. Not to be copied. */
struct traversal {
    struct tree_cursor *at; /* the entry at hand, or NULL at the end */
    struct bookmark *bookmark;
    const struct tree *trees[TRAVERSAL_TREES];
    struct tree_cursor cursors[TRAVERSAL_TREES];
    bool more[TRAVERSAL_TREES];
};

/* `other` may be NULL. If not, keys may move between the two, which are gone through as one. */
void traversal_resume(struct traversal *t, struct bookmark *b, const struct tree *tree,
                      const struct tree *other);
void traversal_step(struct traversal *t);
/* Moves the bookmark to t->at, with at most `room` bytes of gaps. False without memory. */
bool traversal_pause(struct traversal *t, size_t room);

#endif
