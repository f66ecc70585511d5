/* Reading and writing strings. */
#include "server/commands/strings.h"

#include "server/commands/expiry.h"

/* ---- One key, whole ---- */

/* Replies with the string or nil. */
static inline bool reply_current(struct call *c, bool *exists)
{
    struct slice string;
    if (!call_find_string(c, c->argv[1], &string, exists))
        return false;
    if (*exists)
        return call_reply_bulk(c, string);
    reply_null(c->reply);
    return true;
}

static void run_get(struct call *c)
{
    reply_current(c, &(bool){false});
}

enum option {
    PX = 1 << 0,
    EX = 1 << 1,
    PXAT = 1 << 2,
    EXAT = 1 << 3,
    KEEPTTL = 1 << 4,
    PERSIST = 1 << 5,
    NX = 1 << 6,
    XX = 1 << 7,
    GET = 1 << 8,
    TIMED = PX | EX | PXAT | EXAT,
};

struct options {
    unsigned given;
    struct slice time;
};

static bool parse_options(struct call *c, size_t first, unsigned allowed, struct options *o)
{
    static const char *const names[] = {"px",      "ex", "pxat", "exat", "keepttl",
                                        "persist", "nx", "xx",   "get"};
    static const unsigned exclusive[] = {TIMED | KEEPTTL | PERSIST, NX | XX};
    *o = (struct options){0};
    for (size_t i = first; i < c->argc; i++) {
        unsigned option = 0;
        for (size_t k = 0; k < COUNT_OF(names) && !option; k++)
            option = slice_is(c->argv[i], names[k]) ? allowed & 1U << k : 0;
        if (!option || (option & TIMED && ++i == c->argc))
            return call_syntax_error(c);
        for (size_t k = 0; k < COUNT_OF(exclusive); k++)
            if (option & exclusive[k] && o->given & exclusive[k] & ~option)
                return call_syntax_error(c);
        o->given |= option;
        if (option & TIMED)
            o->time = c->argv[i];
    }
    return true;
}

static bool deadline_of(struct call *c, const struct options *o, int64_t *deadline)
{
    *deadline = o->given & KEEPTTL ? KEEP_DEADLINE : NO_DEADLINE;
    if (!(o->given & TIMED))
        return true;
    const int unit =
        (o->given & (EX | EXAT) ? IN_SECONDS : 0) | (o->given & (PXAT | EXAT) ? SINCE_EPOCH : 0);
    return call_deadline(c, o->time, unit, true, deadline);
}

static void notify_set(struct call *c, int64_t deadline)
{
    call_notify(c, NOTIFY_STRING, "set", c->argv[1]);
    if (deadline <= NO_DEADLINE)
        return;
    call_notify(c, NOTIFY_GENERIC, "expire", c->argv[1]);
    if (keyspace_has_passed(c->ks, deadline))
        call_notify(c, NOTIFY_EXPIRED, "expired", c->argv[1]);
}

static inline bool store(struct call *c, struct slice value, int64_t deadline)
{
    if (!keyspace_set(c->ks, c->argv[1], value, deadline))
        return call_no_memory(c);
    if (c->env->settings.notify)
        notify_set(c, deadline);
    return true;
}

static void set_with(struct call *c, struct slice value, const struct options *o)
{
    int64_t deadline;
    bool exists = false;
    if (!deadline_of(c, o, &deadline) || (o->given & GET && !reply_current(c, &exists)))
        return;
    if (o->given & (NX | XX | KEEPTTL) && !(o->given & GET))
        exists = (o->given & (NX | KEEPTTL) ? keyspace_find : keyspace_peek)(c->ks, c->argv[1]);
    if (o->given & (exists ? NX : XX)) {
        if (!(o->given & GET))
            reply_null(c->reply);
    } else if (store(c, value, deadline) && !(o->given & GET)) {
        reply_ok(c->reply);
    }
}

static void run_set(struct call *c)
{
    struct options o;
    if (c->argc == 3) {
        if (store(c, c->argv[2], NO_DEADLINE))
            reply_ok(c->reply);
    } else if (parse_options(c, 3, ~(unsigned)PERSIST, &o)) {
        set_with(c, c->argv[2], &o);
    }
}

static void run_setex(struct call *c)
{
    set_with(c, c->argv[3], &(struct options){(unsigned)c->command->variant, c->argv[2]});
}

static void run_getset(struct call *c)
{
    set_with(c, c->argv[2], &(struct options){.given = GET});
}

static void run_getdel(struct call *c)
{
    bool exists;
    if (reply_current(c, &exists) && exists && keyspace_delete(c->ks, c->argv[1]))
        call_notify(c, NOTIFY_GENERIC, "del", c->argv[1]);
}

static void run_getex(struct call *c)
{
    struct options o;
    int64_t deadline;
    bool exists;
    if (!parse_options(c, 2, TIMED | PERSIST, &o) || !reply_current(c, &exists) || !exists ||
        !o.given || !deadline_of(c, &o, &deadline))
        return;
    const bool is_timed = value_deadline(*keyspace_peek(c->ks, c->argv[1])) != NO_DEADLINE;
    if (is_timed || deadline != NO_DEADLINE)
        call_set_deadline(c, deadline);
}

/* ---- Many keys ---- */

static void run_mget(struct call *c)
{
    struct lookahead ahead;
    ahead.next = ahead.count = 0;
    reply_array(c->reply, c->argc - 1);
    for (size_t i = 1; i < c->argc; i++) {
        call_look_ahead(c, &ahead, c->argv + i, c->argc - i, 1);
        const struct tree_value *value = call_find(c, c->argv[i]);
        if (!value || !value_is_string(*value))
            reply_null(c->reply);
        else if (!call_reply_bulk(c, value_string(*value)))
            return;
    }
}

enum { IF_ALL_NEW = 1 };

static void run_mset(struct call *c)
{
    const bool if_all_new = c->command->variant == IF_ALL_NEW;
    if (c->argc % 2 == 0) {
        call_arity_error(c);
        return;
    }
    for (size_t i = 1; if_all_new && i < c->argc; i += 2) {
        if (keyspace_find(c->ks, c->argv[i])) {
            reply_integer(c->reply, 0);
            return;
        }
    }
    if (!(c->argc == 3 ? keyspace_set(c->ks, c->argv[1], c->argv[2], NO_DEADLINE)
                       : keyspace_set_many(c->ks, c->argv + 1, c->argc / 2))) {
        call_no_memory(c);
        return;
    }
    for (size_t i = 1; i < c->argc; i += 2)
        call_notify(c, NOTIFY_STRING, "set", c->argv[i]);
    if (if_all_new)
        reply_integer(c->reply, 1);
    else
        reply_ok(c->reply);
}

/* ---- Parts of a string ---- */

static void run_strlen(struct call *c)
{
    struct slice string;
    if (call_find_string(c, c->argv[1], &string, &(bool){false}))
        reply_count(c->reply, string.len);
}

static void run_getrange(struct call *c)
{
    int64_t start, end;
    struct slice string;
    if (!call_integer(c, c->argv[2], &start) || !call_integer(c, c->argv[3], &end) ||
        !call_find_string(c, c->argv[1], &string, &(bool){false}))
        return;
    const bool crossed = start < 0 && end < 0 && start > end;
    const struct slice part = slice_skip(slice_take(string, string_index(end, string.len) + 1),
                                         string_index(start, string.len));
    call_reply_bulk(c, crossed ? SLICE("") : part);
}

static void patch(struct call *c, size_t len, size_t offset, struct slice bytes)
{
    if (offset + bytes.len > (size_t)c->env->settings.max_bulk) {
        call_error(c, "ERR string exceeds maximum allowed size (proto-max-bulk-len)");
    } else if (!keyspace_patch(c->ks, c->argv[1], offset, bytes)) {
        call_no_memory(c);
    } else {
        call_notify(c, NOTIFY_STRING, c->command->name, c->argv[1]);
        reply_count(c->reply, max_size(len, offset + bytes.len));
    }
}

static void run_append(struct call *c)
{
    struct slice string;
    if (call_find_string(c, c->argv[1], &string, &(bool){false}))
        patch(c, string.len, string.len, c->argv[2]);
}

static void run_setrange(struct call *c)
{
    int64_t offset;
    struct slice string;
    if (!call_integer(c, c->argv[2], &offset) ||
        (offset < 0 && !call_error(c, "ERR offset is out of range")) ||
        !call_find_string(c, c->argv[1], &string, &(bool){false}))
        return;
    if (c->argv[3].len == 0)
        reply_count(c->reply, string.len);
    else
        patch(c, string.len, (size_t)offset, c->argv[3]);
}

#define SET_USAGE                                                                                  \
    "key value [NX|XX] [GET] "                                                                     \
    "[EX seconds|PX milliseconds|EXAT unix-time-seconds|PXAT unix-time-milliseconds|KEEPTTL]"

static const struct command commands[] = {
    {.name = "get",
     .arity = 2,
     .flags = FAST_READ,
     .run = run_get,
     .usage = "key",
     .summary = "Give the string under a key.",
     .keys = ONE_KEY},
    {.name = "put",
     .arity = -3,
     .flags = FAST_ADD | CMD_FETCHES,
     .run = run_set,
     .usage = SET_USAGE,
     .summary = "Store a string under a key.",
     .keys = ONE_KEY,
     .access = ACCESS_SET,
     .not_in = CAT_FAST},
    {.name = "set",
     .arity = -3,
     .flags = FAST_ADD | CMD_FETCHES,
     .run = run_set,
     .usage = SET_USAGE,
     .summary = "PUT, under its name in Redis.",
     .keys = ONE_KEY,
     .access = ACCESS_SET,
     .not_in = CAT_FAST},
    {.name = "setnx",
     .arity = 3,
     .flags = FAST_ADD,
     .run = run_mset,
     .usage = "key value",
     .summary = "Store a string if the key is absent.",
     .keys = ONE_KEY,
     .variant = IF_ALL_NEW,
     .access = ACCESS_OVERWRITE},
    {.name = "setex",
     .arity = 4,
     .flags = FAST_ADD,
     .run = run_setex,
     .usage = "key seconds value",
     .summary = "Store a string for some seconds.",
     .keys = ONE_KEY,
     .variant = EX,
     .access = ACCESS_OVERWRITE,
     .not_in = CAT_FAST},
    {.name = "psetex",
     .arity = 4,
     .flags = FAST_ADD,
     .run = run_setex,
     .usage = "key milliseconds value",
     .summary = "Store a string for some milliseconds.",
     .keys = ONE_KEY,
     .variant = PX,
     .access = ACCESS_OVERWRITE,
     .not_in = CAT_FAST},
    {.name = "getset",
     .arity = 3,
     .flags = FAST_ADD | CMD_FETCHES,
     .run = run_getset,
     .usage = "key value",
     .summary = "Store a string, and give the one before it.",
     .keys = ONE_KEY},
    {.name = "getdel",
     .arity = 2,
     .flags = FAST_WRITE | CMD_FETCHES,
     .run = run_getdel,
     .usage = "key",
     .summary = "Give a string, and delete its key.",
     .keys = ONE_KEY},
    {.name = "getex",
     .arity = -2,
     .flags = FAST_WRITE | CMD_FETCHES,
     .run = run_getex,
     .usage = "key [EX seconds|PX milliseconds|EXAT unix-time-seconds|PXAT "
              "unix-time-milliseconds|PERSIST]",
     .summary = "Give a string, and set or clear its deadline.",
     .keys = ONE_KEY},
    {.name = "mget",
     .arity = -2,
     .flags = FAST_READ,
     .run = run_mget,
     .usage = "key...",
     .summary = "Give the strings under several keys.",
     .keys = ALL_KEYS},
    {.name = "mset",
     .arity = -3,
     .flags = FAST_ADD,
     .run = run_mset,
     .usage = "(key value)...",
     .summary = "Store several strings, as one.",
     .keys = {.first = 1, .last = -1, .step = 2},
     .access = ACCESS_OVERWRITE,
     .not_in = CAT_FAST},
    {.name = "msetnx",
     .arity = -3,
     .flags = FAST_ADD,
     .run = run_mset,
     .usage = "(key value)...",
     .summary = "Store several strings if all their keys are absent.",
     .keys = {.first = 1, .last = -1, .step = 2},
     .variant = IF_ALL_NEW,
     .access = ACCESS_OVERWRITE,
     .not_in = CAT_FAST},
    {.name = "strlen",
     .arity = 2,
     .flags = FAST_READ,
     .run = run_strlen,
     .usage = "key",
     .summary = "Give a string's length.",
     .keys = ONE_KEY,
     .access = ACCESS_PEEK},
    {.name = "getrange",
     .arity = 4,
     .flags = FAST_READ,
     .run = run_getrange,
     .usage = "key start end",
     .summary = "Give part of a string.",
     .keys = ONE_KEY,
     .not_in = CAT_FAST},
    {.name = "append",
     .arity = 3,
     .flags = CMD_ADDS,
     .run = run_append,
     .usage = "key value",
     .summary = "Add to the end of a string.",
     .keys = ONE_KEY,
     .access = ACCESS_OVERWRITE,
     .also_in = CAT_FAST},
    {.name = "setrange",
     .arity = 4,
     .flags = CMD_ADDS,
     .run = run_setrange,
     .usage = "key offset value",
     .summary = "Overwrite part of a string.",
     .keys = ONE_KEY,
     .access = ACCESS_OVERWRITE},
    {0},
};

const struct command_group string_group = {"string", commands};
