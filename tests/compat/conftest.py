import pytest

from harness import Ordis, wait_until


@pytest.fixture
def server():
    with Ordis() as started:
        yield started


@pytest.fixture
def db(server):
    return server.client()


@pytest.fixture
def block(server, db):
    """Sends a command from a new client, and returns that client once it waits."""
    def start(*command, database=None):
        waiting = db.info()["blocked_clients"]
        client = server.client()
        client.id = client("CLIENT", "ID")
        assert database is None or client("SELECT", database) == "OK"
        client.send(*command)
        wait_until(lambda: db.info()["blocked_clients"] > waiting, "the client to block")
        return client
    return start
