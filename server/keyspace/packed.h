/*
 * A small sorted set as one run of bytes: its entries from end to end, in order.
 *
 *     | score's form | member's form | member | score |
 *
 *     "ada" 7           07  06  'a' 'd' 'a'
 *     "1815" 19.99      92  05  0e 2e        9c 2c
 *
 * The score's form is the score itself, if that is whole and from 0 to 127. Otherwise it says what
 * kind of number follows the member, and in how many bytes. The member's form is twice its length,
 * plus one if the member is an integer's text and is kept as that integer. From 128 on it takes two
 * bytes.
 */
#ifndef ORDIS_SERVER_KEYSPACE_PACKED_H
#define ORDIS_SERVER_KEYSPACE_PACKED_H

#include "base/number.h"

enum {
    PACKED_MEMBERS_MAX = 128,
    PACKED_ENTRY_OVERHEAD = 11, /* at most */
    PACKED_BYTES_MAX = PACKED_MEMBERS_MAX * (64 + PACKED_ENTRY_OVERHEAD),
};

/* Not to be copied: member may point into it. */
struct packed_entry {
    struct slice member;
    double score;
    char digits[NUMBER_TEXT_MAX];
};

/* Entries are known by their offsets. The first is at 0, and packed.len is the end. */
size_t packed_next(struct slice packed, size_t at);
size_t packed_count(struct slice packed);
void packed_read(struct slice packed, size_t at, struct packed_entry *e);
double packed_score(struct slice packed, size_t at);

/* A member's entry, or the end. */
size_t packed_find(struct slice packed, struct slice member);
/* The first entry that is not below this pair, or if `past_equal` is above it; and its rank. */
size_t packed_seek(struct slice packed, double score, struct slice member, bool past_equal,
                   size_t *rank);

/* For a member of up to PACKED_BYTES_MAX. Returns the entry, written at `to`. */
struct slice packed_write(char *to, double score, struct slice member);

/* NULL, or what is wrong with it. */
const char *packed_check(struct slice packed);

#endif
