/* Reading and writing strings. */
#include "server/commands/strings.h"

#include "server/commands/expiry.h"
#include "server/server.h"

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
    /* The four ways to give a deadline are numbered as their units are. */
    PX = 1 << 0,
    EX = 1 << IN_SECONDS,
    PXAT = 1 << SINCE_EPOCH,
    EXAT = 1 << (IN_SECONDS | SINCE_EPOCH),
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
    return !(o->given & TIMED) ||
           call_deadline(c, o->time, __builtin_ctz(o->given & TIMED), true, deadline);
}

static bool store(struct call *c, struct slice value, int64_t deadline)
{
    return keyspace_set(c->ks, c->argv[1], value, deadline) || call_no_memory(c);
}

static void set_with(struct call *c, struct slice value, const struct options *o)
{
    int64_t deadline;
    bool exists = false;
    if (!deadline_of(c, o, &deadline) || (o->given & GET && !reply_current(c, &exists)))
        return;
    if (o->given & (NX | XX))
        exists = keyspace_find(c->ks, c->argv[1]);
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
    if (reply_current(c, &exists) && exists)
        keyspace_delete(c->ks, c->argv[1]);
}

static void run_getex(struct call *c)
{
    struct options o;
    int64_t deadline;
    bool exists;
    if (!parse_options(c, 2, TIMED | PERSIST, &o) || !reply_current(c, &exists) || !exists ||
        !o.given || !deadline_of(c, &o, &deadline))
        return;
    if (deadline == NO_DEADLINE && deadlines_get(&c->ks->deadlines, c->argv[1]) == NO_DEADLINE)
        return;
    if (!keyspace_set_deadline(c->ks, c->argv[1], deadline))
        call_no_memory(c);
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
        if (!value || value_type(*value) != TYPE_STRING)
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
                       : keyspace_set_many(c->ks, c->argv + 1, c->argc / 2)))
        call_no_memory(c);
    else if (if_all_new)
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
    const int64_t len = (int64_t)string.len;
    start = start >= 0 ? start : start < -len ? 0 : start + len;
    end = end >= 0 ? end : end < -len ? 0 : end + len;
    call_reply_bulk(c, crossed ? SLICE("")
                               : slice_skip(slice_take(string, (size_t)end + 1), (size_t)start));
}

static void patch(struct call *c, size_t len, size_t offset, struct slice bytes)
{
    if (offset + bytes.len > (size_t)c->server->settings.max_bulk)
        call_error(c, "ERR string exceeds maximum allowed size (proto-max-bulk-len)");
    else if (!keyspace_patch(c->ks, c->argv[1], offset, bytes))
        call_no_memory(c);
    else
        reply_count(c->reply, max_size(len, offset + bytes.len));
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
    {"get", 2, FAST_READ, run_get, "key", .summary = "Give the string under a key.", ONE_KEY},
    {"put", -3, FAST_ADD, run_set, SET_USAGE, .summary = "Store a string under a key.", ONE_KEY},
    {"set", -3, FAST_ADD, run_set, SET_USAGE, .summary = "PUT, under its name in Redis.", ONE_KEY},
    {"setnx", 3, FAST_ADD, run_mset, "key value", .summary = "Store a string if the key is absent.",
     ONE_KEY, .variant = IF_ALL_NEW},
    {"setex", 4, FAST_ADD, run_setex, "key seconds value",
     .summary = "Store a string for some seconds.", ONE_KEY, .variant = EX},
    {"psetex", 4, FAST_ADD, run_setex, "key milliseconds value",
     .summary = "Store a string for some milliseconds.", ONE_KEY, .variant = PX},
    {"getset", 3, FAST_ADD, run_getset, "key value",
     .summary = "Store a string, and give the one before it.", ONE_KEY},
    {"getdel", 2, FAST_WRITE, run_getdel, "key", .summary = "Give a string, and delete its key.",
     ONE_KEY},
    {"getex", -2, FAST_WRITE, run_getex,
     "key [EX seconds|PX milliseconds|EXAT unix-time-seconds|PXAT unix-time-milliseconds|PERSIST]",
     .summary = "Give a string, and set or clear its deadline.", ONE_KEY},
    {"mget", -2, FAST_READ, run_mget, "key...", .summary = "Give the strings under several keys.",
     ALL_KEYS},
    {"mset", -3, FAST_ADD, run_mset, "(key value)...", .summary = "Store several strings, as one.",
     .keys = {1, -1, 2, 0}},
    {"msetnx", -3, FAST_ADD, run_mset, "(key value)...",
     .summary = "Store several strings if all their keys are absent.", .keys = {1, -1, 2, 0},
     .variant = IF_ALL_NEW},
    {"strlen", 2, FAST_READ, run_strlen, "key", .summary = "Give a string's length.", ONE_KEY},
    {"getrange", 4, FAST_READ, run_getrange, "key start end", .summary = "Give part of a string.",
     ONE_KEY},
    {"append", 3, CMD_ADDS, run_append, "key value", .summary = "Add to the end of a string.",
     ONE_KEY},
    {"setrange", 4, CMD_ADDS, run_setrange, "key offset value",
     .summary = "Overwrite part of a string.", ONE_KEY},
    {0},
};

const struct family string_family = {"string", commands};
