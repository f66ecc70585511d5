"""Who follows whom: changing roles, keeping them across restarts, and unfit primaries."""

import socket

import pytest

from durable.support import dump, expect_identical, following, frozen, wait_for_link
from harness import Client, Redis, free_port, wait_until


def wait_for_error(db, words):
    wait_until(lambda: words in db.info("replication").get("master_link_last_error", ""), words)


def test_role_and_info_describe_both_ends(start):
    primary = start()
    replica = start(*following(primary.port))
    assert primary.db("WAIT", 1, 0) == 1
    primary.db.pipeline([("SET", "k", "v"), ("WAIT", 1, 0)])
    info = primary.db.info("replication")
    offset = info["master_repl_offset"]
    assert offset == len(b"\1\1k\1v\0")
    assert info["slave0"].startswith(f"ip=127.0.0.1,port={replica.port},state=online,offset=6,")
    assert primary.db("ROLE") == [b"master", offset, [[b"127.0.0.1", b"%d" % replica.port, b"6"]]]
    assert replica.db("ROLE") == [b"slave", b"127.0.0.1", primary.port, b"connected", offset]
    assert replica.db("SLAVEOF", "127.0.0.1", primary.port).startswith("OK Already connected")


@pytest.mark.parametrize("diverged", [False, True])
def test_after_a_promotion_only_a_server_that_diverged_needs_a_copy(start, diverged):
    old = start()
    heir, other = start(*following(old.port)), start(*following(old.port))
    assert old.db.pipeline([("SET", "k", 1), ("WAIT", 2, 0)]) == ["OK", 2]
    assert old.db.pipeline([("SET", "k", 2), ("WAIT", 2, 0)]) == ["OK", 2]
    assert other.db("REPLICAOF", "127.0.0.1", heir.port) == "OK"
    wait_for_link(other.db)
    assert heir.db.pipeline([("REPLICAOF", "NO", "ONE"), ("SET", "a", 3)]) == ["OK", "OK"]
    if diverged:
        assert old.db("SET", "b", 3) == "OK"  # to the very same offset
    assert old.db("REPLICAOF", "127.0.0.1", heir.port) == "OK"
    expect_identical(heir.db, other.db, old.db)
    assert heir.db.info("stats")["sync_full"] == diverged


def test_the_folder_remembers_the_role_over_the_flags(start, tmp_path):
    primary, server = start(), start("--dir", tmp_path)
    assert primary.db("SET", "k", 1) == server.db("REPLICAOF", "127.0.0.1", primary.port) == "OK"
    wait_for_link(server.db)
    server.kill()
    with frozen(primary):
        server = start("--dir", tmp_path)
        assert server.db("ROLE")[0] == b"slave" and server.db("GET", "k") == b"1"
    wait_for_link(server.db)
    assert server.db("REPLICAOF", "NO", "ONE") == "OK"
    server.kill()
    server = start("--dir", tmp_path, *following(primary.port))
    assert server.db("ROLE")[0] == b"master" and "overrides the settings" in server.log()


def test_a_config_file_remembers_the_role_once_rewritten(start, tmp_path):
    primary, config = start(), tmp_path / "ordis.conf"
    config.write_text("# mine\n")
    for target, role in ((("127.0.0.1", primary.port), b"slave"), (("NO", "ONE"), b"master")):
        server = start(config)
        assert server.db.pipeline([("REPLICAOF", *target), ("CONFIG", "REWRITE")]) == ["OK", "OK"]
        server.kill()
        assert start(config).db("ROLE")[0] == role


def test_a_restarted_primary_lets_its_replica_resume(start, tmp_path):
    port = free_port()
    primary, replica = start("--dir", tmp_path, "--port", port), start(*following(port))
    assert primary.db.pipeline([("SET", "a", 1), ("WAIT", 1, 0)]) == ["OK", 1]
    primary.kill()
    primary = start("--dir", tmp_path, "--port", port)
    assert primary.db("SET", "b", 2) == "OK"
    expect_identical(primary.db, replica.db)
    assert primary.db.info("stats")["sync_full"] == 0


def test_masterauth(start):
    primary = start("--requirepass", "open sesame")
    replica = start(*following(primary.port))
    wait_for_error(replica.db, "it needs a password")
    replica.db("CONFIG", "SET", "masterauth", "open barley")
    wait_for_error(replica.db, "it refused the password")
    replica.db("CONFIG", "SET", "masterauth", "open sesame")
    wait_for_link(replica.db)
    assert "open " not in replica.log() + primary.log()
    wait_for_link(start(*following(replica.port), "--masterauth", "needless").db)


def test_a_refusal_to_connect_is_passed_on(start):
    primary = start("--maxclients", 1)
    assert primary.db("PING") == "PONG"
    wait_for_error(start(*following(primary.port), "--masterauth", "x").db, "max number of clients")


def test_redis_is_refused_as_a_primary_and_the_data_stays(start, tmp_path):
    server = start("--dir", tmp_path)
    assert server.db("SET", "mine", 1) == "OK"
    data, log = dump(server.db), (tmp_path / "ordis.log").read_bytes()
    with Redis() as redis:
        assert redis.client()("SET", "theirs", 1) == "OK"
        assert server.db("REPLICAOF", "127.0.0.1", redis.port) == "OK"
        wait_for_error(server.db, "Ordis cannot be a replica of Redis")
    assert "cannot be a replica of Redis" in server.log()
    assert dump(server.db) == data and (tmp_path / "ordis.log").read_bytes() == log


@pytest.mark.parametrize("answer, error", [
    (b"HTTP/1.1 400 Bad Request\r\n", "not an Ordis server"),
    (b"x" * 5000, "not an Ordis server"),
    (b"+COPY short 0\r\n", "not an Ordis server"),
    (b"+RESUME " + b"a" * 40 + b" 7\r\n", "not an Ordis server"),
    (b"+COPY " + b"a" * 40 + b" 0\r\n" + b"E" + bytes(23), "damaged frame"),
], ids=["http", "no line", "no id", "another offset", "no checksum"])
def test_nonsense_from_a_primary_changes_nothing(start, answer, error):
    db = start().db
    with socket.create_server(("127.0.0.1", 0)) as listener:
        assert db("SET", "mine", 1) == db("REPLICAOF", *listener.getsockname()) == "OK"
        with listener.accept()[0] as link:
            link.sendall(answer)
            wait_for_error(db, error)
    assert db("GET", "mine") == b"1"


def test_a_server_cannot_follow_itself(start):
    server = start()
    assert "replica of itself" in server.db("REPLICAOF", "127.0.0.1", server.port)
    assert server.db("ROLE")[0] == b"master"
    assert "Invalid master port" in server.db("REPLICAOF", "127.0.0.1", 0)


def test_a_replica_has_its_own_messages_and_those_of_its_primary(start):
    primary = start()
    replica = start(*following(primary.port))
    with Client(replica.port) as listener:
        wait_for_link(replica.db)
        assert listener("SUBSCRIBE", "news") == [b"subscribe", b"news", 1]
        assert listener("PSUBSCRIBE", "n*") == [b"psubscribe", b"n*", 2]
        assert primary.db.pipeline([("PUBLISH", "news", "far"), ("SET", "k", 1),
                                    ("WAIT", 1, 0)]) == [0, "OK", 1]
        assert listener.read() == [b"message", b"news", b"far"]
        assert listener.read() == [b"pmessage", b"n*", b"news", b"far"]
        assert replica.db("PUBLISH", "news", "near") == 2
        assert listener.read() == [b"message", b"news", b"near"]
        assert listener.read() == [b"pmessage", b"n*", b"news", b"near"]
        assert listener("UNSUBSCRIBE") == [b"unsubscribe", b"news", 1]
        assert replica.db("CLIENT", "KILL", "TYPE", "pubsub") == 1 and listener.is_closed()


def test_client_kill_breaks_the_link_from_either_end(start):
    primary = start()
    replica = start(*following(primary.port))
    for resumptions, (db, kind) in enumerate([(primary.db, "replica"), (replica.db, "master")], 1):
        wait_for_link(replica.db)
        assert db("CLIENT", "KILL", "TYPE", "normal") == 0
        assert db("CLIENT", "KILL", "TYPE", kind) == 1
        wait_until(lambda: primary.db.info("stats")["sync_partial_ok"] == resumptions)
