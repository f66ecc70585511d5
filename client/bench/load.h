/*
 * The run itself. Each connection writes a batch, reads until all of it is answered, and writes
 * the next. A request's latency runs from the write of its batch to the read of its reply.
 */
#ifndef ORDIS_CLIENT_BENCH_LOAD_H
#define ORDIS_CLIENT_BENCH_LOAD_H

#include "client/bench/histogram.h"
#include "client/bench/workload.h"
#include "client/skim.h"

struct outcome {
    struct tally tally;
    uint64_t reply_bytes;
    struct histogram latency; /* nanoseconds */
    double seconds;
    double own_cpu, server_cpu; /* seconds; the server's is NAN if its INFO does not say */
};

/* Ends the program on an error reply or a lost connection. *outcome starts zeroed. */
void load_run(const struct options *options, struct workload *workload, struct outcome *outcome);

#endif
