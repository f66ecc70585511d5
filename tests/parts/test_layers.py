"""scripts/layers passes the source, and fails each kind of include that it is there to stop."""

import shutil
import subprocess

import pytest
from harness import SOURCE


def check(source):
    return subprocess.run([SOURCE / "scripts" / "layers", source], capture_output=True, text=True)


def test_the_source_keeps_to_its_layers():
    result = check(SOURCE)
    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.parametrize("file, header, complaint", [
    ("server/log/log.c", "server/instance/server.h", "is not in a layer below server/log/"),
    ("server/log/log.c", "server/net/socket.h", "is not in a layer below server/log/"),
    ("server/commands/keys.c", "server/loop.h", "is not in a layer below server/commands/"),
    ("trees/tree.c", "protocol/reply.h", "is not in a layer below trees/"),
    ("client/text.c", "server/system/clock.h", "belongs to another program"),
    ("server/exec/call.c", "server/keyspace/internal.h", "is private to server/keyspace/"),
    ("server/log/log.c", "../net/socket.h", "is in no layer"),
    ("server/log/log.c", "server/log/../exec/client.h", "is in no layer"),
    ("base/heap.c", "<./trees/tree.h>", "is not in a layer below base/"),
    ("server/exec/call.h", "server/exec/client.h", "these include each other"),
    ("server/new/part.c", "base/slice.h", "server/new/ is in no layer"),
])
def test_a_wrong_include_is_named(tmp_path, file, header, complaint):
    for folder in "base", "client", "docs", "protocol", "server", "trees":
        shutil.copytree(SOURCE / folder, tmp_path / folder, copy_function=shutil.copyfile)
    for folder in tmp_path.glob("**/"):
        folder.chmod(0o700)  # the source may be read-only
    (tmp_path / file).parent.mkdir(exist_ok=True)
    with open(tmp_path / file, "a") as source:
        source.write(f"#include {header}\n" if header[0] == "<" else f'#include "{header}"\n')
    result = check(tmp_path)
    assert result.returncode == 1 and complaint in result.stderr
