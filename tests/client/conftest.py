from client.cli_support import db, server  # noqa: F401
