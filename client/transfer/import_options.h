/* The command line of ordis-cli import. */
#ifndef ORDIS_CLIENT_TRANSFER_IMPORT_OPTIONS_H
#define ORDIS_CLIENT_TRANSFER_IMPORT_OPTIONS_H

#include "client/endpoint.h"
#include "client/transfer/table_options.h"

struct import_options {
    const char *source;
    enum { FORMAT_UNKNOWN, FORMAT_CSV, FORMAT_JSON } format;
    const char *encoding;
    bool skip_bad, dry_run, force;
    int64_t lifetime;  /* in milliseconds; 0 for none */
    int from_database; /* the only one to take from the file; -1 for all */
    struct table_options table;
    const char *file_flag, *table_flag; /* the name of one that was given, of each kind */
};

/* Ends the program on --help or a mistake. */
void import_options_init(struct import_options *o, struct endpoint *server, int argc, char *argv[]);

#endif
