"""Users in an aclfile, and in the config file."""

import pytest

from durable.support import run_server
from harness import Redis
from secure.support import is_denied, log_in, user

ODD = ["~it's*", '%R~"a\\*', "&#x", "+@all", "-@admin", "+config|get", "(+get %W~b)"]


def test_save_and_load(start, tmp_path):
    path = tmp_path / "users.acl"
    path.write_text("user bo on >secret +get ~b*\n")
    server = start("--aclfile", path)
    assert is_denied(log_in(server, "bo")("GET", "a"))
    ann = user(server, "ann", *ODD)
    listed = server.db("ACL", "LIST")
    assert server.db("ACL", "SAVE") == "OK" and b"secret" not in path.read_bytes()
    server.db("ACL", "SETUSER", "cy")
    assert server.db("ACL", "LOAD") == "OK" and ann.is_closed()
    assert server.db("ACL", "LIST") == start("--aclfile", path).db("ACL", "LIST") == listed


def test_a_file_that_redis_saved_opens(start, tmp_path):
    path = tmp_path / "users.acl"
    path.touch()
    with Redis("--aclfile", path) as redis:
        redis.db = redis.client()
        user(redis, "ann", "~a*", "+@string", "-set", "(+del ~b*)")
        assert redis.db("ACL", "SAVE") == "OK"
    ann = log_in(start("--aclfile", path), "ann")
    assert [is_denied(ann(*words.split())) for words in ("GET a", "SET a 1", "DEL a", "DEL b")] == [
        False, True, True, False]


@pytest.mark.parametrize("line, cause", [("user bo +nothing", "+nothing"), ("bo on", "user"),
                                         ("user ann off", "ann"), ("user bo (+get", "(+get"),
                                         ("user bo on # why", "a line of its own")])
def test_a_bad_file_is_refused_whole(start, tmp_path, line, cause):
    path = tmp_path / "users.acl"
    path.write_text("user ann on >secret +@all\n")
    server = start("--aclfile", path)
    ann, listed = log_in(server, "ann"), server.db("ACL", "LIST")
    path.write_text(f"user ann on\n{line}\n")
    done = run_server("--aclfile", path)
    assert done.returncode != 0
    for message in server.db("ACL", "LOAD"), done.stdout + done.stderr:
        assert "line 2" in message and cause in message
    assert ann("ACL", "LIST") == listed


def test_a_save_that_fails_says_why(start, tmp_path):
    path = tmp_path / "gone" / "users.acl"
    path.parent.mkdir()
    path.touch()
    server = start("--aclfile", path)
    path.unlink(), path.parent.rmdir()
    assert "No such file" in server.db("ACL", "SAVE")
    assert "--aclfile" in start().db("ACL", "SAVE")


def test_user_lines_are_rewritten(start, tmp_path):
    path = tmp_path / "ordis.conf"
    path.write_text("# ours\nuser bo on >secret +@all\nuser cy off\n")
    server = start(path)
    user(server, "ann", *ODD)
    assert log_in(server, "bo")("ACL", "DELUSER", "cy") == 1
    assert server.db("CONFIG", "REWRITE") == "OK"
    assert path.read_text().startswith("# ours\n") and "secret" not in path.read_text()
    assert start(path).db("ACL", "LIST") == server.db("ACL", "LIST")


def test_requirepass_is_not_lost_to_a_file(start, tmp_path):
    path = tmp_path / "users.acl"
    path.write_text("user ann on\n")
    server = start("--aclfile", path, "--requirepass", "one")
    assert log_in(server, "default", "one")("ACL", "LOAD") == "OK"
    assert server.client()("PING").startswith("NOAUTH")
    done = run_server("--aclfile", path, "--user", "bo", "on")
    assert done.returncode != 0 and "not in both" in done.stdout + done.stderr


def test_a_password_that_the_file_brings_back_is_told_of(start, tmp_path):
    path = tmp_path / "users.acl"
    path.write_text("user default on >old ~* +@all\n")
    assert "besides requirepass" in start("--aclfile", path, "--requirepass", "new").log()
    assert "besides requirepass" not in start("--aclfile", path, "--requirepass", "old").log()


@pytest.mark.parametrize("password", ['a"b"', "it's", "x nopass", "é\\"])
def test_a_user_flag_is_taken_as_typed_and_overrides_the_file(start, tmp_path, password):
    path = tmp_path / "ordis.conf"
    path.write_text("user bob on >other\nuser bo on >secret\n")
    flags = path, "--user", "bob", "on", f">{password}"
    assert start(*flags).db("CONFIG", "REWRITE") == "OK"
    server = start(*flags)
    log_in(server, "bob", password), log_in(server, "bo")
    assert server.db("AUTH", "bob", "other").startswith("WRONGPASS")


def test_a_password_in_a_bad_selector_is_not_shown():
    done = run_server("--user", "bo", "(>hunter2", "+get)")
    assert "user bo, rule 1" in done.stderr and "hunter2" not in done.stdout + done.stderr


def test_rules_may_name_every_command_of_redis(start):
    with Redis() as redis:
        names = redis.client()("COMMAND", "LIST")
    server = start()
    assert server.db("ACL", "SETUSER", "bo", "+@all", *(b"-" + name for name in names)) == "OK"
    assert server.db("ACL", "SETUSER", "cy", "+@all", "-MIGRATE", "-get", "-migrate") == "OK"
    assert server.db("ACL", "LIST")[1].endswith(b" +@all -get -migrate")
