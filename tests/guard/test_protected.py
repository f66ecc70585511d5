"""
Who can connect. Each test runs in a network namespace of its own, where the only device is a
loopback that also has an address that does not look like one.
"""

import functools
import os
import subprocess
import sys

import pytest
from guard.capped import Capped, last_words, say
from harness import BUILD, SOURCE, Client, tool

OUTSIDE = "192.0.2.1"
TESTS = {}


def isolated(test):
    TESTS[test.__name__] = test

    @functools.wraps(test)
    def run():
        result = subprocess.run(
            [tool("unshare"), "--map-root-user", "--net", sys.executable, "-B", __file__,
             test.__name__], capture_output=True, text=True, timeout=120,
            env={**os.environ, "PYTHONPATH": str(SOURCE / "tests")})
        assert result.returncode == 0, result.stdout + result.stderr
    return run


def outsider(server):
    return Client((OUTSIDE, server.port), (OUTSIDE, 0))


@isolated
def test_it_listens_on_loopback_by_default():
    with Capped() as server:
        assert server.client()("PING") == "PONG"
        with pytest.raises(ConnectionRefusedError):
            outsider(server)


@isolated
def test_an_outsider_is_told_how_to_proceed():
    with Capped("--bind", "0.0.0.0") as server:
        db = outsider(server)
        say(db, b"SET k v\r\n")
        error = last_words(db)
        assert error.startswith("DENIED") and "--requirepass" in error
        assert server.client()("DBSIZE") == 0
        assert f"refused {OUTSIDE}:" in server.log()


@isolated
def test_a_password_opens_the_door_and_removing_it_shuts_it():
    with Capped("--bind", "0.0.0.0") as server:
        local = server.client()
        assert local("CONFIG", "SET", "requirepass", "pw") == "OK"
        guest, stranger = outsider(server), outsider(server)
        assert guest("AUTH", "pw") == "OK"
        assert stranger("GET", "k").startswith("NOAUTH")
        assert local("CONFIG", "SET", "requirepass", "") == "OK"
        say(stranger, b"PING\r\n")
        assert stranger.is_closed()
        assert guest("PING") == "PONG"
        assert last_words(outsider(server)).startswith("DENIED")


@isolated
def test_protection_can_be_turned_off():
    with Capped("--bind", OUTSIDE, "--protected-mode", "no") as server:
        assert outsider(server)("PING") == "PONG"


@isolated
def test_an_address_that_the_machine_lacks_is_named():
    result = subprocess.run([BUILD / "ordis-server", "--bind", "192.0.2.2"], capture_output=True,
                            text=True, timeout=30)
    assert result.returncode == 1
    assert "192.0.2.2" in result.stderr and "one of this machine's addresses" in result.stderr


if __name__ == "__main__":
    devices = subprocess.check_output([tool("ip"), "link", "show", "up"])
    assert not devices, "this needs a fresh network namespace"
    subprocess.check_call(["ip", "link", "set", "lo", "up"])
    subprocess.check_call(["ip", "address", "add", OUTSIDE, "dev", "lo"])
    TESTS[sys.argv[1]]()
