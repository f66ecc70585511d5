"""Random commands on hashes, sets, lists, bits and databases, among those of random_commands."""

from compat.random_commands import FLOATS, INTEGERS, PATTERNS, SMALL_SETS, STRINGS, Commands

DATABASES = 3
KEYS = {kind: [b"%s:%d" % (kind.encode(), i) for i in range(3)] for kind in ("hash", "set", "list")}
ADD = {"hash": "HSET", "set": "SADD", "list": "RPUSH"}
# How many entries of what width. The first three are packed, two of them only just.
SHAPES = {"few": (5, 0), "full": (128, 0), "nearly too wide": (22, 200),
          "many": (129, 0), "wide": (24, 200)}
# With a word changed, these could mean what depends on chance or on how a hash table is walked.
LEFT_INTACT = {"HRANDFIELD", "HSCAN", "SRANDMEMBER", "SPOP", "SSCAN", "OBJECT"}
BLOCKING = {"BLPOP", "BRPOP", "BLMOVE", "BRPOPLPUSH", "BLMPOP"}
# As timeouts these overflow in Redis 7.0, which then calls them negative.
OVERFLOWING = {"1e400", 2**63, 2**64}


class Collections(Commands):
    """Each method named for a type gives {command: a function that makes its arguments}."""

    def __init__(self, seed):
        super().__init__(seed)
        self.families = {"hash": self.hashes, "set": self.sets, "list": self.lists}

    # ---- Arguments ----

    def key(self):
        return self.of(self.one(*KEYS)) if self.between(0, 1) else super().key()

    def of(self, kind):
        if self.between(0, 20):
            return self.one(*KEYS[kind])
        return self.one(*STRINGS, *SMALL_SETS, *KEYS[self.one(*KEYS)])

    def zset(self):
        """At times a plain set, which ZUNION and its kin take as a source."""
        return super().zset() if self.between(0, 3) else self.of("set")

    def entry(self):
        """At times a number, as Redis keeps those in other ways."""
        return self.member(140) if self.between(0, 5) else self.one(0, 7, -3, 2**40, "007")

    def element(self):
        return self.entry() if self.between(0, 9) else self.value()

    def pairs(self):
        return sum(self.several(lambda: [self.entry(), self.value()]), [])

    def end(self):
        return self.one("LEFT", "right")

    def among(self, kind, key):
        keys = [key, *(self.of(kind) for _ in range(self.between(0, 2)))]
        self.random.shuffle(keys)
        return keys

    def counted_among(self, kind, key):
        keys = self.among(kind, key)
        return [len(keys), *keys]

    def whole_scan(self):
        return [0, "COUNT", 10**5, *self.some(["MATCH", self.one(*PATTERNS)])]

    def sample_size(self):
        return self.one(0, 1, 3, -3, 100, -150, 999)

    def fill(self, kind, key, shape):
        count, width = SHAPES[shape]
        entries = [(b"m%d" % i).ljust(width * (i > 2), b".") for i in range(count)]
        if kind == "hash":
            entries = [word for i, field in enumerate(entries) for word in (field, i % 10)]
        elif kind == "list":
            entries[4::3] = [b"m1".ljust(width, b".")] * len(entries[4::3])
        return [ADD[kind], key, *entries]

    # ---- Commands ----

    def hashes(self, key):
        one, field = self.one, self.entry
        return {
            **dict.fromkeys(["HSET", "HMSET"], lambda: [key, *self.pairs()]),
            **dict.fromkeys(["HGET", "HSTRLEN", "HEXISTS"], lambda: [key, field()]),
            **dict.fromkeys(["HMGET", "HDEL"], lambda: [key, *self.several(field, one(3, 3, 200))]),
            **dict.fromkeys(["HLEN", "HKEYS", "HVALS", "HGETALL"], lambda: [key]),
            "HSETNX": lambda: [key, field(), self.value()],
            "HINCRBY": lambda: [key, field(), one(*INTEGERS)],
            "HINCRBYFLOAT": lambda: [key, field(), one(*FLOATS)],
            "HRANDFIELD": lambda: [key, *one([], [self.sample_size(), *self.some("WITHVALUES")],
                                             [self.sample_size(), "withvalues"])],
            "HSCAN": lambda: [key, *self.whole_scan()],
        }

    def sets(self, key):
        one, member = self.one, self.entry
        return {
            **dict.fromkeys(["SADD", "SREM", "SMISMEMBER"],
                            lambda: [key, *self.several(member, one(3, 3, 200))]),
            **dict.fromkeys(["SCARD", "SMEMBERS"], lambda: [key]),
            **dict.fromkeys(["SINTER", "SUNION", "SDIFF"], lambda: self.among("set", key)),
            **dict.fromkeys(["SINTERSTORE", "SUNIONSTORE", "SDIFFSTORE"],
                            lambda: [self.of("set"), *self.among("set", key)]),
            "SINTERCARD": lambda: [*self.counted_among("set", key),
                                   *self.some(["LIMIT", one(0, 2, 50)])],
            "SISMEMBER": lambda: [key, member()],
            "SMOVE": lambda: [*one([key, self.of("set")], [self.of("set"), key]), member()],
            "SPOP": lambda: [key, one(0, 10**5)],
            "SRANDMEMBER": lambda: [key, *one([], [self.sample_size()], [self.sample_size()])],
            "SSCAN": lambda: [key, *self.whole_scan()],
        }

    def lists(self, key):
        one, element, end, other = self.one, self.element, self.end, self.of("list")
        found, timeout = one("m1", "m2", self.entry()), one(0, 0.5)

        def several_lists():
            return [*self.counted_among("list", key), end(), *self.some(["COUNT", one(1, 3, 70)])]

        return {
            **dict.fromkeys(["LPUSH", "RPUSH", "LPUSHX", "RPUSHX"],
                            lambda: [key, *self.several(element)]),
            **dict.fromkeys(["LPOP", "RPOP"], lambda: [key, *one([], [one(0, 1, 3, 70, 999)])]),
            **dict.fromkeys(["LRANGE", "LTRIM"], lambda: [key, self.index(), self.index()]),
            **dict.fromkeys(["BLPOP", "BRPOP"], lambda: [*self.among("list", key), timeout]),
            "LLEN": lambda: [key],
            "LINDEX": lambda: [key, self.index()],
            "LSET": lambda: [key, self.index(), element()],
            "LREM": lambda: [key, one(0, 1, -1, 3, -30, 2**63 - 1), found],
            "LINSERT": lambda: [key, one("BEFORE", "after"), found, element()],
            "LPOS": lambda: [key, found, *self.some(["RANK", one(1, 2, -1, -3, 50, 0)],
                                                    ["COUNT", one(0, 1, 4)],
                                                    ["MAXLEN", one(0, 3, 100)])],
            "LMOVE": lambda: [key, other, end(), end()],
            "BLMOVE": lambda: [key, other, end(), end(), timeout],
            "RPOPLPUSH": lambda: [key, other],
            "BRPOPLPUSH": lambda: [key, other, timeout],
            "LMPOP": several_lists,
            "BLMPOP": lambda: [timeout, *several_lists()],
        }

    def bits(self, key):
        one = self.one
        offset = one(0, 7, 8, self.between(0, 4100), 40_000, -1, 2**32)
        span = [self.index(), self.index(), *self.some(one("BYTE", "bit", "BIT"))]
        return {
            "SETBIT": lambda: [key, offset, one(0, 1, 1)],
            "GETBIT": lambda: [key, offset],
            "BITCOUNT": lambda: [key, *one([], span, span)],
            "BITPOS": lambda: [key, one(0, 1), *one([], span[:1], span, span)],
            "BITOP": lambda: one(["NOT", self.string(), key],
                                 [one("AND", "or", "XOR"), self.string(), key,
                                  *self.several(self.string, 2)]),
        }

    def any_type(self, key, other):
        one, database = self.one, self.one(*range(DATABASES), *range(-1, DATABASES + 1))
        return {
            "MOVE": lambda: [key, database],
            "COPY": lambda: [key, one(key, other), "DB", database, *self.some("REPLACE")],
            "RENAME": lambda: [key, other],
            "TOUCH": lambda: [key, other],
            "OBJECT": lambda: ["ENCODING", key],
            "PEXPIREAT": lambda: [key, self.time("PEXPIREAT")],
        }

    def from_table(self, table, may_block=False):
        name = self.one(*(name for name in table if may_block or name not in BLOCKING))
        command = [name, *table[name]()]
        return command if name in LEFT_INTACT or self.between(0, 5) else self.spoil(command)

    def command(self):
        one, kind = self.one, self.one(*KEYS)
        key = self.of(kind)
        return one(
            *[lambda: self.from_table(self.families[kind](key))] * 10,
            *[lambda: self.from_table(self.bits(self.string()))] * 2,
            *[super().command] * 2,
            lambda: self.from_table(self.any_type(key, self.of(kind))),
            lambda: self.fill(kind, key, one(*SHAPES)),
            lambda: one(["SELECT", one(*range(DATABASES), DATABASES, -1, "x")], ["DEL", key],
                        ["SET", self.string(), self.value()], self.on_several_sets(),
                        ["SCAN", *self.whole_scan(), "TYPE", kind]),
        )()

    def queued(self):
        if self.between(0, 2):
            return super().queued()
        table = self.lists(self.of("list"))
        command = self.from_table({name: table[name] for name in sorted(BLOCKING)}, may_block=True)
        return self.queued() if OVERFLOWING & {*command} else command

    def pops_by_chance(self, key):
        """From a copy, so that the two servers do not come to differ."""
        return [["COPY", key, "popped"], ["SPOP", "popped"], ["SPOP", "popped", 3],
                ["SPOP", "popped", 70], ["SCARD", "popped"], ["DEL", "popped"]]
