from contextlib import ExitStack

import pytest

from harness import Ordis


@pytest.fixture
def stack():
    with ExitStack() as entered:
        yield entered


@pytest.fixture
def start(stack):
    """Starts a server that lasts as long as the test. Its `db` is a client."""
    def started(*args):
        server = stack.enter_context(Ordis(*args))
        server.db = server.client()
        return server
    return started
