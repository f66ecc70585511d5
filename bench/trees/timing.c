/*
 * Times every tree, without a server, on keys of 16 bytes with values of 32.
 *
 * In each round every tree has a new process, so that none inherits another's heap. On a shared
 * machine the cost of a cache miss drifts within a second, which is less than one tree's run. So
 * the processes all live at once, and take turns of some milliseconds on one core.
 */
#include <assert.h>
#include <math.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "base/random.h"
#include "bench/trees/numbered.h"

enum { KEY_BYTES = 16, SCAN_KEYS = 100, MAX_ROUNDS = 15, MAX_ENTRANTS = 32 };
/* Operations in a turn: enough that refilling the caches is a small part of it. */
enum { SHORT_TURN = 20000, LONG_TURN = 50000 };
enum figure { INSERT, GET, BATCH_GET, BATCH_SELECT, SCAN, DELETE, QUEUE, BYTES, DEPTH, FIGURES };

static const char *const headings[FIGURES] = {
    "insert", "get", "get-32", "sel-32", "scan", "delete", "queue", "bytes", "depth",
};
static const struct tree_value value = {{"0123456789abcdef0123456789abcdef", 32}, 0};

struct entrant {
    char name[48];
    struct tree_options options;
    double figures[FIGURES][MAX_ROUNDS];
    float *pauses; /* for each update, the least time that it took in any round */
    pid_t process;
    int parent_end, child_end; /* of a socket, over which a byte hands the turn to the other */
};

struct timing {
    size_t keys, rounds;
    char (*ascending)[KEY_BYTES], (*shuffled)[KEY_BYTES], (*reshuffled)[KEY_BYTES];
    struct entrant entrants[MAX_ENTRANTS];
    size_t entrant_count;
};

/* Zeroed, and written through by child processes. */
static void *shared(size_t bytes)
{
    void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED)
        err(EXIT_TROUBLE, "mmap");
    return memory;
}

static double now_ns(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    return (double)time.tv_sec * 1e9 + (double)time.tv_nsec;
}

static void expect(bool right)
{
    if (!right)
        errx(EXIT_TROUBLE, "a tree gave a wrong answer, or memory ran out");
}

static struct slice key_at(const char *bytes)
{
    return (struct slice){bytes, KEY_BYTES};
}

/* "key:000000000000" and up; with a seed, in random order. */
static void *make_keys(size_t count, uint64_t seed)
{
    char(*keys)[KEY_BYTES] = calloc(count, KEY_BYTES);
    expect(keys != NULL);
    struct random random = {seed};
    for (size_t i = 0; i < count; i++) {
        char text[NUMBER_TEXT_MAX];
        snprintf(text, sizeof text, "key:%012zu", i);
        const size_t place = seed ? random_below(&random, i + 1) : i;
        memmove(keys[i], keys[place], KEY_BYTES);
        memcpy(keys[place], text, KEY_BYTES);
    }
    return keys;
}

/* ---- Turns ---- */

/* False if the other end has exited. */
static bool await_turn(int end)
{
    char byte;
    return read(end, &byte, 1) == 1;
}

/* Lets the other end run, and waits until it hands the turn back or exits. */
static bool hand_over(int end)
{
    return send(end, "", 1, MSG_NOSIGNAL) == 1 && await_turn(end);
}

/* For a child, before its ith operation. */
static void take_turns(const struct entrant *e, size_t i, size_t turn)
{
    if (i % turn == 0 && !hand_over(e->child_end))
        _exit(EXIT_TROUBLE);
}

/* ---- Time ---- */

static void get_singly(const struct timing *r, const struct entrant *e, const struct tree *t,
                       size_t count)
{
    for (size_t i = 0; i < count; i++) {
        take_turns(e, i, SHORT_TURN);
        struct tree_value found;
        expect(tree_get(t, key_at(r->reshuffled[i]), &found) && *found.bytes.ptr == '0');
    }
}

/* Takes keys from the far end, which get_singly has not warmed. */
static void locate_in_batches(const struct timing *r, const struct entrant *e, const struct tree *t,
                              size_t count, bool by_rank)
{
    assert(r->keys > 0);
    struct random random = {1};
    for (size_t done = 0; done < count; done += TREE_BATCH) {
        take_turns(e, done / TREE_BATCH, LONG_TURN / TREE_BATCH);
        struct tree_probe probes[TREE_BATCH];
        const size_t n = min_size(TREE_BATCH, count - done);
        for (size_t i = 0; i < n; i++)
            probes[i] = by_rank ? tree_probe_rank(random_below(&random, r->keys))
                                : tree_probe_key(key_at(r->reshuffled[r->keys - 1 - done - i]));
        tree_prefetch(t, probes, n);
        for (size_t i = 0; i < n; i++)
            expect(probes[i].found && *probes[i].value.bytes.ptr == '0');
    }
}

static void scan(const struct timing *r, const struct entrant *e, const struct tree *t,
                 size_t count)
{
    assert(r->keys > SCAN_KEYS);
    struct random random = {2};
    struct tree_cursor c;
    for (size_t i = 0; i < count; i++) {
        take_turns(e, i, LONG_TURN);
        expect(i % SCAN_KEYS ? tree_step(&c, TREE_FORWARD)
                             : tree_select(t, random_below(&random, r->keys - SCAN_KEYS), &c));
        expect(*c.value.bytes.ptr == '0');
    }
}

/* Passes `count` keys through a tree so small that rebalancing, not memory, sets the pace. */
static void queue(const struct timing *r, const struct entrant *e, struct tree *t, size_t count)
{
    const size_t length = r->keys / 100;
    for (size_t i = 0; i < count + length; i++) {
        take_turns(e, i, LONG_TURN);
        if (i < count)
            expect(tree_put(t, key_at(r->ascending[i]), value) == TREE_ADDED);
        if (i >= length)
            expect(tree_delete(t, key_at(r->ascending[i - length])));
    }
}

/* The time since *start for each of `count` operations. Restarts the clock. */
static double lap(clockid_t clock, double *start, size_t count)
{
    const double before = *start;
    *start = now_ns(clock);
    return (*start - before) / (double)count;
}

static void run_time(const struct timing *r, struct entrant *e, struct tree *t, size_t round)
{
    const clockid_t cpu = CLOCK_THREAD_CPUTIME_ID; /* which stands still in the others' turns */
    const size_t count = r->keys / 5;
    double start = now_ns(cpu);
    queue(r, e, t, count);
    e->figures[QUEUE][round] = lap(cpu, &start, 2 * count);
    for (size_t i = 0; i < r->keys; i++) {
        take_turns(e, i, SHORT_TURN);
        expect(tree_put(t, key_at(r->shuffled[i]), value) == TREE_ADDED);
    }
    e->figures[INSERT][round] = lap(cpu, &start, r->keys);
    get_singly(r, e, t, count);
    e->figures[GET][round] = lap(cpu, &start, count);
    locate_in_batches(r, e, t, count, false);
    e->figures[BATCH_GET][round] = lap(cpu, &start, count);
    locate_in_batches(r, e, t, count, true);
    e->figures[BATCH_SELECT][round] = lap(cpu, &start, count);
    scan(r, e, t, count);
    e->figures[SCAN][round] = lap(cpu, &start, count);

    take_turns(e, 0, 1); /* so that this walk does not come between the others' scans */
    e->figures[BYTES][round] = (double)tree_bytes(t) / (double)r->keys;
    e->figures[DEPTH][round] = tree_stats(t).average_depth;
    start = now_ns(cpu);
    for (size_t i = 0; i < count; i++) {
        take_turns(e, i, SHORT_TURN);
        expect(tree_delete(t, key_at(r->reshuffled[count + i])));
    }
    e->figures[DELETE][round] = lap(cpu, &start, count);
}

static int compare_doubles(const void *a, const void *b)
{
    const double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

static void report_time(struct timing *r)
{
    printf("%-28s", "# tree; median CPU ns");
    for (enum figure f = 0; f < FIGURES; f++)
        printf(" %7s", headings[f]);
    putchar('\n');
    for (struct entrant *e = r->entrants; e < r->entrants + r->entrant_count; e++) {
        printf("%-28s", e->name);
        for (enum figure f = 0; f < FIGURES; f++) {
            qsort(e->figures[f], r->rounds, sizeof(double), compare_doubles);
            printf(" %7.1f", e->figures[f][r->rounds / 2]);
        }
        putchar('\n');
    }
}

/* ---- Pauses ---- */

/*
 * A tree's own pause falls on the same update in every round. The machine's do not. The whole run
 * is one turn.
 */
static void run_pause(const struct timing *r, struct entrant *e, struct tree *t, size_t round)
{
    /* Touches the record first, or its page faults would pass for the tree's. */
    for (size_t i = 0; i < 2 * r->keys; i++)
        ((volatile float *)e->pauses)[i] = round == 0 ? INFINITY : e->pauses[i];
    double start = now_ns(CLOCK_MONOTONIC);
    for (size_t i = 0; i < 2 * r->keys; i++) {
        expect(i < r->keys ? tree_put(t, key_at(r->ascending[i]), value) == TREE_ADDED
                           : tree_delete(t, key_at(r->shuffled[i - r->keys])));
        const float pause = (float)lap(CLOCK_MONOTONIC, &start, 1);
        if (pause < e->pauses[i])
            e->pauses[i] = pause;
    }
}

static double worst_us(const float *pauses, size_t count)
{
    float worst = 0;
    for (size_t i = 0; i < count; i++)
        worst = pauses[i] > worst ? pauses[i] : worst;
    return worst / 1e3;
}

static void report_pause(struct timing *r)
{
    printf("%-40s %9s %9s\n", "# tree; worst microseconds", "insert", "delete");
    for (const struct entrant *e = r->entrants; e < r->entrants + r->entrant_count; e++)
        printf("%-40s %9.1f %9.1f\n", e->name, worst_us(e->pauses, r->keys),
               worst_us(e->pauses + r->keys, r->keys));
}

/* ---- Running the rounds ---- */

static void enter_as(struct timing *r, const struct tree_kind *kind, enum tree_rebuild rebuild)
{
    if (r->entrant_count == MAX_ENTRANTS)
        errx(EXIT_TROUBLE, "too many trees");
    struct entrant *e = &r->entrants[r->entrant_count++];
    snprintf(e->name, sizeof e->name, "%s%s", kind->name,
             rebuild == TREE_REBUILD_ALL_AT_ONCE ? "/all-at-once" : "");
    e->options = (struct tree_options){.kind = kind, .rebuild = rebuild};
    e->pauses = shared(2 * r->keys * sizeof *e->pauses);
}

/* One relaxed tree shows the pause that all of them have if they rebuild all at once. */
static void enter(struct timing *r, const char *name, bool pauses)
{
    const struct tree_kind *kind = tree_kind_named(name);
    if (!kind)
        errx(EXIT_TROUBLE, "no tree is named %s", name);
    enter_as(r, kind, TREE_REBUILD_INCREMENTAL);
    if (pauses && strcmp(name, "ravl") == 0)
        enter_as(r, kind, TREE_REBUILD_ALL_AT_ONCE);
}

/* Forks a process that waits for its first turn. */
static void start_process(const struct timing *r, struct entrant *e, size_t round, bool pauses)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends) < 0)
        err(EXIT_TROUBLE, "socketpair");
    e->parent_end = ends[0];
    e->child_end = ends[1];
    const pid_t child = fork();
    if (child < 0)
        err(EXIT_TROUBLE, "cannot run %s", e->name);
    if (child > 0) {
        e->process = child;
        close(e->child_end);
        return;
    }
    close(e->parent_end);
    if (!await_turn(e->child_end))
        _exit(EXIT_TROUBLE);
    struct heap heap = {0};
    e->options.heap = &heap;
    struct tree *t = tree_new(&e->options);
    expect(t != NULL);
    (pauses ? run_pause : run_time)(r, e, t, round);
    _exit(0);
}

static void finish_process(const struct entrant *e)
{
    int status;
    close(e->parent_end);
    if (waitpid(e->process, &status, 0) < 0 || status != 0)
        errx(EXIT_TROUBLE, "the run of %s failed", e->name);
}

static void run_round(struct timing *r, size_t round, bool pauses)
{
    for (size_t i = 0; i < r->entrant_count; i++)
        start_process(r, &r->entrants[i], round, pauses);
    for (size_t running = r->entrant_count; running > 0;) {
        running = 0;
        for (size_t i = 0; i < r->entrant_count; i++)
            running += hand_over(r->entrants[i].parent_end);
    }
    for (size_t i = 0; i < r->entrant_count; i++)
        finish_process(&r->entrants[i]);
}

/* Otherwise some turns would find their tree still in a core's own cache. Children inherit this. */
static void stay_on_this_core(void)
{
    const int core = sched_getcpu();
    cpu_set_t cores;
    CPU_ZERO(&cores);
    if (core >= 0)
        CPU_SET(core, &cores);
    if (sched_setaffinity(0, sizeof cores, &cores) < 0)
        warn("cannot keep to one core");
}

int main(int argc, char **argv)
{
    struct timing *r = shared(sizeof *r);
    r->keys = 1000000;
    r->rounds = 3;
    int letter;
    while ((letter = getopt(argc, argv, "n:r:")) == 'n' || letter == 'r') {
        if (letter == 'n')
            r->keys = option_between(letter, optarg, 1000, 100000000);
        else
            r->rounds = option_between(letter, optarg, 1, MAX_ROUNDS);
    }
    const char *mode = letter == -1 && optind < argc ? argv[optind++] : "";
    const bool pauses = strcmp(mode, "pause") == 0;
    if (!pauses && strcmp(mode, "time") != 0)
        errx(EXIT_TROUBLE, "usage: timing [-n KEYS] [-r ROUNDS] time|pause [TREE...]");
    for (const struct tree_kind *const *kind = tree_kinds; optind == argc && *kind; kind++)
        enter(r, (*kind)->name, pauses);
    for (int i = optind; i < argc; i++)
        enter(r, argv[i], pauses);

    r->ascending = make_keys(r->keys, 0);
    r->shuffled = make_keys(r->keys, 1);
    r->reshuffled = make_keys(r->keys, 2);
    stay_on_this_core();
    for (size_t round = 0; round < r->rounds; round++)
        run_round(r, round, pauses);
    (pauses ? report_pause : report_time)(r);
    free(r->ascending);
    free(r->shuffled);
    free(r->reshuffled);
    return 0;
}
