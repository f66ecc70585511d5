"""Redis's tools, unchanged."""

import csv
import ctypes
import ctypes.util
import os
import random
import re
import subprocess

import pytest

from harness import PATIENCE, Client, Ordis, Process, encode, free_port, tool, wait_until

WORDS = "/usr/share/dict/american-english-huge"


def run(name, server, *args, **options):
    done = subprocess.run([tool(name), "-h", "127.0.0.1", "-p", str(server.port), *map(str, args)],
                          capture_output=True, timeout=4 * PATIENCE, **options)
    assert (done.returncode, done.stderr) == (0, b""), done.stdout
    return done.stdout.decode()


@pytest.fixture(scope="module")
def words():
    with open(WORDS, "rb") as file:
        requests = b"".join(encode("PUT", word, word[::-1]) for word in file.read().split())
    listing = subprocess.check_output(["sort", "-u", WORDS], env={**os.environ, "LC_ALL": "C"})
    return requests, listing.split()


@pytest.mark.parametrize("tree", ["btree", "red-black"])
def test_a_word_list_is_ordered_as_by_sort(tree, words):
    requests, ordered = words
    with Ordis("--tree", tree) as server:
        assert "errors: 0," in run("redis-cli", server, "--pipe", input=requests)
        db, chance = server.client(), random.Random(1)
        assert db("COUNT", "-", "+") == len(ordered) > 300_000
        assert db("RANGE", "-", "+", "KEYSONLY") == ordered
        for i in [0, len(ordered) - 1, *chance.sample(range(len(ordered)), 500)]:
            word, j = ordered[i], chance.randrange(len(ordered))
            assert db.pipeline([
                ["RANK", word], ["SELECT", i + 1], ["COUNT", b"[" + word, b"(" + ordered[j]],
                ["RANGE", b"(" + word, "+", "LIMIT", 2, 3, "KEYSONLY"],
            ]) == [i + 1, [word, word[::-1]], max(0, j - i), ordered[i + 3:i + 6]]


def test_redis_cli(server, db):
    keys = [f"key:{i:03}" for i in range(300)]
    typed = "".join(f"SET {key} {'v' * (1 + i)}\r\n" for i, key in enumerate(keys))
    assert "errors: 0, replies: 300" in run("redis-cli", server, "--pipe", input=typed.encode())
    db("ZADD", "board", 1.5, "ann", 2, "bob")
    assert run("redis-cli", server, "--scan").split() == ["board", *keys]
    assert run("redis-cli", server, "--scan", "--pattern", "key:*7").split() == keys[7::10]
    assert run("redis-cli", server, "-3", "--no-raw", "ZSCORE", "board", "ann") == "(double) 1.5\n"
    report = run("redis-cli", server, "--bigkeys")
    assert re.search(r"Biggest string found .*key:299.* has 300 bytes", report)
    assert re.search(r"Biggest +zset found .*board.* has 2 members", report)
    db.pipeline([["HSET", "h", *range(6)], ["SADD", "s", *range(4)], ["RPUSH", "l", *range(5)]])
    report = run("redis-cli", server, "--bigkeys")
    assert all(f"has {size}" in report for size in ("3 fields", "4 members", "5 items"))
    assert re.search(r"Biggest string found .*key:299", run("redis-cli", server, "--memkeys"))


@pytest.mark.parametrize("typed, hint", [
    ("rank ", "key [REV] [PREFIX prefix] [IN key]"),
    ("select ", "rank [PREFIX prefix] [IN key|EXPAND]"),
    ("range a ",
     "max [BYRANK] [PREFIX prefix] [IN key] [REV] [LIMIT offset count] [KEYSONLY|EXPAND]"),
    ("zadd z ", "[NX|XX] [GT|LT] [CH] [INCR] score member [score member ...]"),
    ("tree draw ", "[depth] [TEXT|GRAPHVIZ]"),
])
def test_redis_cli_hints_at_arguments(server, tmp_path, typed, hint):
    def tmux(*args):
        return subprocess.check_output(
            [tool("tmux"), "-f", "/dev/null", "-S", tmp_path / "tmux", *args], text=True,
            env={**os.environ, "HOME": str(tmp_path)}).strip()

    prompt = f"127.0.0.1:{server.port}>"
    tmux("new-session", "-d", "-x", "160", tool("redis-cli"), "-p", str(server.port))
    try:
        wait_until(lambda: tmux("capture-pane", "-p") == prompt, "the prompt")
        tmux("send-keys", "-l", typed)
        wait_until(lambda: tmux("capture-pane", "-p") == f"{prompt} {typed}{hint}", "the hint")
    finally:
        tmux("kill-server")


def test_hiredis_can_read_the_command_table(server, db):
    """Version 0.14 gives up on a reply that is nested too deeply, as Redis's own is."""
    hiredis = ctypes.CDLL(ctypes.util.find_library("hiredis"))
    hiredis.redisConnect.restype = hiredis.redisCommand.restype = ctypes.c_void_p
    context = ctypes.c_void_p(hiredis.redisConnect(b"127.0.0.1", server.port))
    array = 2
    for command in (b"COMMAND DOCS", b"COMMAND"):
        reply = hiredis.redisCommand(context, command)
        assert reply and ctypes.c_int.from_address(reply).value == array
    hiredis.redisFree(context)


def test_redis_benchmark(server, db):
    load = ["-n", 2000, "-r", 100, "-c", 10, "-P", 4, "--csv"]
    report = run("redis-benchmark", server, *load, "-t", "ping,set,get,incr,mset,zadd,zpopmin")
    assert [row["test"] for row in csv.DictReader(report.splitlines())] == [
        "PING_INLINE", "PING_MBULK", "SET", "GET", "INCR", "ZADD", "ZPOPMIN", "MSET (10 keys)"]
    run("redis-benchmark", server, *load, "RANK", "key:__rand_int__")
    run("redis-benchmark", server, *load, "SELECT", "1__rand_int__")
    assert db("COUNT", "-", "+", "PREFIX", "key:") == 100
    assert db.info()["total_error_replies"] == 0


def test_the_default_run_of_redis_benchmark(server, db):
    report = run("redis-benchmark", server, "-n", 200, "-c", 5, "--csv")
    names = {row["test"].split()[0] for row in csv.DictReader(report.splitlines())}
    assert names >= {"LPUSH", "RPOP", "SADD", "HSET", "SPOP", "LRANGE_600", "MSET"}
    assert db("LLEN", "mylist") >= 200 and db.info()["total_error_replies"] == 0


def test_prometheus_exporter(server, db):
    db.pipeline([["MSET", "a", 1, "b", 2], ["SETEX", "c", 1000, 3]])
    port = free_port()

    def connect():
        try:
            return Client(port)
        except ConnectionRefusedError:
            return None

    with Process([tool("prometheus-redis-exporter"), "-web.listen-address", f"127.0.0.1:{port}",
                  "-redis.addr", f"redis://127.0.0.1:{server.port}"], "Providing") as exporter:
        with wait_until(connect, "the exporter") as web:
            web.socket.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
            metrics = web.file.read().decode().splitlines()
        exporter.kill()
    assert {"redis_up 1", 'redis_db_keys{db="db0"} 3', 'redis_db_keys_expiring{db="db0"} 1',
            'redis_commands_total{cmd="mset"} 1'} <= set(metrics)
