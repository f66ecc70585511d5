"""ordis-bench, judged by what a real redis-server saw of it."""

import json
import re
import signal
import subprocess

import pytest

from harness import BUILD, Client, Redis, free_port, wait_until


@pytest.fixture(scope="module")
def server():
    with Redis() as redis:
        yield redis


@pytest.fixture
def db(server):
    with Client(server.port) as client:
        client("FLUSHALL")
        client("CONFIG", "RESETSTAT")
        yield client


def command(port, *args):
    return [BUILD / "ordis-bench", "-p", str(port), *map(str, args)]


def run(port, *args):
    return subprocess.run(command(port, *args), capture_output=True, text=True, timeout=30)


def bench(server, *args):
    done = run(server.port, "--json", *args)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def sent(server, db, argument, *args):
    """The arguments that a pattern gave, in the order that they were sent."""
    db("DEL", "list")
    bench(server, "-c", 1, *args, f"RPUSH list {argument}")
    return db("LRANGE", "list", 0, -1)


def calls(db, name):
    return int(re.match(r"calls=(\d+)", db.info("commandstats")[f"cmdstat_{name}"])[1])


def test_the_report_agrees_with_the_server(server, db):
    report = bench(server, "-n", 10001, "-c", 7, "-P", 13, "INCR n")
    assert report["requests"] == 10001 and db("GET", "n") == b"10001"
    assert report["per_second"] == pytest.approx(10001 / report["seconds"], rel=0.01)
    assert 0 < report["p50_us"] <= report["p99_us"] <= report["p99.9_us"] <= report["max_us"]
    assert report["max_us"] <= report["seconds"] * 1e6
    info = db.info("cpu")
    ever = float(info["used_cpu_user"]) + float(info["used_cpu_sys"])
    assert 0 < report["server_cpu_ns"] * 10001 / 1e9 <= ever


def test_latency_includes_the_wait_but_cpu_does_not(server, db):
    report = bench(server, "-n", 1, "BLPOP nothing 0.1")
    assert report["p50_us"] >= 99000 and report["server_cpu_ns"] < report["p50_us"] * 500


@pytest.mark.parametrize("shape, form", [
    ("ids", rb"key:\d{12}"), ("hex", rb"[0-9a-f]{16}"), ("digests", rb"[0-9a-f]{32}"),
    ("urls", rb"https?://[a-z.]+/[a-z]+/[a-z]+/[a-z]+-\d+"), ("words", rb"\S+")])
def test_a_pass_has_each_key_once(server, db, shape, form):
    flags = ["--shape", shape, "--keys", "3k"]
    ascending = sent(server, db, "{key}", *flags, "--order", "ascending")
    shuffled = sent(server, db, "{key}", *flags, "--order", "shuffled", "--seed", 9)
    assert len(set(shuffled)) == 3000 and all(re.fullmatch(form, key) for key in shuffled)
    assert shuffled != ascending == sorted(shuffled)
    assert set(sent(server, db, "{key}", *flags, "-n", 500)) < set(ascending)


def test_words_pair_up_when_they_run_out(server, db, tmp_path):
    (tmp_path / "words").write_text("fig\r\n\r\nyam\r\nnut\r\n")
    flags = ["--shape", "words", "--words", tmp_path / "words", "--order", "shuffled"]
    words = [b"fig", b"yam", b"nut"]
    assert sorted(sent(server, db, "{key}", *flags, "-k", 12)) == sorted(
        words + [a + b" " + b for a in words for b in words])
    assert "too few for 13 keys" in run(server.port, *flags, "-k", 13, "PING").stderr


def test_placeholders(server, db):
    flags = ["--order", "ascending", "--first-key", 14, "-k", 2]
    assert sent(server, db, "[{key} {index},{rank} {index+99} {index/5}-{rank%5} {{a} 'b c'",
                *flags) == [b"[key:000000000014", b"14,15", b"113", b"2-0", b"{a}", b"b c",
                            b"[key:000000000015", b"15,16", b"114", b"3-1", b"{a}", b"b c"]
    assert sent(server, db, "{key} {key}", *flags, "-n", 1) == [b"key:000000000014",
                                                                b"key:000000000015"]
    assert {len(v) for v in sent(server, db, "{value}", "-n", 200, "-d", "8-11")} == {8, 9, 10, 11}
    assert set(sent(server, db, "{score%3}", "-n", 100)) == {b"0", b"1", b"2"}


def test_a_seed_repeats_its_draws(server, db):
    first, again, other = (sent(server, db, "{key}{score}{value}", "-n", 20, "--seed", seed)
                           for seed in (1, 1, 2))
    assert first == again != other


def test_a_mix_follows_its_weights(server, db):
    bench(server, "-n", "20k", "9:GET a", "SET a b")
    assert calls(db, "get") + calls(db, "set") == 20000 and 1800 < calls(db, "set") < 2200


def test_a_mix_in_turn_keeps_its_order(server, db):
    bench(server, "-c", 1, "-P", 4, "-n", 8, "--in-turn", "2:RPUSH list a", "RPUSH list b")
    assert b"".join(db("LRANGE", "list", 0, -1)) == b"aabaabaa"


def test_every_reply_is_compared_with_the_expected_one(server, db):
    # These replies take several reads, which end in the middle of one.
    assert bench(server, "-c", 2, "-P", "100k", "-n", "200k", "--expect", -2, "TTL k")["requests"]
    db("SET", "key:000000000777", "v")
    done = run(server.port, "-k", 1000, "--order", "shuffled", "--expect", 0, "EXISTS {key}")
    assert done.returncode == 1 and "a reply that is not the integer 0" in done.stderr


def test_batches_larger_than_the_socket_buffers(server, db):
    report = bench(server, "-n", 40, "-c", 2, "-d", "1M", "GETSET big {value}")
    assert report["nils"] == 1
    assert report["reply_bytes"] == len("$-1\r\n") + 39 * (len("$1000000\r\n\r\n") + 1000000)
    assert db("STRLEN", "big") == 1000000


def test_misses_are_reported(server, db):
    bench(server, "-k", 60, "--order", "shuffled", "SET {key} v")
    assert bench(server, "-k", 100, "--order", "shuffled", "GET {key}")["nils"] == 40
    assert bench(server, "-n", 5, "ZRANGE none 0 9")["empty_arrays"] == 5
    assert "5 nil" in run(server.port, "-n", 5, "GET none").stdout
    assert "nil" not in run(server.port, "-n", 5, "-k", 60, "GET {key}").stdout


def test_a_run_ends_on_time_or_on_ctrl_c(server, db):
    assert bench(server, "-t", 0.05, "PING")["seconds"] >= 0.05
    with subprocess.Popen(command(server.port, "--json", "-t", 600, "INCR n"),
                          stdout=subprocess.PIPE) as process:
        wait_until(lambda: db("GET", "n"))
        process.send_signal(signal.SIGINT)
        assert json.load(process.stdout)["requests"] == int(db("GET", "n"))


def test_a_password_and_a_unix_socket(tmp_path):
    with Redis("--requirepass", "p@ss", "--unixsocket", tmp_path / "s") as redis:
        assert "NOAUTH" in run(redis.port, "-n", 1, "GET k").stderr
        assert "refused the password" in run(redis.port, "-a", "no", "-n", 1, "GET k").stderr
        for flags in (["-a", "p@ss", "-s", tmp_path / "s"],
                      ["-u", f"redis://default:p%40ss@127.0.0.1:{redis.port}/0"]):
            assert run(free_port(), *flags, "-n", 1, "GET k").returncode == 0


@pytest.mark.parametrize("args, status, message", [
    (["NOPE \x1b[2J"], 1, r"unknown command 'NOPE', with args beginning with: '\x1b[2J'"),
    (["QUIT"], 1, "lost a connection"),
    (["HELLO 3"], 1, "does not speak RESP2"),
    (["-s", "/nonexistent", "PING"], 1, "cannot connect to /nonexistent"),
    ([], 2, "give a command"),
    (["GET {kye}"], 2, "{kye} is none of"),
    (["GET {key"], 2, "lacks a }"),
    (["GET {key+1}"], 2, "arithmetic takes"),
    (["GET {index/0}"], 2, "above 0"),
    (["GET 'k"], 2, "unbalanced quotes"),
    (["0:PING"], 2, "weight takes"),
    (["-c", "0", "PING"], 2, "--connections takes a whole number from 1"),
    (["-d", "9-3", "PING"], 2, "--value-size takes a whole number from 9"),
    (["--shape", "round", "PING"], 2, "ids, hex, digests, urls or words, not 'round'"),
    (["--skew", "2", "PING"], 2, "needs --order zipf"),
    (["--expect", "1", "INCRBY n 10"], 1, "not the integer 1"),
    (["--expect", "1", "ECHO 1"], 1, "not the integer 1"),
    (["--expect", "OK", "PING"], 2, "--expect takes an integer, not 'OK'"),
    (["--fast", "PING"], 2, "unknown option --fast"),
    (["PING", "-P"], 2, "-P needs a value"),
])
def test_a_failure_names_its_cause(server, args, status, message):
    done = run(server.port, *args)
    assert (done.returncode, done.stdout) == (status, "")
    assert message in done.stderr and done.stderr.count("\n") == 1
