import pytest
from guard.capped import Capped


@pytest.fixture
def server():
    with Capped() as running:
        yield running
