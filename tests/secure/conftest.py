import pytest

from durable.conftest import stack, start  # noqa: F401
from harness import Client, free_port
from secure.certificates import Authority


@pytest.fixture(scope="session")
def authority(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("certificates"))


@pytest.fixture(scope="session")
def good(authority):
    return authority.issue()


@pytest.fixture(params=["expired", "early", "untrusted", "misnamed"])
def bad(request, authority):
    """A certificate that no client should take from a server. Its `cause` is OpenSSL's."""
    made, made.cause = {
        "expired": lambda: (authority.issue(days=(-9, -1)), "certificate has expired"),
        "early": lambda: (authority.issue(days=(1, 9)), "certificate is not yet valid"),
        "untrusted": lambda: (Authority(authority.folder).issue(), "self-signed certificate"),
        "misnamed": lambda: (authority.issue(names=["other.test"]), "mismatch"),
    }[request.param]()
    return made


@pytest.fixture
def start_tls(start, stack, authority, good):  # noqa: F811
    """Starts a server with both ports. Its connect() makes a client over TLS."""
    def started(*args, shows=good):
        port = free_port()
        server = start("--tls-port", port, *authority.settings(shows), *args)
        server.tls_port = port
        server.connect = lambda shown=good: stack.enter_context(
            Client(port, tls=authority.context(shown)))
        return server
    return started
