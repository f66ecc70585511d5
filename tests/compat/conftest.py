import pytest

from harness import Ordis


@pytest.fixture
def server():
    with Ordis() as started:
        yield started


@pytest.fixture
def db(server):
    return server.client()
