"""The commands and settings with which a server is watched and run."""

import re
import stat

import pytest

from harness import PATIENCE, Client, Ordis, Redis


def test_info_counts_what_happened(server, db):
    db.pipeline([["CONFIG", "RESETSTAT"], ["SET", "a", 1], ["SETEX", "b", 1000, 2], ["GET", "a"],
                 ["MGET", "b", "c"], ["ZCARD", "a"], ["GET"]])
    info = db.info("everything")
    assert info.items() >= {
        "tree": "btree", "role": "master", "tcp_port": server.port, "connected_clients": 1,
        "process_id": server.process.pid, "keyspace_hits": 3, "keyspace_misses": 1,
        "total_error_replies": 2}.items()
    assert info["db0"].startswith("keys=2,expires=1,avg_ttl=")
    assert re.fullmatch(r"calls=1,.*,rejected_calls=1,failed_calls=0", info["cmdstat_get"])
    assert re.fullmatch(r"calls=1,.*,rejected_calls=0,failed_calls=1", info["cmdstat_zcard"])
    assert re.findall(rb"# (\w+)", db("INFO", "KEYSPACE", "cpu")) == [b"CPU", b"Keyspace"]
    assert db("INFO", "nonsense") == b""


def test_arities_and_key_positions_are_those_of_redis(db):
    def shapes(client):
        return {c[0]: (c[1], *c[3:6], "write" in c[2]) for c in client("COMMAND")}

    with Redis() as redis:
        ours, theirs = shapes(db), shapes(redis.client())
    assert len(ours) == db("COMMAND", "COUNT")
    assert {name for name in ours.keys() & theirs.keys() if ours[name] != theirs[name]} == {
        b"select", b"zrank", b"zrevrank",
        b"spublish", b"ssubscribe", b"sunsubscribe"}  # whose channels only a cluster takes for keys


def test_clients_are_named_listed_and_killed(server, db):
    other = server.client()
    assert other("CLIENT", "SETNAME", "two words").startswith("ERR Client names cannot contain")
    assert other.pipeline([["CLIENT", "SETNAME", "worker"], ["CLIENT", "GETNAME"]])[1] == b"worker"
    number, address = other("CLIENT", "ID"), "%s:%d" % other.socket.getsockname()
    line = db("CLIENT", "LIST", "ID", number).decode()
    assert {f"addr={address}", "name=worker", "cmd=client|id"} <= {*line.split()}
    assert len(db("CLIENT", "LIST").splitlines()) == 2
    assert db("CLIENT", "KILL", address) == "OK" and other.is_closed()
    assert db("CLIENT", "KILL", address) == "ERR No such client"
    assert db("CLIENT", "KILL", "TYPE", "normal") == 0


def test_flags_override_the_file_and_rewrite_keeps_comments(tmp_path):
    file = tmp_path / "ordis.conf"
    file.write_text('# ours\ntree "avl"\ntimeout 100\n')
    with Ordis(file, "--timeout", 200) as server:
        db = server.client()
        assert db.info()["tree"] == "avl" and db("CONFIG", "GET", "timeout")[1] == b"200"
        assert db.pipeline([["CONFIG", "SET", "timeout", 300], ["CONFIG", "REWRITE"]]) == ["OK"] * 2
    assert {"# ours", "timeout 300"} <= {*file.read_text().splitlines()}


def test_slowlog(db):
    db("CONFIG", "SET", "slowlog-log-slower-than", 0, "slowlog-max-len", 2)
    db.pipeline([["CLIENT", "SETNAME", "me"], ["AUTH", "secret"], ["SET", "k", "v" * 130]])
    newest, older = db("SLOWLOG", "GET", -1)
    assert newest[0] == older[0] + 1 and newest[5] == b"me"
    assert newest[3] == [b"SET", b"k", b"v" * 128 + b"... (2 more bytes)"]
    assert older[3] == [b"AUTH", b"(redacted)"]
    db("CONFIG", "SET", "slowlog-log-slower-than", -1)
    assert db.pipeline([["SLOWLOG", "RESET"], ["PING"], ["SLOWLOG", "LEN"]])[2] == 0


def test_monitor_shows_what_redis_shows(server):
    def watch(watched):
        monitor, db = watched.client(), watched.client()
        assert monitor("MONITOR") == "OK"
        db.pipeline([["set", "k", b'"\r\n\xff'], ["AUTH", "secret"], ["CONFIG", "GET", "port"],
                     ["NONSENSE"], ["MULTI"], ["INCR", "n"], ["EXEC"], ["ECHO", "end"]])
        prefix = rf"\d+\.\d{{6}} \[0 127.0.0.1:{db.socket.getsockname()[1]}\] "
        return list(iter(lambda: re.sub(prefix, "", monitor.read()), '"ECHO" "end"'))

    with Redis() as redis:
        assert watch(server) == watch(redis)


def test_memory_usage_is_near_what_the_server_gains(db):
    assert db("MEMORY", "USAGE", "k") is None
    for command in (["SETRANGE", "k", 10**6, "x"],
                    ["ZADD", "z", *(word for i in range(20_000) for word in (i, f"member:{i}"))]):
        before = db.info()["used_memory_dataset"]
        db(*command)
        gained = db.info()["used_memory_dataset"] - before
        assert db("MEMORY", "USAGE", command[1], "SAMPLES", 0) == pytest.approx(gained, rel=0.05)


def test_reset_makes_a_connection_new(server, db):
    db.pipeline([["HELLO", 3, "SETNAME", "old"], ["WATCH", "k"], ["MONITOR"], ["SUBSCRIBE", "c"],
                 ["MULTI"], ["SET", "queued", 1]])
    assert db("RESET") == "RESET"
    assert server.client().pipeline([["SET", "k", 1], ["PUBLISH", "c", "m"]]) == ["OK", 0]
    assert {b"name=", b"flags=N", b"resp=2"} <= {*db("CLIENT", "INFO").split()}
    assert db.pipeline([["MULTI"], ["EXISTS", "queued"], ["EXEC"]])[-1] == [0]


def test_shutdown(server, db):
    db.send("SHUTDOWN")
    assert db.is_closed() and server.process.wait(PATIENCE) == 0


def test_unix_socket(tmp_path):
    path = tmp_path / "socket"
    with Ordis("--unixsocket", path, "--unixsocketperm", 660) as server, Client(path) as local:
        assert stat.S_IMODE(path.stat().st_mode) == 0o660
        assert local("SET", "k", "v") == "OK" and server.client()("GET", "k") == b"v"
    assert not path.exists()
