#include "server/net/listeners.h"

#include <errno.h>
#include <event2/event.h>
#include <fcntl.h>
#include <netdb.h>
#include <stdio.h>
#include <sys/resource.h>
#include <unistd.h>

#include "server/net/lookup.h"

enum { ACCEPTS_A_TURN = 64, OWN_FILES = 32 };

static const char PROTECTED[] =
    "-DENIED Ordis is running in protected mode: it has no password, so it serves only clients on "
    "its own machine. To let others in, set a password, with --requirepass or from that machine "
    "with CONFIG SET requirepass. On a network that you trust, --protected-mode no does "
    "without.\r\n";

/* ---- Accepting ---- */

/* A handshake is too dear to spend on one who is not let in, so over TLS there is no reply. */
static void turn_away(const struct listener *l, int fd, const char *reply)
{
    struct listeners *all = l->all;
    /* Closing with input unread would reset the connection, which may lose the reply. */
    socket_read(fd, all->connections->scratch, READ_BYTES);
    if (!l->is_secure)
        socket_write(fd, slice_of(reply));
    socket_close(fd);
    all->connections->stats.rejected++;
}

static bool is_kept_out(const struct listeners *all, const union address *ours,
                        const union address *peer)
{
    return all->settings->protected_mode && !all->connections->env->status.needs_password &&
           !address_is_local(ours) && !address_is_local(peer);
}

void listeners_enforce_protected_mode(struct listeners *all)
{
    struct connection *c;
    TAILQ_FOREACH (c, &all->connections->list, in_all) {
        if (c->authenticated)
            continue;
        const union address ours = socket_address(c->fd);
        if (is_kept_out(all, &ours, &c->peer))
            connection_cut_off(c, "protected mode is on and there is no password any more");
    }
}

static void admit(const struct listener *l, int fd, const union address *peer)
{
    struct listeners *all = l->all;
    const struct settings *s = all->settings;
    struct connection *c;
    if (is_kept_out(all, &l->address, peer)) {
        notice_limited(&all->connections->env->notices, LEVEL_WARNING,
                       "refused %s: protected mode is on and there is no password",
                       address_show(peer).text);
        turn_away(l, fd, PROTECTED);
    } else if (all->connections->count >= (size_t)s->maxclients) {
        if (l->is_secure)
            notice_limited(&all->connections->env->notices, LEVEL_WARNING,
                           "refused %s: maxclients is reached", address_show(peer).text);
        turn_away(l, fd, "-ERR max number of clients reached\r\n");
    } else if (!(c = all->connections->handler->accept(all->connections->owner, fd, peer))) {
        turn_away(l, fd, "-OOM no memory for another client\r\n");
    } else if (peer->any.sa_family != AF_UNIX) {
        socket_tune(fd, (int)s->tcp_keepalive);
        if (l->is_secure)
            connection_secure(c);
    }
}

static void take_spare(struct listeners *all)
{
    if (all->spare < 0)
        all->spare = open("/dev/null", O_RDONLY | O_CLOEXEC);
}

/* A connection that is left in the queue would wake the loop again at once. */
static void shed(const struct listener *l, int listener)
{
    struct listeners *all = l->all;
    const int cause = errno;
    if (all->spare >= 0)
        close(all->spare);
    all->spare = -1;
    const int fd = socket_accept(listener, &(union address){0});
    all->resting = fd < 0 && errno != EAGAIN;
    if (fd >= 0 || all->resting)
        notice_limited(&all->connections->env->notices, LEVEL_WARNING, "cannot accept a client: %s",
                       strerror(cause));
    if (fd >= 0)
        turn_away(l, fd, "-ERR max number of clients reached: out of file descriptors\r\n");
    take_spare(all);
    for (size_t i = 0; all->resting && i < all->count; i++)
        event_del(all->items[i].event);
}

static void on_connection(evutil_socket_t listener, short what, void *context)
{
    (void)what;
    const struct listener *l = context;
    clock_read(&l->all->connections->env->clock);
    for (size_t i = 0; i < ACCEPTS_A_TURN; i++) {
        union address peer;
        const int fd = socket_accept(listener, &peer);
        if (fd < 0) {
            if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM)
                shed(l, listener);
            return;
        }
        admit(l, fd, &peer);
    }
}

void listeners_accept_now(struct listeners *all)
{
    for (struct listener *l = all->items; l < all->items + all->count; l++)
        on_connection(event_get_fd(l->event), EV_READ, l);
}

void listeners_tick(struct listeners *all)
{
    if (!all->resting)
        return;
    take_spare(all);
    all->resting = false;
    for (size_t i = 0; i < all->count; i++)
        all->resting |= event_add(all->items[i].event, NULL) != 0;
}

uint16_t listeners_port(const struct listeners *all, bool for_tls)
{
    const uint16_t secure = (uint16_t)all->settings->tls_port;
    return (for_tls && secure) || !all->port ? secure : all->port;
}

bool listeners_include(const struct listeners *all, const struct host_port *name)
{
    const struct host_port loopback = {"127.0.0.1", name->port};
    struct addresses found;
    if (!lookup_numeric(slice_is(slice_of(name->host), "localhost") ? &loopback : name, &found))
        return false;
    for (size_t i = 0; i < all->count; i++)
        if (address_covers(&all->items[i].address, &found.items[0]))
            return true;
    return false;
}

int64_t listeners_make_room(int64_t maxclients)
{
    struct rlimit files;
    const rlim_t wanted = (rlim_t)maxclients + OWN_FILES;
    if (getrlimit(RLIMIT_NOFILE, &files) != 0 || files.rlim_cur >= wanted)
        return maxclients;
    const struct rlimit raised = {wanted < files.rlim_max ? wanted : files.rlim_max,
                                  files.rlim_max};
    if (setrlimit(RLIMIT_NOFILE, &raised) == 0)
        files = raised;
    return files.rlim_cur > OWN_FILES ? (int64_t)files.rlim_cur - OWN_FILES : 1;
}

/* ---- Opening ---- */

static bool add(struct listeners *all, int fd, bool is_secure, struct fault *fault)
{
    struct listener *l = &all->items[all->count];
    *l = (struct listener){.all = all, .address = socket_address(fd), .is_secure = is_secure};
    l->event = event_new(all->connections->env->events, fd, EV_READ | EV_PERSIST, on_connection, l);
    if (!l->event) {
        socket_close(fd);
        return fault_set(fault, "out of memory");
    }
    all->count++;
    return event_add(l->event, NULL) == 0 || fault_set(fault, "cannot watch a socket");
}

static bool resolve(const char *host, union address *a, struct fault *fault)
{
    const char *name = host;
    if (strcmp(host, "*") == 0)
        name = "0.0.0.0";
    else if (strcmp(host, "::*") == 0)
        name = "::";
    const struct addrinfo hints = {.ai_family = strchr(name, ':') ? AF_INET6 : AF_INET,
                                   .ai_socktype = SOCK_STREAM};
    struct addrinfo *found;
    const int error = getaddrinfo(name, NULL, &hints, &found);
    if (error)
        return fault_set(fault, "--bind %s: %s; give one of this machine's IP addresses", host,
                         gai_strerror(error));
    memcpy(a, found->ai_addr, min_size(found->ai_addrlen, sizeof *a));
    freeaddrinfo(found);
    return true;
}

static bool open_tcp(struct listeners *all, const char *host, bool is_secure, struct fault *fault)
{
    const bool optional = host[0] == '-';
    union address a = {0};
    if (!resolve(host + optional, &a, fault))
        return false;
    address_set_port(&a, is_secure ? (uint16_t)all->settings->tls_port : all->port);

    const int fd = socket_listen(&a);
    if (fd >= 0) {
        const union address bound = socket_address(fd);
        if (!is_secure)
            all->port = address_port(&bound);
        return add(all, fd, is_secure, fault);
    }
    const bool missing = errno == EADDRNOTAVAIL || errno == EAFNOSUPPORT;
    const bool unlucky = errno == EADDRINUSE && !is_secure && all->settings->port == 0;
    if (optional && (missing || unlucky))
        return true;
    const char *advice = "choose another port with", *flag = is_secure ? " --tls-port" : " --port";
    if (missing)
        advice = "give --bind one of this machine's addresses";
    else if (errno == EADDRINUSE)
        advice = "stop what has that port, or choose another with";
    return fault_set(fault, "cannot listen on %s: %s; %s%s", address_show(&a).text, strerror(errno),
                     advice, missing ? "" : flag);
}

static bool open_port(struct listeners *all, bool is_secure, struct fault *fault)
{
    char hosts[sizeof all->settings->bind],
        *rest = memcpy(hosts, all->settings->bind, sizeof hosts);
    const size_t first = all->count;
    for (const char *host; (host = strtok_r(rest, " ,", &rest));) {
        if (all->count - first == LISTENERS_MAX)
            return fault_set(fault, "--bind takes %d addresses at most", LISTENERS_MAX);
        if (!open_tcp(all, host, is_secure, fault))
            return false;
    }
    return true;
}

void listeners_init(struct listeners *all, struct connections *connections)
{
    *all = (struct listeners){connections, &connections->env->settings, .spare = -1};
}

bool listeners_open(struct listeners *all, struct fault *fault)
{
    const struct settings *s = all->settings;
    all->port = s->port == NO_PORT ? 0 : (uint16_t)s->port;
    take_spare(all);
    if ((s->port != NO_PORT && !open_port(all, false, fault)) ||
        (s->tls_port && !open_port(all, true, fault)))
        return false;
    if (!s->unixsocket[0])
        return all->count > 0 ||
               fault_set(fault, "nothing to listen on; give %s, or a --unixsocket",
                         s->port == NO_PORT && !s->tls_port ? "a --port, a --tls-port"
                                                            : "--bind an address");
    const int fd = socket_listen_unix(s->unixsocket, (mode_t)s->unixsocketperm);
    if (fd < 0)
        return fault_set(fault, "cannot listen on %s: %s; choose another path with --unixsocket",
                         s->unixsocket, strerror(errno));
    return add(all, fd, false, fault);
}

void listeners_announce(const struct listeners *all)
{
    struct buffer line = {.heap = &(struct heap){0}};
    for (size_t i = 0; i < all->count; i++) {
        const union address *a = &all->items[i].address;
        buffer_printf(&line, "%s%s", i > 0 ? ", " : "",
                      a->any.sa_family == AF_UNIX ? all->settings->unixsocket
                                                  : address_show(a).text);
        buffer_append(&line, all->items[i].is_secure ? SLICE(" (TLS)") : SLICE(""));
    }
    if (all->settings->port == 0 && all->settings->tls_port)
        warning("port 0 picks a free port for plain text; to have no such port, set it to none");
    notice("ready on %.*s", (int)buffer_length(&line), buffer_slice(&line).ptr);
    buffer_fini(&line);
}

void listeners_close(struct listeners *all)
{
    while (all->count > 0) {
        const struct listener *l = &all->items[--all->count];
        const int fd = event_get_fd(l->event);
        event_free(l->event);
        socket_close(fd);
        if (l->address.any.sa_family == AF_UNIX)
            unlink(all->settings->unixsocket);
    }
    if (all->spare >= 0)
        close(all->spare);
    all->spare = -1;
}
