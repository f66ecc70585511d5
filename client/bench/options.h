/* The command line of ordis-bench. */
#ifndef ORDIS_CLIENT_BENCH_OPTIONS_H
#define ORDIS_CLIENT_BENCH_OPTIONS_H

#include "client/bench/keys.h"
#include "client/endpoint.h"

enum order_kind { ORDER_UNIFORM, ORDER_ZIPF, ORDER_ASCENDING, ORDER_SHUFFLED };

struct options {
    struct endpoint server;
    uint32_t connections, pipeline;
    uint64_t requests; /* the run ends at whichever limit comes first */
    double seconds;
    bool in_turn;         /* or a mix is drawn at random */
    const char *expected; /* the integer that every reply must be, or NULL; borrowed from argv */

    uint32_t first_key, keys;
    enum shape shape;
    const char *word_file;
    enum order_kind order;
    double skew;
    uint32_t value_min, value_max;
    uint64_t seed;

    bool json;
    char *const *commands; /* borrowed from argv */
    size_t command_count;
};

/* Ends the program on --help, --version or a mistake. */
void options_init(struct options *o, int argc, char *argv[]);
void options_fini(struct options *o);

#endif
