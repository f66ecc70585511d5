/* A file of JSON objects as records: those of export, or any with their writer's own fields. */
#ifndef ORDIS_CLIENT_TRANSFER_OBJECTS_H
#define ORDIS_CLIENT_TRANSFER_OBJECTS_H

#include "client/transfer/shaper.h"

struct objects {
    bool are_records;
    /* Otherwise each is taken as a row. */
    struct row known; /* the names of the fields that the first objects have */
    struct columns columns;
    struct shaper shaper;
    struct row names, cells; /* of the object in hand, less its nulls */
    struct buffer compact;
    struct witness deadline, database; /* fields that a record would have had heeded */
};

/* Says what it found. Ends the program, naming the flag to give, rather than guess. */
void objects_init(struct objects *o, struct input *in, const struct table_options *options);
void objects_fini(struct objects *o);
void objects_read(struct objects *o, struct reading *r);

#endif
