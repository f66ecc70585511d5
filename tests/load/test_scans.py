"""A scan ends, and misses nothing that stayed, though new names keep appearing ahead of it."""

import pytest

SIZE, STEP = 1000, 10
MOST_CALLS = 10 * SIZE // STEP


class Keys:
    scan, stride = ("SCAN",), 1

    @staticmethod
    def add(name):
        return "SET", name, 1

    @staticmethod
    def remove(name):
        return "DEL", name


class Members:
    scan, stride = ("ZSCAN", "z"), 2

    @staticmethod
    def add(name):
        return "ZADD", "z", 1, name

    @staticmethod
    def remove(name):
        return "ZREM", "z", name


def numbered(first, count):
    return [b"key:%08d" % i for i in range(first, first + count)]


def roll(call, _found):
    """Each returns the names to remove, and the names to add."""
    return numbered(call * STEP, STEP), numbered(SIZE + call * STEP, STEP)


def rename(_call, found):
    return found, [b"v2:" + name for name in found]


@pytest.mark.parametrize("last", [[], [b"zzz"]], ids=["at the end", "before zzz"])
@pytest.mark.parametrize("change", [roll, rename])
@pytest.mark.parametrize("kind", [Keys, Members])
def test_a_scan_ends(start, kind, change, last):
    db = start().db
    untouched = {b"a", *(name + b":stays" for name in numbered(0, SIZE)[::37]), *last}
    stayed = {*numbered(0, SIZE), *untouched}
    db.pipeline(map(kind.add, stayed))

    cursor, seen = 0, set()
    for call in range(MOST_CALLS):
        cursor, page = db(*kind.scan, cursor, "COUNT", STEP)
        found = page[::kind.stride]
        seen.update(found)
        if cursor == b"0":
            break
        old, new = change(call, [name for name in found if name not in untouched])
        db.pipeline([*map(kind.add, new), *map(kind.remove, old)])
        stayed.difference_update(old)
    assert cursor == b"0", f"the scan had not ended after {MOST_CALLS} calls"
    assert not stayed - seen
