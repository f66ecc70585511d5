"""What the tests of scripts share: keeping a server busy, and calling through a script."""

from harness import Error, wait_until

IMPATIENT = "--busy-reply-threshold", 1
FOREVER = "while true do end"
SPIN = "for i = 1, 1e7 do end"  # a script's clock stands still, so it cannot wait for a time


def is_busy(reply):
    return isinstance(reply, Error) and reply.startswith("BUSY ")


def make_busy(server, script):
    """Returns the client that runs the script, once the server says that it is busy."""
    runner, other = server.client(), server.client()
    runner.send("EVAL", script, 0)
    wait_until(lambda: is_busy(other("PING")), "the server to be busy")
    return runner


def call(db, *command, name="EVAL", shebang=""):
    """Runs one command through a script."""
    return db(name, f"{shebang}\nreturn redis.pcall(unpack(ARGV))", 0, *command)
