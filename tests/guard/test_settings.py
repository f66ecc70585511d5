"""Flags, config files, CONFIG and signals."""

import signal
import socket
import subprocess

import pytest
from guard.capped import Capped
from harness import BUILD, PATIENCE, Client


def run(*args):
    return subprocess.run([BUILD / "ordis-server", *map(str, args)], capture_output=True,
                          encoding="latin-1", timeout=PATIENCE)


def refusal(*args):
    """The one line that the server exits with."""
    result = run(*args, "--port", 0) if "--port" not in args else run(*args)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1), result
    return result.stderr.removeprefix("ordis-server: ").rstrip()


def get(db, name):
    return db("CONFIG", "GET", name)[1].decode()


@pytest.fixture
def conf(tmp_path):
    return tmp_path / "ordis.conf"


def test_a_busy_port():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert refusal("--port", port) == (
            f"cannot listen on 127.0.0.1:{port}: Address already in use; "
            "stop what has that port, or choose another with --port")


@pytest.mark.parametrize("args, advice", [
    ("--tree oak", "--tree oak: unknown tree; --list-trees shows the choices"),
    ("--prot 1", "unknown flag --prot; --help lists the flags"),
    ("--alpha 0.7", "the btree tree has no --alpha; drop it, or choose --tree scapegoat"),
    ("--tree red-black --rebuild off", "the red-black tree has no --rebuild; drop it, or choose"),
    ("--tree scapegoat --alpha 1", "--alpha 1: argument must be above 0.5 and below 1"),
    ("--port 65536", "--port 65536: argument must be between 0 and 65535"),
    ("--maxmemory 1.5gb", "--maxmemory 1.5gb: argument must be a memory value, such as"),
    ("--maxmemory 99999999999gb", "--maxmemory 99999999999gb: argument must be a memory value"),
    ("--maxclients", "--maxclients needs a value: N"),
    ("--fsync always", "there is no log to fsync: start with --dir PATH"),
    ("--appendonly yes", "appendonly yes needs a folder for the log: add --dir PATH"),
    ("--timeout 1 a.conf", "unexpected 'a.conf': a config file comes first"),
    ("/nonexistent.conf", "cannot read the config file /nonexistent.conf: No such file"),
    ("--requirepass open sesame", "--requirepass takes one value; put one with spaces in quotes"),
    ("--requirepass:sesame", "unknown flag --requirepass...;"),
    ("-requirepass=sesame", "unexpected '-requirepass':"),
])
def test_a_bad_flag(args, advice):
    line = refusal(*args.split())
    assert line.startswith(advice) and "sesame" not in line


@pytest.mark.parametrize("text, advice", [
    (b"\n# so far so good\nprot 1", "line 3: unknown setting 'prot'; --help lists the settings"),
    (b"timeout 1\r\n\r\ntimeout", "line 3: timeout: a value is missing"),
    (b"timeout=1", "line 1: unknown setting 'timeout...'; put a space between a name and its"),
    (b'requirepass"sesame"', "line 1: unknown setting 'requirepass...'; put a space"),
    (b"requirepass\xc2\xa0sesame", "line 1: unknown setting 'requirepass...'; put a space"),
    (b"requirepass open sesame", "line 1: requirepass: it takes one value; put one with spaces"),
    (b'requirepass "sesame', "line 1: requirepass: unbalanced quotes"),
    ("# hello\nrequirepass sesame".encode("utf-16"), "line 1: this is not plain text; save"),
])
def test_a_bad_file(conf, text, advice):
    conf.write_bytes(text)
    line = refusal(conf)
    assert line.startswith(f"{conf}, {advice}") and "sesame" not in line


@pytest.mark.parametrize("start, end", [("", "\n"), ("\ufeff", "\r\n"), ("", "\r")])
def test_a_file_as_editors_save_it_and_flags_after_it(conf, start, end):
    lines = ["# A comment", "\tMaxMemory  64MB  # why", "", 'masterauth "a \\x22b"', "timeout 5"]
    conf.write_bytes((start + end.join(lines)).encode())
    with Capped(conf, "--timeout=600") as server:
        values = [get(server.client(), name) for name in ("maxmemory", "masterauth", "timeout")]
        assert values == [str(64 << 20), 'a "b', "600"]


def test_help_lists_every_setting(server):
    db, text = server.client(), run("--help")
    assert (text.returncode, text.stderr) == (0, "") and run("-h").stdout == text.stdout
    names = {name.decode() for name in db("CONFIG", "GET", "*")[::2] if b"slave" not in name}
    assert {name for name in names if f"  --{name} " not in text.stdout} == {
        "appendfsync", "appendonly", "lua-time-limit", "replica-read-only", "save"}


def test_version(server):
    result = run("--version")
    version = server.client().info()["ordis_version"]
    assert (result.returncode, result.stdout) == (0, f"ordis-server {version}\n")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_it_cleanly(tmp_path, number):
    with Capped("--unixsocket", tmp_path / "socket") as server, Client(tmp_path / "socket") as db:
        assert (tmp_path / "socket").stat().st_mode & 0o777 == 0o700
        server.client().send("BZPOPMIN", "z", 0)
        db.pipeline([["SET", "k", 1], ["WATCH", "k"], ["MULTI"], ["INCR", "k"]])
        server.process.send_signal(number)
        assert server.process.wait(PATIENCE) == 0 and db.is_closed()
        assert f"received {number.name}" in server.log() and server.log().endswith("stopped\n")
        assert not (tmp_path / "socket").exists()


def test_config_rewrite_keeps_comments_and_reads_back(conf):
    password = 'a "b" #c\nport 1\\\u00e9'
    conf.write_text("# Mine\nmaxmemory 64mb # enough\ntimeout 500\nmaxclients 50")
    conf.chmod(0o640)
    with Capped(conf, "--bind", "127.0.0.1 ") as server:
        db = server.client()
        db("CONFIG", "SET", "timeout", 0, "maxclients", 60, "masterauth", password)
        assert db("CONFIG", "REWRITE") == "OK"
        text = conf.read_text()
        assert db("CONFIG", "REWRITE") == "OK" and conf.read_text() == text
    assert text.startswith("# Mine\nmaxmemory 64mb # enough\nmaxclients 60\n")
    assert conf.stat().st_mode & 0o777 == 0o640 and list(conf.parent.iterdir()) == [conf]
    with Capped(conf) as server:
        values = [get(server.client(), name) for name in ("timeout", "masterauth", "bind")]
        assert values == ["0", password, "127.0.0.1 "]
