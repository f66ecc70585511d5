/* The values in a file of JSON: one a line, the elements of an array, or objects that take several
 * lines. */
#ifndef ORDIS_CLIENT_TRANSFER_JSON_VALUES_H
#define ORDIS_CLIENT_TRANSFER_JSON_VALUES_H

#include "client/transfer/input.h"

enum json_form { JSON_FORM_LINES, JSON_FORM_ARRAY, JSON_FORM_OBJECTS };

struct json_values {
    struct input *in;
    enum json_form form;
};

/* Whether a file that starts so is JSON of one of those forms. */
bool json_starts(struct slice head);

/* Rewinds the input. Unless it is in lines, its `line` and messages will count objects. */
void json_values_init(struct json_values *v, struct input *in);
/* The text, which may not be valid, lasts until the next call. A broken array ends the program. */
bool json_values_next(struct json_values *v, struct slice *text);

#endif
