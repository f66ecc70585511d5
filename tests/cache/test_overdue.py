"""A command on the order waits only for the expired keys that could change its answer."""

import random

import pytest
from cache.support import named, write
from harness import trees

MANY = 40000
LAPSE = "for _, key in ipairs(KEYS) do " \
        "redis.call('PEXPIRE', key, 1) end for i = 1, 1e6 do end"


def just_after_expiry(db, keys, *commands):
    """The replies, and how many of the keys had been removed by then."""
    db("CONFIG", "RESETSTAT")
    _, *replies, info = db.pipeline([("EVAL", LAPSE, len(keys), *keys), *commands, ("INFO",)])
    return replies, int(info.partition(b"expired_keys:")[2].split()[0])


@pytest.mark.parametrize("tree", ["btree", "avl"])
def test_those_elsewhere_are_not_waited_for(start, tree):
    db, gone = start("--tree", tree).db, named("m", MANY)
    write(db, [*gone, "a1", "a2", "keep1", "keep2", "z1", "z2"], size=1)
    asked = {
        "SCAN 0 MATCH keep*": [b"0", [b"keep1", b"keep2"]], "KEYS z*": [b"z1", b"z2"],
        "RANK keep1": 3, "RANK z1 REV": 2, "RANK z2 PREFIX z": 2, "RANK none": None,
        "NTH 2": [b"a2", b"\0"], "NTH -1": [b"z2", b"\0"], "COUNT a l": 4,
        "RANGE - + LIMIT 1 1 KEYSONLY": [b"a2"], "RANGE - + REV LIMIT 0 1 KEYSONLY": [b"z2"],
        "RANGE 1 -1 BYRANK LIMIT 0 1 KEYSONLY": [b"a1"], "COUNT -2 -1 BYRANK": 2,
        "DELRANGE - + PREFIX a": 2,
    }
    replies, removed = just_after_expiry(db, gone, *(line.split() for line in asked))
    assert replies == list(asked.values()) and removed < MANY / 2
    assert db("RANK", "z1") == 3 and db.info()["expired_keys"] == MANY


def question(r, keys):
    def rank():
        return r.choice([1, -1]) * r.choice([1, 2, r.randint(1, 300), r.randint(1, len(keys))])

    prefix = r.choice([[], [], ["PREFIX", r.choice(keys)[:-3]]])
    span = r.choice([[rank(), rank(), "BYRANK"], sorted(r.sample(keys, 2)), ["-", "+"]]) + prefix
    reverse = r.choice([[], ["REV"]])
    return r.choice([
        ["RANK", r.choice(keys), *prefix, *reverse], ["NTH", rank(), *prefix], ["COUNT", *span],
        ["RANGE", *span, *reverse, "KEYSONLY", "LIMIT", r.choice([0, 5, 900]), r.choice([3, 200])],
        ["RANGE", *span, *reverse, "KEYSONLY"], ["KEYS", r.choice(keys)[:-2] + "*"],
        ["SCAN", 0, "MATCH", r.choice(keys)[:-3] + "*", "COUNT", 2000],
    ])


@pytest.mark.parametrize("tree", trees()[:2])
def test_the_answer_is_the_same_as_once_all_have_gone(start, tree):
    db, keys, r = start("--tree", tree).db, named("k", 3000), random.Random(tree)
    for _ in range(100):
        write(db, keys, size=60)
        gone = [key for at in r.sample(range(len(keys)), 8) for key in keys[at:at + 40]]
        command = question(r, keys)
        (early, _, late), _ = just_after_expiry(db, gone, command, ("DBSIZE",), command)
        assert early == late, command


def test_a_scan_goes_through_expired_keys_and_gives_none(start):
    db, keys = start().db, named("k", 9000)
    write(db, keys, size=1)
    cursor, seen = db("SCAN", 0)
    (page,), _ = just_after_expiry(db, keys[10:8000], ("SCAN", cursor))
    assert page[1] == [key.encode() for key in keys[8000:8010]]
    assert db("RANDOMKEY").decode() in keys[:10] + keys[8000:]
