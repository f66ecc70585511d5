from contextlib import ExitStack

import pytest
from guard.capped import Capped


@pytest.fixture
def start():
    """Starts a capped server that lasts as long as the test. Its `db` is a client."""
    def started(*args, **options):
        server = stack.enter_context(Capped(*args, **{"megabytes": 2048, **options}))
        server.db = server.client()
        return server

    with ExitStack() as stack:
        yield started
