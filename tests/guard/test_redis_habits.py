"""Starting with the settings, flags and files that people bring from Redis."""

import subprocess

import pytest

from harness import BUILD, PATIENCE, Client, Ordis, Redis, free_port, wait_until

TUNING = ["hz", "tcp-backlog", "lazyfree-lazy-expire", "hash-max-listpack-entries", "dbfilename"]


def run(*args):
    return subprocess.run([BUILD / "ordis-server", *args, "--port", "0"], capture_output=True,
                          text=True, timeout=PATIENCE)


def test_the_defaults_of_redis_start(tmp_path):
    with Redis() as redis:
        flat = [word.decode() for word in redis.client()("CONFIG", "GET", "*")]
    theirs = dict(zip(flat[::2], flat[1::2]))
    stock = TUNING + ["daemonize", "supervised", "oom-score-adj", "aof-load-truncated", "loglevel",
                      "aof-timestamp-enabled", "replica-serve-stale-data", "replica-read-only",
                      "appendonly", "appendfsync", "logfile", "cluster-enabled", "syslog-enabled"]
    stock += [name for name in theirs
              if name.startswith(("rdb", "repl-diskless", "lazyfree", "active"))]
    path = tmp_path / "redis.conf"
    path.write_text("".join(f'{name} "{theirs[name]}"\n' for name in stock) +
                    'save ""\nclient-output-buffer-limit pubsub 32mb 8mb 60\n')
    with Ordis(path) as server:
        [warning] = [line for line in server.log().splitlines() if "do nothing here" in line]
        named = warning.split("here: ")[1].split(", ")
        assert len(named) == len(set(named)) and "daemonize" not in named
        assert {*TUNING, "client-output-buffer-limit"} <= set(named)
        before = path.read_text()
        assert server.client()("CONFIG", "REWRITE") == "OK" and path.read_text().startswith(before)


def test_every_bad_line_and_flag_is_listed_at_once(tmp_path):
    path = tmp_path / "redis.conf"
    bad = {"daemonize yes": "foreground", "save 60 1": "no snapshots", "prot 1": "unknown setting",
           'rename-command FLUSHALL ""': "from a user", "replica-read-only no": "always read-only",
           "client-output-buffer-limit normal 1mb 0 0": "max-output-buffer", "hz": "missing",
           "tls-key-file-pass sesame": "passphrase", "cluster-enabled yes": "Cluster",
           "slave-serve-stale-data no": "goes on answering", "timeout soon": "integer"}
    path.write_text("".join(f"{line}\nhz 10\n" for line in bad))
    done = run(path, "--supervised", "systemd", "--hz", "10", "--maxmemory", "lots")
    *lines, supervised, maxmemory = done.stderr.splitlines()
    assert done.returncode == 1 and len(lines) == len(bad) and "sesame" not in done.stderr
    for i, (line, cause) in enumerate(zip(lines, bad.values())):
        assert f"line {2 * i + 1}: " in line and cause in line
    assert "--supervised: Ordis would not honour" in supervised and "--maxmemory lots" in maxmemory

    path.write_text("nonsense\n" * 130)
    assert run(path).stderr.endswith("and 30 more\n")


@pytest.mark.parametrize("flags, has_dir, said", [
    (["--save", "", "--appendonly", "no", "--daemonize", "no"], False, "memory only"),
    (["--appendfsync", "everysec"], False, "nothing to fsync"),
    (["--appendfsync", "always", "--appendonly", "no"], False, "nothing to fsync"),
    (["--appendonly", "yes", "--appendfsync", "always"], True, "loaded 0 keys"),
    (["--appendonly", "no"], True, "in spite of appendonly no"),
    (["--oom-score-adj-values", "0", "200", "800", "--HZ=5"], False,
     "here: oom-score-adj-values, HZ\n"),
])
def test_flags_that_ask_for_what_it_does_anyway(tmp_path, flags, has_dir, said):
    with Ordis(*flags, *["--dir", tmp_path] * has_dir) as server:
        db, now, other = server.client(), *(("yes", "no") if has_dir else ("no", "yes"))
        assert said in server.log() and db("CONFIG", "GET", "appendonly")[1].decode() == now
        assert db("CONFIG", "SET", "appendonly", now, "save", "") == "OK"
        assert "cannot be set" in db("CONFIG", "SET", "appendonly", other)


@pytest.mark.parametrize("name", ["dump.rdb", "appendonlydir", "appendonly.aof"])
def test_the_files_of_redis_are_told_of_until_there_are_keys(tmp_path, name):
    (tmp_path / name).write_bytes(b"REDIS")
    for keys in 0, 1:
        with Ordis("--dir", tmp_path) as server:
            assert (f"{name} in {tmp_path} is Redis's" in server.log()) == (keys == 0)
            assert ("import redis://" in server.log()) == (keys == 0)
            server.client()("SET", "k", 1)
    assert (tmp_path / name).read_bytes() == b"REDIS"


def test_logfile_loglevel_and_pidfile(tmp_path):
    port, output, pidfile = free_port(), tmp_path / "output", tmp_path / "pid"
    output.write_text("earlier\n")
    with subprocess.Popen([BUILD / "ordis-server", "--port", str(port), "--logfile", output,
                           "--pidfile",
                           pidfile, "--loglevel", "warning"], stdout=subprocess.PIPE) as server:
        try:
            wait_until(lambda: "memory only" in output.read_text(), "the warning")
            assert pidfile.read_text() == f"{server.pid}\n"
            with Client(port) as db:
                def heard():
                    output.unlink(missing_ok=True)  # as when it is rotated
                    db("EVAL", "for level = 0, 3 do redis.log(level, level) end", 0)
                    return [line[-1]
                            for line in output.read_text().splitlines()] if output.exists() else []
                assert db("PING") and output.read_text().startswith("earlier\n")
                assert "ready" not in output.read_text() and heard() == ["3"]
                assert db("CONFIG", "SET", "loglevel", "verbose") == "OK" and heard() == ["1", "2",
                                                                                          "3"]
                assert db("CONFIG", "SET", "loglevel", "nothing") == "OK" and heard() == []
        finally:
            server.terminate()
        assert server.communicate(timeout=PATIENCE)[0] == b"" and not pidfile.exists()


def test_a_logfile_has_why_the_server_stopped(tmp_path):
    assert "No such file" in run("--logfile", tmp_path / "no" / "output").stderr
    run("--logfile", tmp_path / "output", "--aclfile", tmp_path / "absent")
    assert "cannot read the aclfile" in (tmp_path / "output").read_text()


@pytest.mark.parametrize("setting", ["--logfile", "--pidfile"])
def test_the_log_of_the_data_is_no_place_for_text(tmp_path, setting):
    log, link = tmp_path / "ordis.log", tmp_path / "link"
    assert "the data is kept under" in run("--dir", f"{tmp_path}/.", setting, log).stderr
    with Ordis("--dir", tmp_path) as server:
        server.client()("SET", "k", 1)
    before = log.read_bytes()
    link.symlink_to(log)
    assert "the data is kept under" in run("--dir", tmp_path, setting, link).stderr
    assert log.read_bytes() == before


def test_a_refused_line_can_be_overridden(tmp_path):
    path = tmp_path / "redis.conf"
    path.write_text('daemonize yes\nsave 60 1\nsave 900 1\nsave ""\nappendonly yes\n')
    with Ordis(path, "--daemonize", "no", "--appendonly", "no", "--fsync", "always") as server:
        assert server.client()("CONFIG", "REWRITE") == "OK"
    assert run(path, "--daemonize", "no", "--version").returncode == 0
    assert "line 1: daemonize" in run(path, "--supervised", "no").stderr
    limit = "--client-output-buffer-limit"
    assert run(limit, "pubsub", "1mb", "0", "0", limit, "normal", "0", "0", "0").returncode == 1


def test_a_rewritten_file_starts_without_the_flags(tmp_path):
    path = tmp_path / "redis.conf"
    path.touch()
    with Ordis(path, "--appendonly", "no", "--appendfsync", "always") as server:
        assert server.client()("CONFIG", "REWRITE") == "OK"
    assert "fsync always" in path.read_text() and run(path, "--version").returncode == 0


def test_no_flag_swallows_the_config_file():
    assert "unexpected '6379.conf': a config file comes first" in run("--hz", "10",
                                                                      "6379.conf").stderr


def test_what_follows_a_password_that_went_astray_is_not_shown(tmp_path):
    path = tmp_path / "redis.conf"
    path.write_text("requirepass\nsesame\n")
    for done in run(path), run("--requirepass", "--sesame"):
        assert "requirepass" in done.stderr and "sesame" not in done.stderr


def test_a_pidfile_replaces_no_other_file_and_a_logfile_may_be_in_a_new_folder(tmp_path):
    path, folder = tmp_path / "redis.conf", tmp_path / "new"
    path.write_text("hz 10\n")
    with Ordis(path, "--pidfile", path) as server:
        assert "holds something else" in server.log()
    assert path.read_text() == "hz 10\n"
    run("--dir", folder, "--logfile", folder / "output", "--aclfile", folder / "absent")
    assert "cannot read the aclfile" in (folder / "output").read_text()
