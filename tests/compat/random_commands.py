"""Random commands, valid and not, whose replies depend on neither timing nor chance."""

import random

STRINGS = [b"s", b"s:1", b"s:2", b"", b"\x00\xff", b"s" * 300]
SMALL_SETS = [b"z", b"z:1", b"z:2"]
LARGE_SETS = [b"large", b"large:1"]
# Ranges of members are defined only where all scores are equal, so these keys are kept apart.
LEX_SETS = {b"lex": 12, b"lex:large": 400}

INTEGERS = [0, 1, -1, 7, 1000, 2**31, 2**63 - 1, 2**63 - 2, -2**63, -2**63 + 1]
FLOATS = ["0", "1", "-1", "2", "3", "1.5", "0.1", "-2.25", "1e3", "1e17", "1e-7", "3.0e300", ".5",
          "+4", "0x10", "inf", "-inf", "+inf", "4.9e-324", "9007199254740993"]
JUNK = ["", " ", "x", "-", "+", "(", "[", "0", "-1", "01", "+1", " 1", "1 ", "1.5x", "1e400", "nan",
        "(nan", "a\r\nb", 2**63, -2**63, 2**64, "nx", "XX", "gt", "LT", "ch", "incr", "get", "ex",
        "keepttl", "persist", "withscores", "limit", "rev", "weights", "aggregate", "min", "count"]
PATTERNS = ["*", "s*", "s:?", "z:[12]", "[^s]*", "*:1", "l*e", "\\s", "s:[2-1]", "", "[", "s\\",
            "m1*", "m?", "m[0-3]*", "*5", "l[a-e]*", "s[]", "**?"]
FAR_OFF = 4 * 10**9  # deadlines from this Unix time on were given as such, and are exact


class Commands:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.one = lambda *choices: self.random.choice(choices)
        self.between = self.random.randint

    # ---- Arguments ----

    def some(self, *options):
        chosen = [o for o in options if self.random.random() < 0.3]
        self.random.shuffle(chosen)
        return [word for o in chosen for word in (o if isinstance(o, list) else [o])]

    def several(self, make, most=3):
        return [make() for _ in range(self.between(1, most))]

    def key(self):
        return self.one(*STRINGS, *SMALL_SETS, *LARGE_SETS)

    def string(self):
        return self.one(*STRINGS) if self.between(0, 15) else self.one(*SMALL_SETS)

    def zset(self):
        return self.one(*SMALL_SETS, *LARGE_SETS) if self.between(0, 15) else self.one(*STRINGS)

    def value(self):
        return self.one(self.one(*INTEGERS), self.one(*FLOATS), "", "text",
                        self.random.randbytes(self.one(3, 40, 300, 3000)))

    def member(self, among=400):
        if not self.between(0, 30):
            return self.one(b"", b"m\x00", b"m\xff", b"m" * 70, b"m" * 300)
        return b"m%d" % self.between(0, self.one(12, among))

    def score(self):
        return self.one(self.one(*FLOATS), self.between(-20, 20), self.between(-80, 80) / 8)

    def index(self):
        return self.one(0, -1, self.between(-8, 8), self.between(-8, 8), self.between(-400, 400),
                        self.one(2**63 - 1, -2**63, 3, 5))

    def scores(self):
        return [self.one("", "(") + str(self.score()) for _ in range(2)]

    def members(self):
        return [self.one("-", "+", b"[" + self.member(), b"(" + self.member()) for _ in range(2)]

    def limit(self):
        return ["LIMIT", self.one(0, 1, 3, 100, -1), self.one(-1, 0, 1, 5, 200)]

    def time(self, unit):
        """Past, or so far from now and from any other that no reply depends on the moment."""
        seconds = self.between(1, 10**6) * 1000 + FAR_OFF * unit.endswith("AT")
        exact = seconds * 1000 + self.between(0, 999) if unit.startswith("P") else seconds
        return exact if self.between(0, 9) else self.one(0, -5, 9 * unit.endswith("AT"))

    def deadline(self):
        unit = self.one("EX", "PX", "EXAT", "PXAT")
        return [unit, self.time(unit)]

    def counted(self):
        keys = self.several(self.zset)
        return [len(keys), *keys]

    def weighed(self):
        keys = self.counted()
        weights = [self.one(0, 1, 2, -1, 0.5, "inf") for _ in keys[1:]]
        how = self.one("SUM", "min", "MAX")
        return keys + self.some(["WEIGHTS", *weights], ["AGGREGATE", how])

    # ---- Commands ----

    def on_strings(self):
        one, key = self.one, self.string()
        return one(
            lambda: ["SET", key, self.value()],
            lambda: ["SET", key, self.value(), *self.some("NX", "XX", "GET", "KEEPTTL",
                                                          self.deadline())],
            lambda: [one("SETNX", "GETSET", "APPEND", "APPEND"), key, self.value()],
            lambda: one(["SETEX", key, self.time("EX"), "v"], ["PSETEX", key, self.time("P"), 1]),
            lambda: [one("GET", "GET", "GETDEL", "STRLEN", "INCR", "DECR"), key],
            lambda: ["GETEX", key, *self.some("PERSIST", self.deadline())],
            lambda: ["MGET", *self.several(self.key, 20)],
            lambda: [one("MSET", "MSETNX"),
                     *sum(self.several(lambda: [self.string(), self.value()]), [])],
            lambda: ["GETRANGE", key, self.index(), self.index()],
            lambda: ["SETRANGE", key, one(0, 2, 100, 5000, -1, 2**29 + 1), self.value()],
            lambda: [one("INCRBY", "DECRBY"), key, one(*INTEGERS)],
            lambda: ["INCRBYFLOAT", key, one(*FLOATS)],
        )()

    def on_keys(self):
        one, key = self.one, self.key()
        expire = one("EXPIRE", "PEXPIRE", "EXPIREAT", "PEXPIREAT")
        return one(
            lambda: [one("DEL", "UNLINK", "EXISTS", "EXISTS"), *self.several(self.key, 2)],
            lambda: [one("RENAME", "RENAMENX"), key, self.key()],
            lambda: ["COPY", key, self.key(), *self.some("REPLACE", ["DB", one(0, 0, 1, 2**31)])],
            lambda: [expire, key, self.time(expire), *self.some("NX", "XX", "GT", "LT")],
            lambda: [one("TTL", "PTTL", "EXPIRETIME", "PEXPIRETIME"), key],
            lambda: [one("TYPE", "PERSIST"), key],
            lambda: one(["KEYS", one(*PATTERNS)], ["ECHO", key], ["PING"], ["NO", key]),
        )()

    def on_members(self):
        one, key = self.one, self.zset()
        pairs = sum(self.several(lambda: [self.score(), self.member()], one(1, 4)), [])
        return one(
            lambda: ["ZADD", key, *pairs],
            lambda: ["ZADD", key, *self.some(one("NX", "XX"), one("GT", "LT"), "CH", "INCR"),
                     *pairs],
            lambda: ["ZINCRBY", key, *pairs[:2]],
            lambda: [one("ZREM", "ZMSCORE"), key, *self.several(self.member)],
            lambda: one(["ZSCORE", key, self.member()], ["ZCARD", key]),
            lambda: [one("ZPOPMIN", "ZPOPMAX"), key, *self.some(one(0, 1, 3))],
            lambda: ["ZMPOP", *self.counted(), one("MIN", "MAX"), *self.some(["COUNT", 3])],
        )()

    def on_ranges(self):
        one, key, lex = self.one, self.zset(), self.one(*LEX_SETS)
        ranks, paged = [self.index(), self.index()], self.some("WITHSCORES", self.limit())
        return one(
            lambda: ["ZRANGE", key, *ranks, *self.some("REV", "WITHSCORES")],
            lambda: ["ZREVRANGE", key, *ranks, *paged],
            lambda: ["ZRANGE", key, *self.scores(), "BYSCORE", *self.some("REV"), *paged],
            lambda: [one("ZRANGEBYSCORE", "ZREVRANGEBYSCORE"), key, *self.scores(), *paged],
            lambda: ["ZRANGE", lex, *self.members(), "BYLEX", *self.some("REV"), *paged],
            lambda: [one("ZRANGEBYLEX", "ZREVRANGEBYLEX"), lex, *self.members(), *paged],
            lambda: [one("ZCOUNT", "ZCOUNT", "ZREMRANGEBYSCORE"), key, *self.scores()],
            lambda: [one("ZLEXCOUNT", "ZLEXCOUNT", "ZREMRANGEBYLEX"), lex, *self.members()],
            lambda: ["ZREMRANGEBYRANK", key, *ranks],
            lambda: ["ZRANGESTORE", self.zset(), key, *one(ranks, [*self.scores(), "BYSCORE"]),
                     *self.some("REV", self.limit())],
        )()

    def on_several_sets(self):
        one = self.one
        return one(
            lambda: [one("ZUNION", "ZINTER"), *self.weighed(), *self.some("WITHSCORES")],
            lambda: [one("ZUNIONSTORE", "ZINTERSTORE"), self.zset(), *self.weighed()],
            lambda: ["ZDIFF", *self.counted(), *self.some("WITHSCORES")],
            lambda: ["ZDIFFSTORE", self.zset(), *self.counted()],
            lambda: ["ZINTERCARD", *self.counted(), *self.some(["LIMIT", one(0, 2, 50)])],
        )()

    def left_intact(self):
        """Commands that, with a word changed, could mean what the two servers may differ on."""
        one, lex, key = self.one, self.one(*LEX_SETS), self.zset()
        whole = ["COUNT", one(10**5, 10**5, 10**5, 0, "x"), *self.some(["MATCH", one(*PATTERNS)])]
        return one(
            lambda: [one("ZRANK", "ZREVRANK"), key, self.member()],
            lambda: [one("ZRANK", "ZREVRANK"), key, self.member()],
            lambda: ["ZADD", lex, *sum(([0, self.member(LEX_SETS[lex])]
                                        for _ in range(LEX_SETS[lex] // 3)), [])],
            lambda: ["ZADD", one(*LARGE_SETS),
                     *sum(([self.score(), b"m%d" % self.between(0, 400)] for _ in range(200)), [])],
            lambda: ["ZRANGESTORE", key, lex, *self.members(), "BYLEX", *self.some("REV")],
            lambda: ["ZRANDMEMBER", key, one(0, 2, -3, 150, 999, "x"), *self.some("WITHSCORES")],
            lambda: ["SCAN", one(0, 0, "x"), *whole, *self.some(["TYPE", one("zset", "STRING")])],
            lambda: ["ZSCAN", key, 0, *whole],
        )()

    def spoil(self, command):
        at = self.between(min(2, len(command)), len(command))
        junk = [self.one(*JUNK)]
        return self.one(command[:at] + junk + command[at + 1:], command[:at] + junk + command[at:],
                        command[:at] + command[at + 1:], command[:self.between(1, at)])

    def command(self):
        if not self.between(0, 7):
            return self.left_intact()
        command = self.one(self.on_strings, self.on_strings, self.on_keys, self.on_members,
                           self.on_members, self.on_ranges, self.on_ranges, self.on_several_sets)()
        return command if self.between(0, 5) else self.spoil(command)

    def queued(self):
        one = self.one
        timeout = one(0, 0.5, 0, 1, -1, "x")
        return self.command() if self.between(0, 4) else one(
            [one("BZPOPMIN", "BZPOPMAX"), *self.several(self.zset), timeout],
            ["BZMPOP", timeout, *self.counted(), one("MIN", "MAX"), *self.some(["COUNT", 2])],
            one(["MULTI"], ["WATCH", "s"], ["UNWATCH"], ["FLUSHDB"]))

    def transaction(self):
        # Redis takes an LTRIM that removes nothing for a change.
        watched = [command for command in self.several(self.command) if command[0] != "LTRIM"]
        return [["WATCH", *self.several(self.key)], *watched,
                *self.one([], [], [], [["UNWATCH"]], [["EXEC"]], [["DISCARD"]]),
                ["MULTI"], *self.several(self.queued, 5),
                self.one(["EXEC"], ["EXEC"], ["EXEC"], ["EXEC"], ["DISCARD"], ["EXEC", "now"])]

    def batch(self):
        commands = []
        for _ in range(self.one(1, 10, 60)):
            commands += [self.command()] if self.between(0, 20) else self.transaction()
        # Redis counts a key that was set with a past deadline until something looks at it.
        return commands + [["EXISTS", *STRINGS, *SMALL_SETS], ["DBSIZE"]] * self.between(0, 1)
