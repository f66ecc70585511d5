"""Several databases, and the guard for a client that believes in them when there is one."""

import pytest

from harness import Error, Ordis, wait_until


def client_in(server, database):
    client = server.client()
    assert client("SELECT", database) == "OK"
    return client


class TestSeveral:
    @pytest.fixture
    def server(self):
        with Ordis("--databases", 4) as started:
            yield started

    def test_each_has_its_own_order(self, server, db):
        other = client_in(server, 3)
        db("MSET", "a", 1, "b", 2, "c", 3)
        other("MSET", "b", 20, "d", 40)
        asking = [["RANK", "b"], ["NTH", -1], ["COUNT", "-", "+"], ["DELRANGE", "a", "b"],
                  ["RANGE", "-", "+"], ["RANDOMKEY"]]
        assert other.pipeline(asking) == [1, [b"d", b"40"], 2, 1, [b"d", b"40"], b"d"]
        assert db.pipeline(asking) == [2, [b"c", b"3"], 3, 2, [b"c", b"3"], b"c"]

    def test_a_pipeline_of_lookups_follows_each_select(self, db):
        db.pipeline(c for n in range(4) for c in (["SELECT", n], ["SET", "k", n]))
        asking = [c for n in range(4) for c in (["SELECT", n], ["GET", "k"], ["GET", "k"])]
        replies = [reply for n in range(4) for reply in ("OK", b"%d" % n, b"%d" % n)]
        assert db.pipeline(asking * 10) == replies * 10

    def test_select_is_only_the_choice_of_a_database(self, db):
        db.pipeline([["SELECT", 2], ["SET", "k", 1]])
        assert db("SELECT", 4) == db("SELECT", -1) == "ERR DB index is out of range"
        assert isinstance(db("SELECT", 1, "PREFIX", "k"), Error)
        assert db.pipeline([["GET", "k"], ["CONFIG", "GET", "databases"]]) == [
            b"1", [b"databases", b"4"]]
        assert isinstance(db("CONFIG", "SET", "databases", 8), Error)

    def test_info_and_flushing_go_by_database(self, server, db):
        def counts():
            return {name: text.split(",")[:2] for name, text in db.info("keyspace").items()}

        other = client_in(server, 2)
        db("MSET", "a", 1, "b", 2)
        other("SETEX", "a", 1000, 1)
        assert counts() == {"db0": ["keys=2", "expires=0"], "db2": ["keys=1", "expires=1"]}
        assert other("FLUSHDB") == "OK" and counts().keys() == {"db0"}
        other("SET", "a", 1)
        assert db("FLUSHDB") == "OK" and counts().keys() == {"db2"}
        assert db("FLUSHALL") == "OK" and counts() == {}

    def test_keys_expire_in_a_database_that_nobody_is_in(self, db):
        db.pipeline([["PSETEX", "k", 100, 1], ["MOVE", "k", 3], ["SET", "k", 1]])
        wait_until(lambda: db.info()["expired_keys"])
        assert db.info("keyspace").keys() == {"db0"}

    def test_client_list_monitor_and_reset_follow_the_database(self, server, db):
        other, monitor = client_in(server, 2), server.client()
        assert monitor("MONITOR") == "OK" and other("SET", "k", 1) == "OK"
        assert " [2 127.0.0.1:" in monitor.read()
        assert b" db=2 " in other("CLIENT", "INFO") and db("CLIENT", "LIST").count(b" db=2 ") == 1
        assert other.pipeline([["RESET"], ["GET", "k"]]) == ["RESET", None]

    def test_a_select_in_a_transaction_lasts_only_if_that_runs(self, db):
        db("SET", "k", 0)
        for end, value in ("DISCARD", b"0"), ("EXEC", None):
            assert db.pipeline([["MULTI"], ["SELECT", 1], [end], ["GET", "k"]])[-1] == value

    def test_a_scan_goes_on_in_its_own_database(self, server, db):
        other = client_in(server, 1)
        db("MSET", "a", 1, "b", 1, "c", 1)
        other("MSET", "x", 1, "y", 1, "z", 1)
        cursors = [client("SCAN", 0, "COUNT", 1)[0] for client in (db, other)]
        assert [db("SCAN", cursors[0]), other("SCAN", cursors[1])] == [
            [b"0", [b"b", b"c"]], [b"0", [b"y", b"z"]]]

    @pytest.mark.parametrize("database, change, spoils", [
        (1, "SET k 2", True), (0, "SET k 2", False), (1, "FLUSHDB", True), (0, "FLUSHDB", False),
        (0, "FLUSHALL", True), (1, "DELRANGE - +", True), (0, "DELRANGE - +", False),
        (1, "MOVE k 2", True), (0, "MOVE new 1", True), (0, "MOVE k 1", False),
        (0, "MOVE new 2", False), (0, "COPY k k DB 1 REPLACE", True)])
    def test_a_watch_stays_in_its_database(self, server, db, database, change, spoils):
        db.pipeline([["MSET", "k", 0, "new", 0], ["SELECT", 1], ["SET", "k", 1],
                     ["WATCH", "k", "new"], ["SELECT", 0]])
        assert not isinstance(client_in(server, database)(*change.split()), Error)
        assert db.pipeline([["MULTI"], ["PING"], ["EXEC"]])[-1] == (None if spoils else ["PONG"])

    @pytest.mark.parametrize("carry", [["MOVE", "k", 1], ["COPY", "k", "k", "DB", 1]],
                             ids=["MOVE", "COPY"])
    @pytest.mark.parametrize("pop, add", [("BLPOP", "RPUSH"), ("BZPOPMIN", "ZADD")])
    @pytest.mark.parametrize("size", [2, 400])
    def test_a_waiter_is_woken_only_in_its_database(self, db, block, carry, pop, add, size):
        woken, _ = block(pop, "k", 0, database=1), block(pop, "k", 0, database=2)
        db(add, "k", 0, 0, *range(2, size))
        assert db.info()["blocked_clients"] == 2 and db(*carry) == 1
        assert woken.read()[:2] == [b"k", b"0"] and db.info()["blocked_clients"] == 1

    def test_a_waiting_move_stays_in_its_database(self, server, db, block):
        mover = block("BLMOVE", "from", "to", "LEFT", "LEFT", 0, database=1)
        db.pipeline([["MULTI"], ["SELECT", 1], ["RPUSH", "from", "e"], ["SELECT", 0], ["EXEC"]])
        assert mover.read() == b"e" and mover("KEYS", "*") == [b"to"] and db("DBSIZE") == 0

    def test_channels_belong_to_no_database(self, server, db):
        client_in(server, 1)("SSUBSCRIBE", "news")
        assert db("SPUBLISH", "news", 1) == 1


def play(db, lines):
    return db.pipeline(line.split() for line in lines.split("; "))


class TestOne:
    @pytest.mark.parametrize("opening", [
        "SELECT 1", "select 15", "PING; CLIENT SETNAME cache; HELLO 2; INFO; SELECT 2",
        "SELECT 0; SELECT 1", "MULTI; SELECT 1; EXEC", "SELECT 1; GET k; SELECT 0",
        "GET k; RESET; SELECT 1"])
    def test_a_client_that_chose_a_database_may_not_flush_it(self, server, db, opening):
        server.client()("SET", "k", 1)
        play(db, opening)
        in_transaction = play(db, "MULTI; FLUSHDB; EXEC")
        for refusal in [*play(db, "FLUSHDB; FLUSHDB ASYNC"), str(in_transaction)]:
            assert "--databases" in refusal and "FLUSHALL" in refusal
        assert play(db, "DBSIZE; FLUSHALL; DBSIZE") == [1, "OK", 0]

    def test_nor_in_the_same_transaction(self, server, db):
        server.client()("SET", "k", 1)
        assert "--databases" in str(play(db, "MULTI; SELECT 1; FLUSHDB; EXEC"))
        assert db("DBSIZE") == 1

    @pytest.mark.parametrize("opening", [
        "SELECT 0", "SELECT 16", "SELECT -1", "NTH 1", "SELECT 1 PREFIX k", "GET k; SELECT 1",
        "SET k 2; SELECT 1", "DBSIZE; SELECT 1", "NTH 1; SELECT 1", "SELECT 16; SELECT 1",
        "SELECT 1; RESET", "MULTI; GET k; SELECT 1; EXEC"])
    def test_any_other_may(self, server, db, opening):
        server.client()("SET", "k", 1)
        assert server.client()("SELECT", 1) == [b"k", b"1"]
        play(db, opening)
        assert play(db, "FLUSHDB; DBSIZE") == ["OK", 0] and "--databases" not in server.log()

    def test_the_first_write_of_such_a_client_is_noted_once(self, server, db):
        assert play(db, "SELECT 1; GET k") == [None, None] and "--databases" not in server.log()
        for client in (db, server.client()):
            assert play(client, "SELECT 3; SET k 1; SET k 2; SELECT 1")[1:] == [
                "OK", "OK", [b"k", b"2"]]
            assert sum("--databases" in line for line in server.log().splitlines()) == 1

    def test_there_is_nowhere_to_move_a_key(self, db):
        assert play(db, "SET k 1; MOVE k 1; MOVE k 0; GET k") == [
            "OK", "ERR DB index is out of range", "ERR source and destination objects are the same",
            b"1"]


def test_a_select_that_was_refused_guards_flushdb_too():
    with Ordis("--requirepass", "secret") as server:
        db = server.client()
        assert db("SELECT", 1).startswith("NOAUTH")
        assert db.pipeline([("AUTH", "secret"), ("SET", "k", 1)]) == ["OK", "OK"]
        assert "--databases" in db("FLUSHDB") and db("DBSIZE") == 1
