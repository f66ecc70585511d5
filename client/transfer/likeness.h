/* Whether a row is like the rows below it, as data is and a header is not. */
#ifndef ORDIS_CLIENT_TRANSFER_LIKENESS_H
#define ORDIS_CLIENT_TRANSFER_LIKENESS_H

#include "client/transfer/sample.h"

/* Such as a word above numbers, dates or addresses, or small letters above capitals. */
bool row_is_unlike_those_below(const struct sample *s, const struct row *row);
/* Whether it has what names hardly have, such as a number, where the rows from `below` on do. */
bool row_is_like(const struct sample *s, const struct row *row, const struct row *below);

#endif
