/* ordis-bench: a load generator that costs less than the server it measures. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "client/bench/load.h"
#include "client/program.h"

static const struct {
    const char *name;
    double share;
} quantiles[] = {{"p50", 0.5}, {"p99", 0.99}, {"p99.9", 0.999}, {"max", 1}};

static double latency_us(const struct outcome *o, size_t i)
{
    return (double)histogram_quantile(&o->latency, quantiles[i].share) / 1e3;
}

static double ns_each(const struct outcome *o, double seconds)
{
    return seconds * 1e9 / (double)o->tally.replies;
}

static void print_json(const struct outcome *o)
{
    const struct tally *t = &o->tally;
    printf("{\"requests\": %" PRIu64 ", \"seconds\": %.6f, \"per_second\": %.1f, ", t->replies,
           o->seconds, (double)t->replies / o->seconds);
    printf("\"nils\": %" PRIu64 ", \"empty_arrays\": %" PRIu64 ", ", t->nils, t->empty_arrays);
    printf("\"reply_bytes\": %" PRIu64 ", ", o->reply_bytes);
    for (size_t i = 0; i < COUNT_OF(quantiles); i++)
        printf("\"%s_us\": %.3f, ", quantiles[i].name, latency_us(o, i));
    if (isnan(o->server_cpu))
        printf("\"server_cpu_ns\": null, ");
    else
        printf("\"server_cpu_ns\": %.1f, ", ns_each(o, o->server_cpu));
    printf("\"own_cpu_ns\": %.1f}\n", ns_each(o, o->own_cpu));
}

static void print_cpu(const struct outcome *o, const char *whose, double seconds)
{
    if (isnan(seconds))
        printf("%-12sunknown: INFO does not give it\n", whose);
    else
        printf("%-12s%.0f ns a request, %.0f%% of a core\n", whose, ns_each(o, seconds),
               100 * seconds / o->seconds);
}

static void print_text(const struct outcome *o)
{
    const struct tally *t = &o->tally;
    printf("throughput  %.0f requests a second (%" PRIu64 " in %.2f s)\n",
           (double)t->replies / o->seconds, t->replies, o->seconds);
    printf("latency   ");
    for (size_t i = 0; i < COUNT_OF(quantiles); i++)
        printf("  %s %.3f ms", quantiles[i].name, latency_us(o, i) / 1e3);
    printf("\n");
    print_cpu(o, "server CPU", o->server_cpu);
    print_cpu(o, "own CPU", o->own_cpu);
    if (t->nils > 0 || t->empty_arrays > 0)
        printf("misses      %" PRIu64 " nil, %" PRIu64 " empty: are the keys loaded?\n", t->nils,
               t->empty_arrays);
}

int main(int argc, char *argv[])
{
    static struct outcome outcome;
    struct options options;
    struct workload workload;

    program_init();
    options_init(&options, argc, argv);
    workload_init(&workload, &options);
    load_run(&options, &workload, &outcome);
    (options.json ? print_json : print_text)(&outcome);
    workload_fini(&workload);
    options_fini(&options);
    return program_finish(EXIT_SUCCESS);
}
