"""Every fuzz target, for a moment. tests/fuzz/run is the long form."""

import os
import re
import subprocess

import pytest
from harness import BUILD, SOURCE

HERE = SOURCE / "tests" / "fuzz"
# The inputs to try, and the features of the code that they must reach. That is about half of what
# they do reach, and well over what the seeds alone do.
GOALS = {"commands": (500, 8000), "config": (5000, 1000), "log": (3000, 2300),
         "misuse": (500, 4000), "resp": (3500, 750), "rules": (3000, 1000)}


@pytest.mark.parametrize("target", sorted(path.stem for path in HERE.glob("*.c")))
def test_finds_nothing(target):
    # Unoptimized, because the build takes longer than the runs.
    env = {**os.environ, "FUZZ_BUILD": str(BUILD / "fuzz"), "FUZZ_OPTIMIZE": "-O0"}
    runs, features = GOALS[target]
    command = [HERE / "run", target, "0", f"-runs={runs}", "-seed=1", "-len_control=0"]
    result = subprocess.run(command, env=env, capture_output=True, encoding="latin-1", timeout=600)
    assert result.returncode == 0, result.stderr[-8000:]
    assert int(re.search(r"number_of_executed_units: (\d+)", result.stderr)[1]) >= runs
    assert int(re.search(r"DONE +cov: \d+ ft: (\d+)", result.stderr)[1]) >= features
