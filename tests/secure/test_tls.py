"""The server's end of TLS: who gets in, renewal, and clients that misbehave."""

import random
import shutil
import socket
import ssl
import subprocess
import threading
from contextlib import suppress

import pytest
from cryptography.hazmat.primitives.serialization import BestAvailableEncryption

from durable.support import run_server
from harness import PATIENCE, Client, Process, built, encode, free_port, tool, wait_until
from secure.certificates import Authority, Identity


def serial_shown(client):
    return int(client.socket.getpeercert()["serialNumber"], 16)


def is_turned_away(server, shown):
    """In TLS 1.3 a client learns it only as it reads."""
    try:
        return server.connect(shown)("PING") != "PONG"
    except (OSError, EOFError):
        return True


def test_both_ports_serve_the_same_data(start_tls):
    server = start_tls()
    assert server.connect()("SET", "k", "v") == "OK" and server.db("GET", "k") == b"v"
    assert f"127.0.0.1:{server.tls_port} (TLS)" in server.log()
    assert server.db.info()["tls_port"] == server.tls_port


def test_there_need_be_no_plain_port(authority, good):
    port = free_port()
    with Process([built("ordis-server"), "--port", "none", "--bind", "127.0.0.1", "--tls-port",
                  port, *authority.settings(good)], r"ready on (.*)\n") as server:
        assert server.ready[1] == f"127.0.0.1:{port} (TLS)"
        with Client(port, tls=authority.context(good)) as db:
            assert db("CONFIG", "GET", "port") == [b"port", b"none"]


def test_values_of_every_size_pass_both_ways(start_tls):
    db, r = start_tls().connect(), random.Random(1)
    values = [r.randbytes(edge + step) for edge in (1, 16384, 49152, 65536, 3 << 20)
              for step in (-1, 0, 1)]
    assert set(db.pipeline(("SET", i, value) for i, value in enumerate(values))) == {"OK"}
    assert db.pipeline(("GET", i) for i in range(len(values))) == values


def test_a_long_pipeline_may_be_sent_before_any_reply_is_read(start_tls):
    db, value = start_tls().connect(), b"v" * 1000
    db("SET", "k", value)
    assert db.pipeline([("GET", "k")] * 20000) == [value] * 20000


def test_records_may_arrive_a_byte_at_a_time(start_tls, authority, good):
    incoming, outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
    tls = authority.context(good).wrap_bio(incoming, outgoing, server_hostname="localhost")
    with Client(start_tls().tls_port) as raw:
        def carry(step):
            while True:
                with suppress(ssl.SSLWantReadError):
                    return step()
                for byte in outgoing.read():
                    raw.socket.send(bytes([byte]))
                incoming.write(raw.socket.recv(65536))
        carry(tls.do_handshake)
        tls.write(encode("ECHO", "slowly"))
        assert carry(tls.read) == b"$6\r\nslowly\r\n"


def test_subscribers_and_blocked_clients_are_woken(start_tls):
    server = start_tls()
    listener, waiter = server.connect(), server.connect()
    listener("SUBSCRIBE", "news")
    waiter.send("BLPOP", "jobs", 0)
    wait_until(lambda: server.db.info()["blocked_clients"] == 1)
    server.db.pipeline([("PUBLISH", "news", "hello"), ("RPUSH", "jobs", "one")])
    assert listener.read() == [b"message", b"news", b"hello"]
    assert waiter.read() == [b"jobs", b"one"]


def test_a_long_script_tells_tls_clients_that_it_is_busy(start_tls):
    server = start_tls("--busy-reply-threshold", 10)
    runner, other = server.connect(), server.connect()
    runner.send("EVAL", "while true do end", 0)
    wait_until(lambda: other("PING").startswith("BUSY"))
    assert other("SCRIPT", "KILL") == "OK" and "killed" in runner.read()


@pytest.mark.parametrize("mode, refused", [("yes", {"none", "untrusted", "expired"}),
                                           ("optional", {"untrusted", "expired"}), ("no", set())])
def test_which_clients_get_in(start_tls, authority, good, mode, refused):
    server = start_tls("--tls-auth-clients", mode)
    shown = {"none": None, "good": good, "expired": authority.issue(days=(-9, -1)),
             "untrusted": Authority(authority.folder).issue(),
             "vouched for": Authority(authority.folder, authority).issue()}
    assert {name for name in shown if is_turned_away(server, shown[name])} == refused
    wait_until(lambda: server.db.info()["tls_handshakes_failed"] == len(refused))
    assert ("certificate has expired" in server.log()) == bool(refused)


@pytest.mark.parametrize("version, works", [("tls1_1", False), ("tls1_2", True), ("tls1_3", True)])
def test_versions(start_tls, version, works):
    server = start_tls("--tls-auth-clients", "no")
    done = subprocess.run([tool("openssl"), "s_client", "-connect", f"127.0.0.1:{server.tls_port}",
                           f"-{version}", "-cipher", "DEFAULT@SECLEVEL=0", "-quiet"],
                          input=b"PING\r\nQUIT\r\n", capture_output=True, timeout=PATIENCE)
    assert done.stdout == (b"+PONG\r\n+OK\r\n" if works else b"")
    wait_until(lambda: works or "unsupported protocol" in server.log())


def test_plain_text_is_closed_and_the_output_says_why(start_tls):
    server = start_tls()
    with Client(server.tls_port) as plain:
        plain.send("SET", "k", "v")
        assert plain.is_closed()
    wait_until(lambda: "it sent plain text, where TLS is expected" in server.log())
    assert server.db("DBSIZE") == 0 and server.db.info()["tls_handshakes_failed"] == 1


def test_a_handshake_that_stalls_or_trickles_is_timed_out(start_tls):
    server = start_tls("--timeout", 1)
    with Client(server.tls_port) as silent, Client(server.tls_port) as trickler:
        trickler.socket.send(b"\x16\x03\x01\x3f\x00")

        def timed_out():
            with suppress(OSError):
                trickler.socket.send(b"\0")
            return server.db.info()["tls_handshakes_timed_out"]
        wait_until(lambda: timed_out() == 2)
        assert silent.is_closed()
    wait_until(lambda: "its TLS handshake took too long" in server.log())


def test_a_damaged_record_closes_only_its_connection(start_tls):
    server = start_tls()
    db, other = server.connect(), server.connect()
    assert db("PING") == "PONG"
    socket.socket.send(db.socket, b"\x17\x03\x03\x00\x20" + bytes(32))
    with pytest.raises((OSError, EOFError)):
        db.read()
    assert other("PING") == "PONG"


def test_renewal_drops_no_connection(start_tls, authority, good, tmp_path):
    server = start_tls()
    old, answers, renewed = server.connect(), [], authority.issue()
    busy = threading.Thread(target=lambda: answers.extend(old("INCR", "n") for _ in range(2000)))
    busy.start()
    cert, key = shutil.copy(renewed.cert, tmp_path), shutil.copy(renewed.key, tmp_path)
    assert server.db("CONFIG", "SET", "tls-cert-file", cert, "tls-key-file", key) == "OK"
    busy.join()
    assert answers == list(range(1, 2001))
    assert (serial_shown(old), serial_shown(server.connect())) == (good.serial, renewed.serial)

    in_place = authority.issue()
    shutil.copy(in_place.cert, cert), shutil.copy(in_place.key, key)
    assert server.db("CONFIG", "SET", "tls-cert-file", cert) == "OK"
    assert serial_shown(server.connect()) == in_place.serial and old("PING") == "PONG"


def test_a_bad_renewal_is_refused_with_its_cause(start_tls, authority, good, tmp_path):
    server, other, expired = start_tls(), authority.issue(), authority.issue(days=(-9, -1))
    orphan = Identity(tmp_path, authority.issue(days=(-9, -1), issues=True))
    (tmp_path / "text").write_text("no certificate\n")
    (tmp_path / "locked").write_bytes(good.key_text(BestAvailableEncryption(b"phrase")))
    for cause, *change in [
            ("No such file", "tls-cert-file", tmp_path / "missing"),
            ("none in PEM form", "tls-cert-file", tmp_path / "text"),
            ("not the certificate's", "tls-cert-file", other.cert),
            ("it has a passphrase", "tls-key-file", tmp_path / "locked"),
            ("cannot use the authorities", "tls-ca-cert-file", tmp_path / "text"),
            ("needs a tls-cert-file", "tls-cert-file", ""),
            ("out of date", "tls-cert-file", orphan.cert, "tls-key-file", orphan.key),
            ("has expired", "tls-cert-file", expired.cert, "tls-key-file", expired.key)]:
        before = server.db("CONFIG", "GET", "*")
        assert cause in server.db("CONFIG", "SET", *change, "maxclients", 77)
        assert server.db("CONFIG", "GET", "*") == before
        assert serial_shown(server.connect()) == good.serial


def test_a_change_of_authority_applies_to_new_clients(start_tls, authority, good):
    server, other = start_tls(), Authority(authority.folder)
    assert server.db("CONFIG", "SET", "tls-ca-cert-file", other.cert) == "OK"
    assert is_turned_away(server, good) and not is_turned_away(server, other.issue())


def test_settings_that_cannot_work_stop_the_start(authority, good):
    port = free_port()
    for cause, *flags in [
            ("tls-port needs a tls-cert-file", "--tls-port", port),
            ("need a tls-ca-cert-file", "--tls-port", port, *authority.settings(good)[:4]),
            ("set port to none", "--tls-port", port, "--port", port, *authority.settings(good)),
            ("nothing to listen on", "--port", "none")]:
        done = run_server(*flags)
        assert done.returncode != 0 and cause in done.stdout + done.stderr


def test_settings_are_judged_while_tls_is_not_in_use(start):
    db = start().db
    assert "No such file" in db("CONFIG", "SET", "tls-cert-file", "/nonexistent")
    assert "only with tls-replication" in db("CONFIG", "SET", "tls-primary-name", "db.test")
