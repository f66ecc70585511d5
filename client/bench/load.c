#include "client/bench/load.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

#include "client/program.h"

enum { READ_BYTES = 256 * 1024, EVENTS = 64 };

struct connection {
    struct link *link; /* whose unsent requests are the batch */
    bool blocked;      /* waiting to write the rest of its batch */
    uint64_t awaited;  /* replies */
    uint64_t sent_at;
    size_t matched; /* bytes of the expected reply */
    struct skimmer skimmer;
};

struct load {
    const struct options *options;
    struct workload *workload;
    struct outcome *outcome;
    int poller;
    uint64_t unsent, deadline;
    uint32_t busy;          /* connections that await replies */
    struct buffer expected; /* every reply, as it is sent; empty if any will do */
    char input[READ_BYTES];
};

static volatile sig_atomic_t interrupted;

static void interrupt(int signal)
{
    (void)signal;
    interrupted = 1;
}

static void watch(const struct load *l, struct connection *c, int operation)
{
    struct epoll_event event = {.events = EPOLLIN | (c->blocked ? EPOLLOUT : 0), .data.ptr = c};
    if (epoll_ctl(l->poller, operation, c->link->fd, &event) != 0)
        die("cannot watch a connection: %s", strerror(errno));
}

static void transmit(const struct load *l, struct connection *c)
{
    struct link *link = c->link;
    const struct slice rest = contents(&link->unsent);
    const ssize_t sent = link_write(link, rest);
    /* If the server has hung up, the next read finds that, after any error that it sent. */
    if (sent != SOCKET_NOT_NOW)
        buffer_consume(&link->unsent, sent == SOCKET_FAILED ? rest.len : (size_t)sent);
    const bool has_unsent =
        buffer_length(&link->unsent) > 0 || (link->tls && tls_unsent(link->tls) > 0);
    if (c->blocked != (has_unsent && sent != SOCKET_FAILED)) {
        c->blocked = !c->blocked;
        watch(l, c, EPOLL_CTL_MOD);
    }
}

static void start_batch(struct load *l, struct connection *c)
{
    c->awaited = min_size(l->options->pipeline, l->unsent);
    if (c->awaited == 0)
        return;
    l->unsent -= c->awaited;
    l->busy++;
    workload_write(l->workload, &c->link->unsent, (uint32_t)c->awaited);
    c->sent_at = monotonic_ns();
    transmit(l, c);
}

static void check_expected(const struct load *l, struct connection *c, struct slice input)
{
    const struct slice expected = buffer_slice(&l->expected);
    for (size_t i = 0; expected.len > 0 && i < input.len; i++) {
        if (input.ptr[i] != expected.ptr[c->matched])
            die("%s sent a reply that is not the integer %s", l->options->server.name,
                l->options->expected);
        if (++c->matched == expected.len)
            c->matched = 0;
    }
}

static void receive(struct load *l, struct connection *c)
{
    const char *server = l->options->server.name;
    const ssize_t got = link_read(c->link, l->input, sizeof l->input);
    if (got == SOCKET_NOT_NOW)
        return;
    if (got <= 0)
        die("lost a connection to %s: %s", server, c->link->error.text);
    const uint64_t now = monotonic_ns();

    struct tally *tally = &l->outcome->tally;
    const uint64_t before = tally->replies;
    const struct slice input = {l->input, (size_t)got};
    const enum skim_status status = skim(&c->skimmer, input, tally);
    if (status != SKIM_OK)
        die("%s %s: %.*s", server, status == SKIM_MALFORMED ? "does not speak RESP2" : "answered",
            (int)c->skimmer.held, c->skimmer.line);
    check_expected(l, c, input);
    l->outcome->reply_bytes += input.len;
    const uint64_t answered = tally->replies - before;
    if (answered > c->awaited)
        die("%s sent more replies than there were requests", server);
    histogram_add(&l->outcome->latency, now - c->sent_at, answered);
    c->awaited -= answered;

    if (interrupted || now >= l->deadline)
        l->unsent = 0;
    if (answered > 0 && c->awaited == 0) {
        l->busy--;
        start_batch(l, c);
    }
}

static void drive(struct load *l, struct connection connections[])
{
    for (uint32_t i = 0; i < l->options->connections; i++)
        start_batch(l, &connections[i]);
    while (l->busy > 0) {
        struct epoll_event events[EVENTS];
        const int ready = epoll_wait(l->poller, events, EVENTS, -1);
        if (ready < 0 && errno != EINTR)
            die("cannot wait for replies: %s", strerror(errno));
        for (int i = 0; i < ready; i++) {
            if (events[i].events & EPOLLOUT)
                transmit(l, events[i].data.ptr);
            if (events[i].events & ~(uint32_t)EPOLLOUT)
                receive(l, events[i].data.ptr);
        }
    }
}

static double server_cpu(struct link *control)
{
    redisReply *info = link_call(control, WORDS(SLICE("INFO"), SLICE("cpu")));
    double user, system;
    const bool known =
        info_field(info, "used_cpu_user", &user) && info_field(info, "used_cpu_sys", &system);
    freeReplyObject(info);
    return known ? user + system : NAN;
}

static double own_cpu(void)
{
    return (double)clock() / CLOCKS_PER_SEC;
}

static void measure(struct load *l, struct connection connections[])
{
    struct outcome *o = l->outcome;
    struct link *control = endpoint_connect(&l->options->server);
    /* A second signal ends a run whose server has stopped answering. */
    const struct sigaction once = {.sa_handler = interrupt, .sa_flags = SA_RESETHAND | SA_RESTART};
    sigaction(SIGINT, &once, NULL);

    const double server_before = server_cpu(control), own_before = own_cpu();
    const uint64_t start = monotonic_ns();
    const double seconds = l->options->seconds;
    l->deadline = isinf(seconds) ? UINT64_MAX : start + (uint64_t)(seconds * 1e9);
    drive(l, connections);
    o->seconds = (double)(monotonic_ns() - start) / 1e9;
    o->own_cpu = own_cpu() - own_before;
    o->server_cpu = server_cpu(control) - server_before;
    link_free(control);
}

/* If the limit cannot be raised, the connection that meets it says so. */
static void allow_many_files(void)
{
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
}

void load_run(const struct options *options, struct workload *workload, struct outcome *outcome)
{
    struct load l = {.options = options,
                     .workload = workload,
                     .outcome = outcome,
                     .poller = epoll_create1(EPOLL_CLOEXEC),
                     .unsent = options->requests,
                     .expected = new_buffer()};
    if (options->expected)
        buffer_printf(&l.expected, ":%s\r\n", options->expected);
    allow_many_files();
    struct connection *connections = must_calloc(options->connections, sizeof *connections);
    for (uint32_t i = 0; i < options->connections; i++) {
        connections[i].link = endpoint_connect(&options->server);
        fcntl(connections[i].link->fd, F_SETFL, O_NONBLOCK);
        watch(&l, &connections[i], EPOLL_CTL_ADD);
    }
    measure(&l, connections);
    for (uint32_t i = 0; i < options->connections; i++)
        link_free(connections[i].link);
    free(connections);
    buffer_fini(&l.expected);
    close(l.poller);
}
