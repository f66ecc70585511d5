"""make install, into a scratch folder."""

import os
import re
import subprocess

import pytest

from harness import BUILD, SOURCE, Ordis, tool


def make(target, root):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("MAKE")}
    subprocess.run(["make", "-s", "-C", BUILD, target, f"DESTDIR={root}"], check=True,
                   env=environment)


def one(root, pattern):
    [path] = root.glob("**/" + pattern)
    return path


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    folder = tmp_path_factory.mktemp("root")
    make("install", folder)
    return folder


def test_the_installed_programs_work_together(root, tmp_path):
    with Ordis(one(root, "etc/ordis/ordis.conf"), program=one(root, "bin/ordis-server")) as server:
        cli = [one(root, "bin/ordis-cli"), "-p", str(server.port)]
        subprocess.run([*cli, "import", "-"], input=b"pear,1\napple,2\n", check=True)
        assert subprocess.check_output([*cli, "RANK", "pear"]) == b"2\n"


@pytest.mark.parametrize("command",
                         ["ordis-server", "ordis-bench", "ordis-cli", "ordis-cli import"])
def test_a_man_page_has_every_flag(root, command):
    program, *words = command.split()
    page = subprocess.run([tool("groff"), "-man", "-ww", "-Tascii", "-P-cbou", "-rLL=999n",
                           one(root, f"man1/{program}.1")], capture_output=True, text=True)
    assert page.stderr == ""
    usage = subprocess.check_output([BUILD / program, *words, "--help"], text=True)
    flags = set(re.findall(r"--[a-z-]+", usage))
    assert flags and flags <= set(re.findall(r"--[a-z-]+", page.stdout))


def test_the_sample_config_is_true(tmp_path):
    sample = (SOURCE / "packaging" / "ordis.conf").read_text()
    settings = re.findall(r"^# ([a-z-]+) ([^.\n]*|[\d. :-]+|\S+)(  # example)?$",
                          sample.split("\n## ", 1)[1], re.M)
    assert len(settings) > 10
    with Ordis() as server:
        client = server.client()
        for name, value, example in settings:
            [_, default] = client("CONFIG", "GET", name)
            assert name == "port" or default.decode() == ("" if "example" in value + example
                                                          else value)
    # --version stops after the settings are read and checked.
    (tmp_path / "all.conf").write_text("".join(f"{n} {v}\n" for n, v, _ in settings))
    subprocess.run([BUILD / "ordis-server", tmp_path / "all.conf", "--version"], check=True)


def test_the_installed_manual_has_all_that_it_links_to(root):
    manual = one(root, "doc/ordis")
    links = [page.parent / target for page in manual.glob("**/*.md")
             for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())]
    assert any("examples" in link.parts for link in links)
    assert [link for link in links if not link.exists()] == []


def test_the_unit_names_installed_files(root):
    unit = one(root, "ordis.service").read_text()
    program, config = re.search(r"^ExecStart=(\S+) (\S+)", unit, re.M).groups()
    assert (root / program.lstrip("/")).is_file() and (root / config.lstrip("/")).is_file()
    user = re.search(r"^User=(.*)", unit, re.M)[1]
    assert one(root, "sysusers.d/ordis.conf").read_text().startswith(f"u {user} ")


def test_the_package_has_the_programs_version():
    version = re.match(r"ordis \((.*?)\)", (SOURCE / "debian" / "changelog").read_text())[1]
    assert version in subprocess.check_output([BUILD / "ordis-cli", "--version"], text=True).split()


def test_an_edited_config_outlives_install_and_uninstall(tmp_path):
    make("install", tmp_path)
    config = one(tmp_path, "etc/ordis/ordis.conf")
    config.write_text("port 1\n")
    make("install", tmp_path)
    make("uninstall", tmp_path)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [config]
    assert config.read_text() == "port 1\n"
