import subprocess

from harness import SOURCE


def test_a_short_soak():
    subprocess.run([SOURCE / "tests" / "soak", "--connections", "400", "--seconds", "3"],
                   check=True, timeout=120)
