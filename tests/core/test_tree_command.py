"""TREE STATS and TREE DRAW, and the flags that tune a tree."""

import re
import subprocess
import xml.etree.ElementTree as xml

import pytest

from harness import Ordis, tool, trees

AWKWARD = [b"", b'"', b"\\", b"\\N", b"&amp;", b"\x00\xff", b"\r\n", b"\x1b[2J", b'"];}',
           b"k" * 5000]


def fill(client, count):
    client.pipeline(("PUT", f"key:{n:06}", "v" * 30) for n in range(count))


def stats(client):
    client("HELLO", 3)
    return {name.decode(): value for name, value in client("TREE", "STATS").items()}


@pytest.mark.parametrize("tree", trees())
def test_stats_and_drawing_describe_the_live_tree(tree):
    with Ordis("--tree", tree) as server:
        client = server.client()
        assert client("TREE", "DRAW") == b"(empty)\n"
        fill(client, 1000)
        figures = stats(client)
        assert list(figures) == ["name", "keys", "height", "average_depth", "rotations",
                                 "balance_updates", "rebuilds"]
        assert (figures["name"], figures["keys"]) == (tree.encode(), 1000)
        assert 1 <= figures["average_depth"] <= figures["height"] <= 20

        root, *children = client("TREE", "DRAW", 1).decode().splitlines()
        assert re.fullmatch(r'"key:\d{6}"  size 1000(, .+)?', root)
        assert [line[:3] for line in children] == ["|--"] * (len(children) - 1) + ["`--"]
        sizes = [int(re.search(r"size (\d+)", line)[1]) for line in children]
        assert sum(sizes) == (1000 if tree == "btree" else 999)


def test_a_drawing_shows_colours():
    with Ordis("--tree", "red-black") as server:
        client = server.client()
        client.pipeline(("PUT", key, 1) for key in "bacd")
        assert client("TREE", "DRAW").decode().splitlines() == [
            '"b"  size 4, black',
            '|-- left "a"  size 1, black',
            '`-- right "c"  size 2, black',
            '    `-- right "d"  size 1, red',
        ]


def test_any_key_is_drawn_as_data():
    with Ordis("--tree", "avl") as server:
        client = server.client()
        client.pipeline(("PUT", key, 1) for key in AWKWARD)
        text = client("TREE", "DRAW", 10).decode("ascii")
        assert re.fullmatch(r"([ -~]{1,100}\n){%d}" % len(AWKWARD), text)

        svg = subprocess.check_output([tool("dot"), "-Tsvg"],
                                      input=client("TREE", "DRAW", "GRAPHVIZ", 10))
        shown = {node.text.replace("\xa0", " ")
                 for node in xml.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")}
        assert shown == {line[line.index('"'):] for line in text.splitlines()} | {"left", "right"}


def after_load(*flags):
    with Ordis(*flags) as server:
        client = server.client()
        fill(client, 2000)
        grown = stats(client)
        client.pipeline(("DEL", f"key:{n:06}") for n in range(2000) if n % 100)
        assert client("TREE", "CHECK") == "OK"
        return grown, stats(client)


def test_alpha_sets_how_tall_a_scapegoat_tree_may_grow():
    strict, lax = (after_load("--tree", "scapegoat", "--alpha", a)[0] for a in ("0.55", "9/10"))
    assert strict["height"] < lax["height"]


def test_lookahead_changes_the_work_of_a_top_down_tree():
    usual, far = (after_load("--tree", "ravl-top-down", *flags)[0]
                  for flags in ([], ["--lookahead", 8]))
    assert usual["balance_updates"] != far["balance_updates"]


@pytest.mark.parametrize("mode", ["off", "all-at-once", "incremental"])
def test_rebuild_says_whether_a_relaxed_tree_is_rebuilt(mode):
    _, thinned = after_load("--tree", "ravl", "--rebuild", mode)
    assert (thinned["rebuilds"] > 0) == (mode != "off")
