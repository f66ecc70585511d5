"""The same random commands go to Ordis and to Redis, and must get the same replies.

ORDIS_COMMANDS=200000 is a long form, and ORDIS_SEED gives other commands.
"""

import pytest

from compat.comparing import SEED, compare, compare_batches, fresh_pair
from compat.random_collections import DATABASES, KEYS, SHAPES, Collections
from compat.random_commands import LARGE_SETS, LEX_SETS, SMALL_SETS, STRINGS, Commands
from harness import Ordis, Redis, trees

READ = {"hash": lambda key: ["HGETALL", key], "set": lambda key: ["SMEMBERS", key],
        "list": lambda key: ["LRANGE", key, 0, -1]}
NOT_IN_ORDIS = {"bitfield", "bitfield_ro", "sort", "sort_ro"}


@pytest.fixture(scope="module")
def redis():
    with Redis("--databases", 1) as server:
        yield server


@pytest.fixture(scope="module")
def redis_with_databases():
    with Redis("--databases", DATABASES) as server:
        yield server


def everything():
    for key in [*STRINGS, *SMALL_SETS, *LARGE_SETS, *LEX_SETS, *sum(KEYS.values(), [])]:
        yield from (["GET", key], ["PEXPIRETIME", key], ["ZRANGE", key, 0, -1, "WITHSCORES"])
        yield from (read(key) for read in READ.values())


@pytest.mark.parametrize("tree", trees())
def test_replies_are_those_of_redis(redis, tree):
    with Ordis("--tree", tree) as ordis:
        for protocol in (2, 3):
            pair = fresh_pair(ordis, redis, protocol)
            compare_batches(pair, Commands(f"{SEED} {tree} {protocol}"))
            compare(*pair, list(everything()))
            assert pair[0]("TREE", "CHECK") == "OK"


@pytest.mark.parametrize("tree", trees())
def test_so_they_are_with_every_type_in_several_databases(redis_with_databases, tree):
    with Ordis("--tree", tree, "--databases", DATABASES) as ordis:
        for protocol in (2, 3):
            pair = fresh_pair(ordis, redis_with_databases, protocol)
            compare_batches(pair, Collections(f"{SEED} {tree} {protocol}"))
            for database in range(DATABASES):
                compare(*pair, [["SELECT", database], *everything()])
            assert pair[0]("TREE", "CHECK") == "OK"


def compare_each(pair, table, before, after):
    """Each command of a table on the same data, until it has had a reply that is not an error."""
    for name in table():
        assert any(compare(*pair, [*before, [name, *table()[name]()], *after])[len(before)][0]
                   != b"-" for _ in range(50)), f"{name} never worked"
    return {name.lower() for name in table()}


def compare_on_shape(pair, source, kind, shape):
    key, *others = KEYS[kind]
    compare(*pair, [["FLUSHALL"], source.fill(kind, "model", shape),
                    source.fill(kind, others[0], "few")])
    is_packed = pair[0]("OBJECT", "ENCODING", "model") == b"listpack"
    assert kind != "hash" or is_packed == (shape not in ("many", "wide"))
    if kind == "set":
        compare(*pair, source.pops_by_chance("model"))
    if kind == "hash":
        assert pair[0]("HVALS", "model") == [pair[0]("HGET", "model", field)
                                             for field in pair[0]("HKEYS", "model")]
    done = compare_each(
        pair, lambda: {**source.families[kind](key), **source.any_type(key, others[1])},
        before=[["COPY", "model", key, "REPLACE"]], after=[READ[kind](key)])
    for database in range(DATABASES):
        compare(*pair, [["SELECT", database], *map(READ[kind], KEYS[kind]), ["SELECT", 0]])
    assert pair[0]("TREE", "CHECK") == "OK"
    return done


@pytest.mark.parametrize("tree", trees())
def test_every_command_on_each_side_of_the_packed_limit(redis_with_databases, tree):
    categories = redis_with_databases.client().pipeline(
        ["ACL", "CAT", name] for name in [*KEYS, "bitmap"])
    wanted = {name.decode() for names in categories for name in names} - NOT_IN_ORDIS
    with Ordis("--tree", tree, "--databases", DATABASES) as ordis:
        for protocol in (2, 3):
            pair = fresh_pair(ordis, redis_with_databases, protocol)
            source = Collections(f"{SEED} {tree} {protocol}")
            for shape, (count, width) in SHAPES.items():
                done = compare_each(
                    pair, lambda: source.bits("s"), after=[["MGET", *STRINGS]],
                    before=[["SET", "s", source.random.randbytes(count * (1 + width))]])
                for kind in KEYS:
                    done |= compare_on_shape(pair, source, kind, shape)
                assert not wanted - done
