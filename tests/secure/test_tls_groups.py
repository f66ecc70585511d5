"""Replicas and Sentinels over TLS, each as a user with no more rights than the manual gives it."""

import re

import pytest

from durable.group import SENTINEL_CONFIG, SENTINEL_TIMES
from durable.support import ballast, expect_identical, following, wait_for_link
from harness import SOURCE, Client, Process, free_port, redis_program, wait_until

AS_REPLICA = ["--tls-replication", "yes"]


def users_of_the_manual():
    manual = (SOURCE / "docs/users.md").read_text()
    lines = re.findall(r"^user (?:replica|sentinel) .*", manual, re.M)
    assert len(lines) == 2
    return [word for line in lines for word in ("--" + re.sub(r">\S+", ">secret", line)).split()]


def test_a_replica_copies_follows_and_resumes(start_tls):
    primary = start_tls()
    primary.db.pipeline([*ballast("before"), ("SET", "long", "x" * (3 << 20))])
    replica = start_tls(*following(primary.tls_port), *AS_REPLICA)
    wait_for_link(replica.db)
    assert f"port={replica.tls_port}," in primary.db.info()["slave0"]
    assert primary.db("CLIENT", "KILL", "TYPE", "replica") == 1
    primary.db.pipeline(ballast("after"))
    expect_identical(primary.db, replica.db)
    assert [primary.db.info()[name] for name in ("sync_full", "sync_partial_ok")] == [1, 1]


def test_a_replica_refuses_a_bad_certificate_until_it_is_mended(start_tls, good, bad):
    primary = start_tls(shows=bad)
    replica = start_tls(*following(primary.tls_port), *AS_REPLICA, "--masterauth", "secret")
    wait_until(lambda: bad.cause in replica.log(), "the cause")
    assert "cmdstat_auth" not in primary.db.info("commandstats")
    assert primary.db("CONFIG", "SET", "tls-cert-file", good.cert, "tls-key-file", good.key,
                      "requirepass", "secret") == "OK"
    wait_for_link(replica.db)


def test_a_replica_can_expect_another_name(start_tls, authority):
    primary = start_tls(shows=authority.issue(names=["db.test"]))
    wait_for_link(start_tls(*following(primary.tls_port), *AS_REPLICA,
                            "--tls-primary-name", "db.test").db)


@pytest.mark.parametrize("speaks_tls, hint", [(True, "is that its tls-port?"),
                                              (False, "set tls-replication")])
def test_a_replica_at_the_wrong_port_says_so(start_tls, speaks_tls, hint):
    primary = start_tls()
    replica = start_tls(*following(primary.port if speaks_tls else primary.tls_port),
                        *AS_REPLICA * speaks_tls)
    wait_until(lambda: hint in replica.log(), "the hint")


def start_sentinel(stack, home, primary, authority, shown):
    home.mkdir()
    port, config = free_port(), home / "sentinel.conf"
    config.write_text(SENTINEL_CONFIG.format(port=0, primary=primary) +
                      "sentinel auth-user ordis sentinel\nsentinel auth-pass ordis secret\n")
    stack.enter_context(Process([redis_program("redis-sentinel", home), config, "--tls-port", port,
                                 *authority.settings(shown), *AS_REPLICA], r"\+monitor"))
    sentinel = stack.enter_context(Client(port, tls=authority.context(shown)))
    assert sentinel("SENTINEL", "DEBUG", *SENTINEL_TIMES) == "OK"
    return sentinel


def test_sentinel_fails_over(start_tls, stack, authority, good, tmp_path):
    flags = [*AS_REPLICA, "--masteruser", "replica", "--masterauth", "secret",
             *users_of_the_manual()]
    old = start_tls(*flags)
    replicas = [start_tls(*flags, *following(old.tls_port)) for _ in range(2)]
    old.db.pipeline(ballast("before"))
    expect_identical(old.db, *(replica.db for replica in replicas))
    keys = old.db("DBSIZE")
    sentinels = [start_sentinel(stack, tmp_path / str(i), old.tls_port, authority, good)
                 for i in range(3)]
    wait_until(lambda: all(len(s("SENTINEL", kind, "ordis")) == 2
                           for s in sentinels for kind in ("REPLICAS", "SENTINELS")), "a meeting")
    old.kill()

    def named():
        port = int(sentinels[0]("SENTINEL", "GET-MASTER-ADDR-BY-NAME", "ordis")[1])
        return next((replica for replica in replicas if replica.tls_port == port), None)
    new = wait_until(named, "a failover")
    other, = (replica for replica in replicas if replica is not new)
    wait_until(lambda: f":{new.tls_port}" in other.log(), "the other replica to follow")
    for server in new, other:
        server.db = server.connect()  # Sentinel has closed their clients
    assert new.db("SET", "after", 1) == "OK" and new.db("DBSIZE") == keys + 1
    expect_identical(new.db, other.db)
    assert new.db("ACL", "LOG") == other.db("ACL", "LOG") == []
