"""The machine under troubled-server: its clock can jump, and its disk fill up."""

import os
import struct
from contextlib import suppress
from pathlib import Path

from harness import Ordis

PROGRAM = "tests/durable/troubled-server"
SKEW, CAPACITY = 0, 8  # their places in struct trouble


class Machine:
    """It outlasts the servers that are started on it. `home` is a folder of its own."""

    def __init__(self, home):
        self.folder, self.controls = Path(home) / "data", Path(home) / "trouble"
        self.controls.parent.mkdir(parents=True, exist_ok=True)
        self.controls.write_bytes(struct.pack("2q", 0, -1))

    def start(self, *args):
        env = {**os.environ, "ORDIS_TROUBLE": str(self.controls), "ORDIS_FOLDER": str(self.folder)}
        return Ordis("--dir", self.folder, *args, program=PROGRAM, env=env)

    def control(self, place, value):
        with open(self.controls, "r+b") as controls:
            os.pwrite(controls.fileno(), struct.pack("q", value), place)

    def set_clock(self, seconds_ahead):
        self.control(SKEW, seconds_ahead)

    def fill_disk(self, free=0):
        """Space that the server has reserved is still its own."""
        taken = 0
        for file in self.folder.iterdir():
            with suppress(FileNotFoundError):  # a compaction has just renamed it
                taken += file.stat().st_blocks * 512
        self.control(CAPACITY, free + taken)

    def empty_disk(self):
        self.control(CAPACITY, -1)
