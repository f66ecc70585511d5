"""ordis-cli in a real terminal, judged by what tmux shows."""

import shlex
import subprocess

import pytest

from client.cli_support import ENVIRONMENT, PROGRAM
from harness import Ordis, free_port, tool, wait_until


class Terminal:
    def __init__(self, folder):
        self.tmux = [tool("tmux"), "-u", "-f", "/dev/null", "-S", folder / "tmux"]
        self.history = folder / "history"

    def control(self, *args):
        environment = {**ENVIRONMENT, "ORDIS_HISTORY": str(self.history), "SHELL": "/bin/sh"}
        return subprocess.check_output([*self.tmux, *args], env=environment).decode()

    def run(self, port, *args):
        command = shlex.join(map(str, [PROGRAM, "-p", port, *args]))
        self.control("new-session", "-d", "-x", "100", "-y", "50",
                     f"trap : INT; {command}; echo status $?; cat")

    def screen(self):
        return self.control("capture-pane", "-p").rstrip()

    def shows(self, ending):
        """Waits until the screen ends with this."""
        try:
            wait_until(lambda: self.screen().endswith(ending), repr(ending))
        except AssertionError:
            print(self.screen())
            raise

    def type(self, text, ending):
        self.control("send-keys", "-l", text)
        self.shows(ending)


@pytest.fixture
def terminal(tmp_path):
    t = Terminal(tmp_path)
    yield t
    t.control("kill-server")


def open_prompt(terminal, port, *args):
    prompt = f"127.0.0.1:{port}>"
    terminal.run(port, *args)
    terminal.shows(prompt)
    return prompt


def test_commands_history_and_leaving(db, terminal):
    terminal.history.write_text("_HiStOrY_V2_\nECHO\\040earlier\n")
    prompt = open_prompt(terminal, db.port)
    terminal.type("\x10\r", f'"earlier"\n{prompt}')
    terminal.type("put é 'a b'\r", f"OK\n{prompt}")
    terminal.type("range - +\r", f"key  value\n---  -----\né    a b\n{prompt}")
    terminal.type("incr é\r", f"(error) ERR value is not an integer or out of range\n{prompt}")
    terminal.type("multi\r", "(TX)>")
    terminal.type("discard\r", f"OK\n{prompt}")
    terminal.type("get 'x\r", f"closing quote\n{prompt}")
    terminal.type("\x04", "status 0")
    assert "incr" in terminal.history.read_text()
    assert terminal.history.stat().st_mode & 0o077 == 0


def test_completion(db, terminal):
    db.pipeline(("SET", key, "v") for key in [
        "naïve key\x1b", "fig1", "fig2", *(f"user:1{i:02}" for i in range(50)), "user:2"])
    prompt = open_prompt(terminal, db.port)
    terminal.type("delr\t", "> DELRANGE")
    terminal.type("a b byr\t", "> DELRANGE a b BYRANK")
    terminal.type("\x15config ge\t", "> config GET")
    terminal.type("\x15get f\t", "> get fig")
    terminal.type("\t", f"fig1  fig2\n{prompt} get fig")
    terminal.type("\x15get u\t", "> get user:")
    terminal.type("\x15get \t", f"GET key\n{prompt} get")
    terminal.type("naï\t", r'> get "naïve key\x1b"')
    terminal.type("\r", f'"v"\n{prompt}')


def test_completion_in_a_collection(db, terminal):
    db.pipeline([("HSET", "record", "name", "v"), ("SET", "nail", "v")])
    open_prompt(terminal, db.port)
    terminal.type("range - + in re\t", "> range - + in record")
    terminal.type("prefix n\t", "> range - + in record prefix name")


def test_the_prompt_follows_the_database(terminal):
    with Ordis("--databases", 4) as server:
        server.client().pipeline([("SET", "fig0", "v"), ("SELECT", 2), ("SET", "fig2", "v")])
        name = f"127.0.0.1:{server.port}"
        terminal.run(server.port, "-n", 2)
        terminal.shows(f"{name}[2]>")
        terminal.type("get f\t", "> get fig2")
        terminal.type("\x15select 4\r", f"out of range\n{name}[2]>")
        terminal.type("multi\rselect 3\r", f"QUEUED\n{name}[2](TX)>")
        terminal.type("discard\r", f"OK\n{name}[2]>")
        terminal.type("multi\rping\rselect 1\rselect 9\rexec\r", f"out of range\n{name}[1]>")
        terminal.type("select 3\r", f"OK\n{name}[3]>")
        terminal.type("reset\r", f"RESET\n{name}>")
        terminal.type("get f\t", "> get fig0")


def test_a_rank_is_not_taken_for_a_database(db, terminal):
    db("SET", "k", "v")
    prompt = open_prompt(terminal, db.port)
    terminal.type("select 1\r", f"k    v\n{prompt}")
    terminal.type("multi\rselect 2\rexec\r", f"1) (nil)\n{prompt}")


def test_the_database_is_kept_over_a_restart(terminal):
    port = free_port()
    name = f"127.0.0.1:{port}"
    with Ordis("--port", port, "--databases", 4):
        open_prompt(terminal, port)
        terminal.type("select 3\r", f"OK\n{name}[3]>")
    with Ordis("--port", port, "--databases", 4) as second:
        terminal.type("set k v\r", f"again\nOK\n{name}[3]>")
        assert second.client().pipeline([("SELECT", 3), ("GET", "k")]) == ["OK", b"v"]
    with Ordis("--port", port):
        terminal.type("set k v\r", f"--databases 4 or more\n{name}[3]>")
        terminal.type("select 0\r", f"OK\n{name}>")
        terminal.type("dbsize\r", f"(integer) 0\n{name}>")


@pytest.mark.parametrize("kind", ["", "s"])
def test_ctrl_c_ends_a_line_or_a_wait_but_not_the_prompt(db, terminal, kind):
    prompt = open_prompt(terminal, db.port)
    terminal.type("flushall", "flushall")
    terminal.type("\x03", f"\n{prompt}")
    terminal.type(f"{kind}subscribe news\r", "(integer) 1")
    db(f"{kind}publish", "news", "hello")
    terminal.shows('3) "hello"')
    terminal.type("\x03", f"\n{prompt}")
    terminal.type("ping\r", f"PONG\n{prompt}")


def test_a_restart_is_survived_and_passwords_are_not_saved(terminal):
    flags = ["--port", free_port(), "--requirepass", "sesame"]
    with Ordis(*flags) as first:
        prompt = open_prompt(terminal, first.port)
        terminal.type("auth sesame\r", f"OK\n{prompt}")
        terminal.type("config set requirepass sesame\r", f"requirepass sesame\nOK\n{prompt}")
        terminal.type("multi\r", "(TX)>")
    with Ordis(*flags):
        terminal.type("set a 1\r", f"the transaction is abandoned\n{prompt}")
        terminal.type("dbsize\r", f"(integer) 0\n{prompt}")
    assert "dbsize" in terminal.history.read_text()
    assert "sesame" not in terminal.history.read_text()


@pytest.mark.parametrize("args", ["get k", "--raw get k", "--json get k", "export", "export --csv"])
def test_stored_bytes_do_not_drive_the_terminal(db, terminal, args):
    db("SET", "k", "before\x1b[2J\x1b]2;title\x07\rafter")
    terminal.run(db.port, *args.split())
    terminal.shows("status 0")
    assert "before\\" in terminal.screen() and "2;title\\" in terminal.screen()


def test_the_progress_bar_is_drawn_and_wiped(db, terminal, tmp_path):
    (tmp_path / "t.csv").write_text("a,1\n")
    terminal.control("new-session", "-d", "cat")
    command = shlex.join(map(str, [PROGRAM, "-p", db.port, "import", tmp_path / "t.csv"]))
    terminal.control("pipe-pane", f"cat > {shlex.quote(str(tmp_path / 'sent'))}")
    terminal.control("respawn-pane", "-k", f"{command}; cat")
    terminal.shows("now has 1 key.")
    wait_until(lambda: "Importing [" + "#" * 25 + "] 100%" in (tmp_path / "sent").read_text())
    assert "#" not in terminal.screen()


def test_settings_are_completed_and_the_screen_is_cleared(db, terminal):
    prompt = open_prompt(terminal, db.port)
    terminal.type("config get maxmemory-p\t", "> config get maxmemory-policy")
    terminal.type("\x15config set timeout 0 LOGL\t", "> config set timeout 0 loglevel")
    terminal.type("\x15config set lfu-\t",
                  f"lfu-log-factor  lfu-decay-time\n{prompt} config set lfu-")
    terminal.type("\x15clear\r", prompt)
    wait_until(lambda: terminal.screen() == prompt, "an empty screen")


def test_a_bound_outside_its_prefix_is_asked_about(db, terminal):
    db("MSET", "t:2026-11", 1, "t:2026-12", 1, "t:2027-01", 1, "u", 1)
    prompt = open_prompt(terminal, db.port)
    for command, answer in ("DELRANGE 2026-12 +", "\r"), ("poprange - (u count 9", "\x03"):
        terminal.type(f"{command} PREFIX t:\r", "[y/N]")
        terminal.type(answer, f"Not sent.\n{prompt}")
    assert 'The bound "2026-12" is not under the prefix "t:"' in terminal.screen()
    assert db("DBSIZE") == 4
    terminal.type("DELRANGE (t:2026-12 + PREFIX t:\r", f"(integer) 1\n{prompt}")
    terminal.type("DELRANGE 3 4 BYRANK PREFIX t:\r", f"(integer) 0\n{prompt}")
    terminal.type("DELRANGE 2026-12 + PREFIX t:\r", "[y/N]")
    terminal.type("y\r", f"(integer) 2\n{prompt}")
