#!/usr/bin/python3
"""mirror.py PORT PREFIX: keeps a copy of the keys under a prefix, and prints it as it changes."""

import sys
import time
from typing import Any

import redis  # type: ignore[import]


class Mirror:
    def __init__(self, port: int, prefix: str) -> None:
        self.db: Any = redis.Redis(port=port)
        self.ask, self.prefix = self.db.execute_command, prefix
        self.data: dict[bytes, bytes | None] = {}  # None for a collection
        self.cursor = b""

    def load(self) -> None:
        cursor, _ = self.ask("CHANGES", "$")
        self.data, after = {}, b"-"
        while page := self.ask("RANGE", after, "+", "PREFIX", self.prefix, "LIMIT", 0, 1000):
            self.data.update(zip(page[::2], page[1::2]))
            after = b"(" + page[-2]
        self.cursor = cursor

    def follow(self) -> None:
        cursor, changes = self.ask("CHANGES", self.cursor, "PREFIX", self.prefix, "BLOCK", 1000)
        for kind, *words in changes:
            if kind == b"put":
                self.data[words[0]] = words[1]
            elif kind == b"touch":
                page = self.ask("RANGE", b"[" + words[0], b"[" + words[0])
                self.data.update(zip(page[::2], page[1::2]))
            elif kind == b"del":
                self.data.pop(words[0], None)
            else:  # delrange, or flush, which has no words
                self.data = {key: value for key, value in self.data.items()
                             if words and not words[0] <= key <= words[1]}
        self.cursor = cursor

    def step(self) -> None:
        try:
            if self.cursor:
                self.follow()
            else:
                self.load()
        except redis.ConnectionError:
            time.sleep(0.1)
        except redis.ResponseError as error:
            if not str(error).startswith("STALE"):
                raise
            self.cursor = b""


mirror, shown = Mirror(int(sys.argv[1]), sys.argv[2]), None
while True:
    mirror.step()
    if mirror.data != shown:
        shown = dict(mirror.data)
        print(sorted(shown.items()), flush=True)
