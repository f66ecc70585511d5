"""AGGREGATE and ZAGGREGATE, against Python's exact arithmetic."""

import random
import re
from fractions import Fraction

import pytest
from harness import encode, trees, wait_until

UNIT = Fraction(1, 10**18)


def number_in(text):
    spelling = re.fullmatch(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[eE]([+-]?\d+))?", text)
    if not spelling or len(text) > 500:
        return None
    exact = Fraction(spelling[1]) * Fraction(10) ** max(-2000, min(int(spelling[2] or 0), 2000))
    return round(exact / UNIT) * UNIT if abs(exact) < 10**19 else None


def spelt(number):
    whole, fraction = divmod(abs(round(number / UNIT)), 10**18)
    sign = "-" if number < 0 and (whole or fraction) else ""
    return f"{sign}{whole}.{fraction:018}".rstrip("0").rstrip(".").encode()


def summary(texts):
    numbers = [n for n in map(number_in, texts) if n is not None]
    figures = [spelt(n) for n in (min(numbers), max(numbers), sum(numbers) / len(numbers))
               ] if numbers else [None] * 3
    return [b"count", len(numbers), b"skipped", len(texts) - len(numbers), b"sum",
            spelt(sum(numbers)), b"min", figures[0], b"max", figures[1], b"mean", figures[2]]


def any_text(r):
    def digits():
        return "".join(r.choices(r.choice(["0123456789", "05", "9", "0"]),
                                 k=r.choice([0, 1, 2, 9, 17, 18, 19, 20, 25])))

    exponent = r.choice(["e", "E+", "e-"]) + r.choice([str(r.randrange(40)), digits()])
    return (r.choice(["", "", "-", "+"]) + digits() + r.choice(["", "." + digits()])
            + r.choice(["", "", exponent]) + r.choice([""] * 30 + [" ", "x", ".", "\0"]))


EDGES = ["", "-", ".", "e5", "1e", "inf", "nan", "0x10", " 1", "1_000", "1,5", "--1", "-0", "5.",
         "1e19", "9999999999999999999.9999999999999999999", "-9999999999999999999", "0.5e-18",
         "1.5e-18", "2.5e-18", "0.50000000000000000001e-18",
         "0e999999999999999999999", "1e-99999999999999999999",
         "0" * 499 + "7", "0" * 500 + "7", "0." + "0" * 480 + "1e481"]


def test_what_a_number_is(start):
    db, r = start().db, random.Random(1)
    texts = EDGES + [any_text(r) for _ in range(3000)]
    replies = db.pipeline(command for text in texts for command in (
        ("SET", "k", text), ("AGGREGATE", "-", "+")))
    for text, reply in zip(texts, replies[1::2]):
        assert reply == summary([text]), text


@pytest.mark.parametrize("tree", trees())
def test_spans_of_keys_fields_and_scores_as_they_change(start, tree):
    db, r = start("--tree", tree).db, random.Random(tree)
    texts, scores = {}, {}
    for size in 1500, 100, 100, 100:
        for key in (f"k{r.randrange(2000):04}" for _ in range(size)):
            texts[key] = r.choice([any_text(r), "9999999999999999999"])
            scores[key] = r.choice([r.random(), r.randrange(99) / 10, 1e300, 1e-30, -2.0**62])
        db.pipeline(command for key, text in texts.items() for command in (
            ("SET", key, text, *(("EX", 999) if key < "k1" else ())), ("HSET", "h", key, text),
            ("ZADD", "z", repr(scores[key]), key)))
        for low, high in (sorted(r.sample(sorted(texts), 2)) for _ in range(3)):
            expected = summary([text for key, text in texts.items() if low <= key <= high])
            assert db("AGGREGATE", low, high) == db("AGGREGATE", low, high, "IN", "h") == expected
            shown = db("ZRANGE", "z", first := r.randrange(500), -9, "WITHSCORES")[1::2]
            assert db("ZAGGREGATE", "z", first, -9) == summary([text.decode() for text in shown])
        assert db("TREE", "CHECK") == "OK"


def fill(db, count):
    db("EVAL", f"for i = 1, {count} do redis.call('SET', string.format('k%07d', i), i) end", 0)


def test_others_are_served_during_a_first_sum(start):
    server = start()
    fill(server.db, count := 400_000)
    other = server.client()
    assert other("MONITOR") == "OK"
    server.db.socket.sendall(encode("ECHO", "before") + encode("AGGREGATE", "-", "+"))
    assert server.db.read() == b"before"  # so its turn has ended, though the sum was next
    assert server.db.read()[5] == b"%d" % (count * (count + 1) // 2)
    server.db("ECHO", "after")
    assert [other.read().split()[3] for _ in range(3)] == ['"ECHO"', '"AGGREGATE"', '"ECHO"']
    assert server.db.info("commandstats")["cmdstat_aggregate"].startswith("calls=1,")


def test_a_first_sum_is_whole_in_a_transaction_and_in_a_script(start):
    for asked in [("MULTI",), ("AGGREGATE", "-", "+"), ("EXEC",)], [
            ("EVAL", "return {redis.call('AGGREGATE', '-', '+')}", 0)]:
        fill(db := start().db, 200_000)
        assert db.pipeline(asked)[-1][0][1] == 200_000


def test_a_server_that_never_sums_keeps_no_summaries(start):
    fill(db := start().db, 100_000)
    before = db.info()["used_memory_dataset"]
    db("AGGREGATE", "-", "+")
    assert before < db.info()["used_memory_dataset"] < 1.04 * before
    db("FLUSHALL")
    wait_until(lambda: db.info()["used_memory_dataset"] < 10_000, "the summaries to be freed")


def test_resp3_gets_a_map(start):
    db = start().db
    db.pipeline([("HELLO", 3), ("SET", "k", "x")])
    assert db("AGGREGATE", "-", "+") == {
        b"count": 0, b"skipped": 1, b"sum": b"0", b"min": None, b"max": None, b"mean": None}
