/*
 * A history is the stream of effects that made a server's data, and an offset counts its bytes. Two
 * servers at the same offset of the same history hold the same data.
 *
 * Only one primary, in one run, ever adds to a history. So a promotion or a restart begins a new
 * one, which continues its parent from the offset reached.
 */
#ifndef ORDIS_SERVER_CODEC_HISTORY_H
#define ORDIS_SERVER_CODEC_HISTORY_H

#include "base/slice.h"
#include "server/system/limits.h"

/* ID_LENGTH hex digits. */
struct history_id {
    char text[ID_LENGTH + 1];
};

/* All zeros. */
extern const struct history_id NO_HISTORY;

bool history_id_parse(struct history_id *id, struct slice text);

static inline bool history_id_equal(const struct history_id *a, const struct history_id *b)
{
    return memcmp(a->text, b->text, ID_LENGTH) == 0;
}

enum { ANCESTORS_MAX = 8 };

struct history {
    struct history_id id;
    /* Shared by all that descend from one primary's data, by copies too. NO_HISTORY if unknown. */
    struct history_id origin;
    size_t ancestor_count;
    struct ancestor {
        struct history_id id;
        uint64_t end;
    } ancestors[ANCESTORS_MAX]; /* the parent first */
};

/* It goes on from that offset under another id. */
void history_continue(struct history *h, const struct history_id *id, uint64_t offset);
/* Whether that much of history `id` is the start of h, if h has come so far. */
bool history_includes(const struct history *h, const struct history_id *id, uint64_t offset);

/* ---- As the payload of a FRAME_HISTORY ---- */

enum {
    HISTORY_PLACE_BYTES = ID_LENGTH + 8,
    HISTORY_BYTES_MAX = ID_LENGTH + HISTORY_PLACE_BYTES * (1 + ANCESTORS_MAX),
};

struct slice history_encode(char to[HISTORY_BYTES_MAX], const struct history *h, uint64_t offset);
bool history_decode(struct slice bytes, struct history *h, uint64_t *offset);

#endif
