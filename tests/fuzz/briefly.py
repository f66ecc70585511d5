"""Every fuzz target, for a moment. tests/fuzz/run is the long form."""

import os
import re
import subprocess

import pytest
from harness import BUILD, SOURCE

HERE = SOURCE / "tests" / "fuzz"


@pytest.mark.parametrize("target", sorted(path.stem for path in HERE.glob("*.c")))
def test_finds_nothing(target):
    # Unoptimized, because the build takes longer than the runs.
    env = {**os.environ, "FUZZ_BUILD": str(BUILD / "fuzz"), "FUZZ_OPTIMIZE": "-O0"}
    result = subprocess.run([HERE / "run", target, "2", "-seed=1", "-len_control=0"], env=env,
                            capture_output=True, encoding="latin-1", timeout=600)
    assert result.returncode == 0, result.stderr[-8000:]
    assert int(re.search(r"number_of_executed_units: (\d+)", result.stderr)[1]) > 2
