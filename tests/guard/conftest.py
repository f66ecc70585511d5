import pytest
from capped import Capped


@pytest.fixture
def server():
    with Capped() as running:
        yield running
