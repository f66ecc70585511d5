"""What the tests of users share."""


def user(server, name, *rules):
    """Makes a user, and returns a client that has become it."""
    assert server.db("ACL", "SETUSER", name, "on", ">secret", *rules) == "OK"
    return log_in(server, name)


def log_in(server, name, password="secret"):
    client = server.client()
    assert client("AUTH", name, password) == "OK"
    return client


def is_denied(reply):
    return isinstance(reply, str) and reply.startswith("NOPERM ")
