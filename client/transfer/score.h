/* Numbers as spreadsheets write them: 1234.5, 1,234.5, 1.234,5, 1 234,5, 1.2E+3. */
#ifndef ORDIS_CLIENT_TRANSFER_SCORE_H
#define ORDIS_CLIENT_TRANSFER_SCORE_H

#include "base/slice.h"

enum decimal_mark { DECIMAL_UNKNOWN, DECIMAL_POINT, DECIMAL_COMMA };

/* The other mark, a space or an apostrophe may group thousands, in threes only. */
bool score_parse(struct slice text, enum decimal_mark mark, double *score);
/* Whether text is a number under either mark. */
bool score_is_number(struct slice text);

#endif
