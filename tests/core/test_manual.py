"""The manual says what the server does: its exchanges are replayed, and its tables compared."""

import re
import subprocess

import pytest

from harness import SOURCE, Ordis, built, tool, trees

PROMPT = "127.0.0.1:6379> "
PAGES = [SOURCE / "README.md", SOURCE / "CONTRIBUTING.md", *sorted((SOURCE / "docs").glob("*.md"))]


def exchanges(page):
    blocks = re.findall(r"^```console\n(.*?)^```", page.read_text(), re.M | re.S)
    return "".join(block for block in blocks if block.startswith(PROMPT)).splitlines()


@pytest.mark.parametrize("page", [p for p in PAGES if exchanges(p)], ids=lambda p: p.name)
def test_exchanges_are_real(page):
    lines = exchanges(page)
    typed = "".join(line[len(PROMPT):] + "\n" for line in lines if line.startswith(PROMPT))
    with Ordis() as server:
        for script in re.findall(r"^```lua\n(.*?)^```", page.read_text(), re.M | re.S):
            server.client()("SCRIPT", "LOAD", script)
        shown = subprocess.check_output([tool("redis-cli"), "--no-raw", "-p", str(server.port)],
                                        input=typed, text=True)
    assert shown.splitlines() == [line for line in lines if not line.startswith(PROMPT)]


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def spell(argument):
    """An argument of COMMAND DOCS, as the reference writes it."""
    kind, flags = argument[b"type"], argument.get(b"flags", [])
    parts = [spell(part) for part in argument.get(b"arguments", [])]
    token = argument.get(b"token", b"").decode()
    text = ("|" if kind == b"oneof" else " ").join(parts) or argument[b"name"].decode()
    bare_choice = kind == b"oneof" and (token or "optional" not in flags)
    if bare_choice or (kind == b"block" and "multiple" in flags):
        text = f"({text})"
    text += "..." * ("multiple" in flags)
    if token and kind != b"pure-token":
        text = f"{token} {text}"
    return f"[{text}]" if "optional" in flags else text


def rows(docs):
    for name, doc in docs.items():
        words = [name.decode().upper().replace("|", " "), *map(spell, doc.get(b"arguments", []))]
        if b"subcommands" in doc:
            yield from rows(doc[b"subcommands"])
        elif not name.endswith(b"|help"):
            yield "| `{}` | {} |".format(" ".join(words).replace("|", "\\|"),
                                         doc[b"summary"].decode())


def test_the_reference_is_the_command_table():
    with Ordis() as server:
        client = server.client()
        client("HELLO", 3)
        table = sorted(rows(client("COMMAND", "DOCS")))
    reference = (SOURCE / "docs" / "commands.md").read_text().split("## All commands")[1]
    assert sorted(re.findall(r"^\| `.*", reference, re.M)) == table


FACTS = "save", "appendonly", "replica-read-only", "slave-read-only"  # may be set to what they are


def settings():
    """Each row of the tables as (names, default, fixed)."""
    page = (SOURCE / "docs" / "settings.md").read_text()
    return [(re.findall(r"`(.*?)`", names), default.strip(" `"), fixed.strip() == "yes")
            for names, default, fixed in re.findall(r"^\| (`.*?)\|(.*?)\|(.*?)\| \S", page, re.M)]


def without_unit(value):
    size = re.fullmatch(r"(\d+)([kmg])b", value)
    return str(int(size[1]) << {"k": 10, "m": 20, "g": 30}[size[2]]) if size else value


def config_get_all(client):
    client("HELLO", 3)
    return {name.decode(): value.decode() for name, value in client("CONFIG", "GET", "*").items()}


def test_the_tables_have_every_setting_and_its_default():
    defaults = {}
    for tree in reversed(trees()):  # each shows only its own settings; end with the default
        with Ordis("--tree", tree) as server:
            defaults.update(config_get_all(server.client()))
    # Those servers were given a port, and may have lowered maxclients to suit the limit on files.
    usage = subprocess.check_output([built("ordis-server"), "--help"], text=True)
    for name in "port", "maxclients":
        defaults[name] = re.search(rf"^  --{name} [^(]*\((\d+)\)", usage, re.M)[1]
    assert sorted(defaults.items()) == sorted(
        (name, without_unit(default)) for names, default, _ in settings() for name in names)


def test_the_tables_say_which_settings_are_fixed(tmp_path):
    with Ordis("--dir", tmp_path) as server:
        client = server.client()
        values = config_get_all(client)
        for names, _, fixed in settings():
            for name in names:
                value = "no" if name in FACTS else values.get(name, "")
                reply = client("CONFIG", "SET", name, value)
                assert re.search("immutable|cannot be set" if fixed else "^OK$", reply), name
