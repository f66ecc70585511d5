"""Redis's client libraries, unchanged, and the manual's examples for them."""

import os
import re
import shlex
import subprocess
import sys

import pytest
import redis

from harness import PATIENCE, SOURCE, node_modules, tool

EXAMPLES = SOURCE / "examples"


def output(*command, **options):
    return subprocess.check_output(list(map(str, command)), text=True, timeout=PATIENCE, **options)


def test_redis_py(server):
    db = redis.Redis("127.0.0.1", server.port, client_name="app")
    assert db.client_info()["name"] == db.client_list()[0]["name"] == "app"
    assert db.set(b"\x00\xff", b"\r\n", ex=1000) and db.get(b"\x00\xff") == b"\r\n"
    assert db.pipeline().incr("n").incrbyfloat("n", 0.5).ttl("n").execute() == [1, 1.5, -1]
    with db.pipeline() as transaction, pytest.raises(redis.WatchError):
        transaction.watch("n")
        db.delete("n")
        transaction.multi()
        transaction.get("n").execute()

    scores = {b"m%03d" % i: i / 10 for i in range(300)}
    assert db.zadd("z", scores) == 300
    assert dict(db.zscan_iter("z")) == dict(db.zrange("z", 0, -1, withscores=True)) == scores
    assert db.bzpopmax("z") == (b"z", b"m299", 29.9)
    assert list(db.scan_iter(count=1)) == [b"\x00\xff", b"z"]
    assert db.info()["db0"].items() >= {"keys": 2, "expires": 1}.items()
    assert db.command()["mset"]["step_count"] == 2
    assert db.config_set("slowlog-log-slower-than", 0) and db.echo("slow")
    assert db.slowlog_get(1)[0]["command"] == b"ECHO slow"
    with pytest.raises(redis.ResponseError, match="WRONGTYPE"):
        db.get("z")


@pytest.mark.parametrize("library", ["redis", "ioredis"])
def test_node(server, library):
    assert output(tool("node"), SOURCE / "tests/compat/node_clients.cjs", library, server.port,
                  env={**os.environ, "NODE_PATH": str(node_modules())}) == "done\n"


@pytest.mark.parametrize("name", ["ranks.c", "ranks.py", "ranks.mjs"])
def test_example(server, tmp_path, name):
    page, text = (SOURCE / "docs" / "redis.md").read_text(), (EXAMPLES / name).read_text()
    language = {"ranks.c": "c", "ranks.py": "python", "ranks.mjs": "js"}[name]
    excerpt = re.search(rf"```{language}\n(.*?)```", page, re.S)[1]
    assert {*map(str.strip, excerpt.splitlines())} <= {*map(str.strip, text.splitlines())}

    (source := tmp_path / name).write_text(text)
    if language == "c":
        command = [tmp_path / "ranks"]
        output("cc", source, *shlex.split(output("pkg-config", "--cflags", "--libs", "hiredis")),
               "-o", *command)
    elif language == "js":
        (tmp_path / "node_modules").symlink_to(node_modules())
        command = [tool("node"), source]
    else:
        command = [sys.executable, source]
    assert output(*command, server.port) == re.search(r"```text\n(.*?)```", page, re.S)[1]
