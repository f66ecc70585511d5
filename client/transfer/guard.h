/* An apostrophe in front of a cell keeps a spreadsheet from running it as a formula. */
#ifndef ORDIS_CLIENT_TRANSFER_GUARD_H
#define ORDIS_CLIENT_TRANSFER_GUARD_H

#include "base/slice.h"

/* True also for a cell that looks guarded already, so that guarding can be undone. */
bool guard_needed(struct slice cell);

static inline bool guard_present(struct slice cell)
{
    return slice_starts_with(cell, SLICE("'")) && guard_needed(slice_skip(cell, 1));
}

#endif
