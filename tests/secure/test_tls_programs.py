"""Real clients over TLS, and our own, which check the server's certificate."""

import json
import os
import subprocess

import pytest
import redis

from client.cli_support import cli, contents
from harness import PATIENCE, SOURCE, Redis, built, free_port, node_modules, tool

ANN = ["--user", "ann", "on", ">secret", "~ann:*", "+@all"]


def run(*command, **options):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True,
                          timeout=PATIENCE, **options)


@pytest.fixture
def trust(authority, good):
    return ["--cacert", authority.cert, "--cert", good.cert, "--cert-key", good.key]


@pytest.mark.parametrize("program", ["redis-cli", "ordis-cli"])
def test_the_same_flags_serve_both_command_lines(start_tls, authority, good, program):
    server = start_tls(*ANN)
    done = run(tool(program) if program == "redis-cli" else built(program), "-p", server.tls_port,
               "--tls", "--cacert", authority.cert, "--cert", good.cert, "--key", good.key,
               "--user", "ann", "-a", "secret", "ACL", "WHOAMI")
    assert done.stdout == "ann\n", done.stderr


def test_redis_py(start_tls, authority, good):
    db = redis.Redis("localhost", start_tls(*ANN).tls_port, username="ann", password="secret",
                     ssl=True, ssl_check_hostname=True, ssl_ca_certs=str(authority.cert),
                     ssl_certfile=str(good.cert), ssl_keyfile=str(good.key))
    assert db.pipeline().set("ann:n", 1).incr("ann:n").execute() == [True, 2]
    with pytest.raises(redis.exceptions.NoPermissionError):
        db.get("bo:n")
    assert db.acl_getuser("ann")["keys"] == ["~ann:*"]
    assert db.acl_log()[0]["object"] == "bo:n"


def test_node(start_tls, authority, good):
    done = run(tool("node"), SOURCE / "tests/secure/node_tls.cjs", start_tls(*ANN).tls_port,
               authority.cert, good.cert, good.key,
               env={**os.environ, "NODE_PATH": str(node_modules())})
    assert done.stdout == "done\n", done.stderr


@pytest.mark.parametrize("program, request_", [("ordis-cli", ["SET", "k", "v"]),
                                               ("ordis-bench", ["-t", "0.01", "SET k v"])])
def test_our_clients_refuse_a_bad_certificate(start_tls, trust, bad, program, request_):
    server = start_tls(shows=bad)
    command = [built(program), "-p", server.tls_port, "--tls", *trust]
    done = run(*command, *request_)
    assert done.returncode == 1 and bad.cause in done.stderr and server.db("DBSIZE") == 0
    assert run(*command, "--insecure", *request_).returncode == 0 and server.db("DBSIZE") == 1


def test_another_name_can_be_expected(start_tls, authority, trust):
    server = start_tls(shows=authority.issue(names=["db.test"]))
    flags = ["-p", server.tls_port, "--tls", *trust]
    assert cli(server, *flags, "--sni", "db.test", "PING").out == "PONG\n"
    assert "mismatch" in cli(server, *flags, "--sni", "other.test", "PING", status=1).err


def test_mistakes_are_explained(start_tls, authority, trust):
    server = start_tls()
    secure = ["-p", server.tls_port]
    assert "give --tls" in cli(server, *secure, "PING", status=1).err
    assert "tls-port?" in cli(server, "--tls", *trust, "PING", status=1).err
    assert "need --tls" in cli(server, *trust, "PING", status=2).err
    assert "certificate is refused" in cli(server, *secure, "--tls", "PING", status=1).err
    assert "certificate required" in cli(server, *secure, "--tls", *trust[:2], "PING", status=1).err


def test_ordis_bench_sends_large_values(start_tls, trust):
    server = start_tls()
    done = run(built("ordis-bench"), "-p", server.tls_port, "--tls", *trust, "--json", "--keys",
               600, "--value-size", 50000, "--order", "shuffled", "SET {key} {value} GET")
    assert json.loads(done.stdout)["requests"] == server.db("DBSIZE") == 600


def test_export_and_import(start_tls, trust):
    source, target = start_tls(), start_tls()
    source.db.pipeline(("SET", i, "v" * i) for i in range(3000))
    lines = cli(source, "export", "-u", f"rediss://localhost:{source.tls_port}", *trust).stdout
    cli(target, "import", "-p", target.tls_port, "--tls", *trust, "-", input=lines)
    assert contents(target.db) == contents(source.db)


def test_a_copy_from_redis_over_tls(start, authority, good, trust):
    port, target = free_port(), start()
    with Redis("--tls-port", port, *authority.settings(good)) as source:
        source.client().pipeline([("SET", "a", 1), ("HSET", "h", "f", "v")])
        url = f"rediss://127.0.0.1:{port}"
        assert "certificate is refused" in cli(target, "import", url, status=1).err
        cli(target, "import", *trust, url)
        assert contents(target.db) == contents(source.client()) != {}


def test_a_copy_sends_no_password_before_it_refuses_flags_that_expect_tls(start, authority):
    source = start("--requirepass", "secret")
    done = cli(start(), "import", "--cacert", authority.cert,
               f"redis://:wrong@127.0.0.1:{source.port}", status=2)
    assert "rediss://" in done.err
