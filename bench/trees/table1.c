/*
 * Reproduces Table I of Sen, Tarjan and Kim, "Deletion Without Rebalancing in Binary Search
 * Trees", beside the paper's own figures. docs/trees.md describes the five sequences.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/random.h"
#include "bench/trees/numbered.h"

enum { UNIVERSE = 1 << 13, WINDOW = 13, SAMPLE_INTERVAL = 8192, START = 1 << 16, FULL_SCALE = 26 };
enum sequence { RANDOM, QUEUE, WORKING_SET, STATIC_ZIPF, DYNAMIC_ZIPF, SEQUENCES };
enum column { ROTATIONS, UPDATES, AVERAGE_PATH, MAX_PATH, COLUMNS };
enum { TREES = 4 };

static const char *const tree_names[TREES] = {"red-black", "wavl", "relaxed-red-black", "ravl"};
static const char *const sequence_names[SEQUENCES] = {
    "random", "queue", "working-set", "static-zipf", "dynamic-zipf",
};

/* Counts are in millions. */
static const double paper[SEQUENCES][TREES][COLUMNS] = {
    [RANDOM] = {{26.44, 116.07, 10.47, 15.63},
                {29.55, 133.74, 10.39, 15.09},
                {11.45, 38.91, 11.30, 18.90},
                {14.32, 80.61, 11.11, 16.75}},
    [QUEUE] = {{50.32, 285.13, 11.38, 22.50},
               {50.33, 184.53, 11.20, 14.00},
               {33.56, 67.10, 11.94, 23.50},
               {33.55, 134.22, 11.38, 14.00}},
    [WORKING_SET] = {{41.71, 185.35, 10.51, 16.18},
                     {43.69, 159.69, 10.45, 15.35},
                     {22.38, 50.25, 11.61, 19.36},
                     {28.00, 119.92, 11.20, 16.64}},
    [STATIC_ZIPF] = {{25.24, 112.86, 10.41, 15.46},
                     {28.27, 130.93, 10.34, 15.05},
                     {10.78, 38.47, 12.73, 24.69},
                     {13.48, 78.03, 11.12, 17.68}},
    [DYNAMIC_ZIPF] = {{23.18, 103.47, 10.48, 15.66},
                      {26.04, 125.99, 10.40, 15.16},
                      {10.24, 37.83, 11.36, 18.86},
                      {12.66, 74.28, 11.11, 16.84}},
};

/* Says which key each operation toggles: deletes if it is present, else inserts. */
struct load {
    enum sequence sequence;
    struct random random;
    uint64_t window;               /* the working set's lowest key */
    double cumulative[UNIVERSE];   /* Zipf weights */
    uint16_t popularity[UNIVERSE]; /* keys, the most popular first */
};

static void load_init(struct load *l, enum sequence sequence, uint64_t seed)
{
    *l = (struct load){.sequence = sequence, .random = {seed}};
    double sum = 0;
    for (size_t i = 0; i < UNIVERSE; i++) {
        l->cumulative[i] = sum += pow((double)i + 1, -0.9346);
        l->popularity[i] = (uint16_t)i;
    }
}

static uint64_t draw_zipf(struct load *l)
{
    const double point = random_unit(&l->random) * l->cumulative[UNIVERSE - 1];
    size_t position = 0;
    for (size_t step = UNIVERSE / 2; step > 0; step /= 2)
        position += l->cumulative[position + step - 1] <= point ? step : 0;
    return l->popularity[position];
}

static void make_one_popular(struct load *l)
{
    const size_t position = random_below(&l->random, UNIVERSE);
    const uint16_t key = l->popularity[position];
    memmove(l->popularity + 1, l->popularity, position * sizeof key);
    l->popularity[0] = key;
}

static uint64_t load_key(struct load *l, uint64_t operation)
{
    switch (l->sequence) {
    case QUEUE: /* fill, then delete the least and insert a greatest by turns */
        if (operation < UNIVERSE)
            return operation;
        return (operation - UNIVERSE) / 2 + operation % 2 * UNIVERSE;
    case WORKING_SET:
        if (operation % WINDOW == 0)
            l->window = random_below(&l->random, UNIVERSE - WINDOW + 1);
        return l->window + operation % WINDOW;
    case DYNAMIC_ZIPF:
        make_one_popular(l);
        return draw_zipf(l);
    case STATIC_ZIPF:
        return draw_zipf(l);
    default:
        return random_below(&l->random, UNIVERSE);
    }
}

/* One sequence, run on all four trees at once. */
struct trial {
    struct load load;
    bool present[UNIVERSE]; /* a queue's keys take these places in rotation */
    struct tree *trees[TREES];
    struct random sampler;
    uint64_t done, next_sample, samples;
    double (*ours)[COLUMNS];
};

static void sample_paths(struct trial *r)
{
    r->next_sample += 1 + random_below(&r->sampler, 2 * SAMPLE_INTERVAL);
    r->samples++;
    for (size_t t = 0; t < TREES; t++) {
        const struct tree_stats stats = tree_stats(r->trees[t]);
        r->ours[t][AVERAGE_PATH] += stats.average_depth;
        r->ours[t][MAX_PATH] += (double)stats.height + 1; /* in nodes, which fits the paper best */
    }
}

/* Runs `count` more operations, and books their cost as if there had been `stand_for`. */
static void advance(struct trial *r, uint64_t count, uint64_t stand_for)
{
    struct tree_stats before[TREES];
    for (size_t t = 0; t < TREES; t++)
        before[t] = tree_stats(r->trees[t]);
    for (const uint64_t end = r->done + count; r->done < end; r->done++) {
        const uint64_t key = load_key(&r->load, r->done);
        const bool insert = r->present[key % UNIVERSE] ^= true;
        for (size_t t = 0; t < TREES; t++)
            (insert ? numbered_insert : numbered_delete)(r->trees[t], key);
        if (r->done == r->next_sample)
            sample_paths(r);
    }
    const double weight = (double)stand_for / (double)count / 1e6;
    for (size_t t = 0; t < TREES; t++) {
        const struct tree_stats after = tree_stats(r->trees[t]);
        r->ours[t][ROTATIONS] += weight * (double)(after.rotations - before[t].rotations);
        r->ours[t][UPDATES] += weight * (double)(after.balance_updates - before[t].balance_updates);
    }
}

/* A short run is scaled to the paper's length, all but the start, in which the trees fill. */
static void run(enum sequence sequence, unsigned scale, uint64_t seed, double ours[TREES][COLUMNS])
{
    struct trial r = {.sampler = {~seed}, .next_sample = SAMPLE_INTERVAL, .ours = ours};
    struct heap heap = {0};
    const struct tree_options options = {.heap = &heap, .rebuild = TREE_REBUILD_OFF};
    load_init(&r.load, sequence, seed);
    for (size_t t = 0; t < TREES; t++)
        r.trees[t] = numbered_new(tree_names[t], options);
    advance(&r, START, START);
    advance(&r, (1U << scale) - START, (1U << FULL_SCALE) - START);
    for (size_t t = 0; t < TREES; t++) {
        ours[t][AVERAGE_PATH] /= (double)r.samples;
        ours[t][MAX_PATH] /= (double)r.samples;
        numbered_free(r.trees[t]);
    }
    heap_fini(&heap);
}

/* Prints a row for each tree. */
static void report(enum sequence sequence, unsigned scale, uint64_t seed)
{
    double ours[TREES][COLUMNS] = {0};
    run(sequence, scale, seed, ours);
    for (size_t t = 0; t < TREES; t++) {
        printf("%-13s%-18s", sequence_names[sequence], tree_names[t]);
        for (enum column c = 0; c < COLUMNS; c++) {
            const double theirs = paper[sequence][t][c], error = ours[t][c] / theirs - 1;
            printf(" %7.2f %6.2f %+6.2f%% ", theirs, ours[t][c], 100 * error);
        }
        putchar('\n');
    }
    fflush(stdout);
}

static _Noreturn void usage(void)
{
    errx(EXIT_TROUBLE, "usage: table1 [-n LOG2_OPERATIONS] [-s SEED] "
                       "[random|queue|working-set|static-zipf|dynamic-zipf]");
}

int main(int argc, char **argv)
{
    unsigned scale = FULL_SCALE;
    uint64_t seed = 1;
    for (int letter; (letter = getopt(argc, argv, "n:s:")) != -1;) {
        if (letter == 'n')
            scale = (unsigned)option_between(letter, optarg, 17, FULL_SCALE);
        else if (letter == 's')
            seed = option_between(letter, optarg, 0, UINT32_MAX);
        else
            usage();
    }
    enum sequence first = 0, end = SEQUENCES;
    if (optind < argc) {
        while (first < SEQUENCES && strcmp(argv[optind], sequence_names[first]) != 0)
            first++;
        if (first == SEQUENCES || optind + 1 < argc)
            usage();
        end = first + 1;
    }

    printf("%-33s%-24s%-24s%-24s%s\n", "# paper, ours, difference:", "rotations (millions)",
           "balance updates (m.)", "average path (edges)", "maximum path (nodes)");
    for (enum sequence s = first; s < end; s++)
        report(s, scale, seed);
    if (scale < FULL_SCALE)
        puts("# Counts are scaled up. The relaxed trees' paths settle only in a full run.");
    return 0;
}
