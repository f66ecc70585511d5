"""What was measured, and how it is kept and shown."""

import json
import os
import platform
import re
from dataclasses import asdict, dataclass, field
from pathlib import Path
from statistics import median

from racing import RaceError
from racing.servers import Kind

CPU = "server CPU ns a request"
LONG_TABLE = 20  # rows


@dataclass(frozen=True)
class Row:
    """One figure to be measured. Less is always better."""

    name: str  # suite/row, or suite/row/shape
    label: str
    unit: str = CPU

    @property
    def suite(self) -> str:
        return self.name.split("/")[0]


@dataclass
class Result:
    row: Row
    keys: int
    samples: dict[str, list[float]] = field(default_factory=dict)  # by server, one a round
    per_second: dict[str, list[float]] = field(default_factory=dict)


def read_row(saved: dict[str, str]) -> Row:
    """Ignores the other fields that a row has in the files of earlier versions."""
    return Row(saved["name"], saved["label"], saved.get("unit", CPU))


def describe_machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return (f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
            f"{memory:.0f} GiB, {platform.system()} {platform.release().split('-')[0]}")


def figure(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}" if value >= 10 else f"{value:.2f}"


@dataclass
class Results:
    machine: str = field(default_factory=describe_machine)
    kinds: dict[str, Kind] = field(default_factory=dict)  # by server, in column order
    versions: dict[str, str] = field(default_factory=dict)
    rows: list[Result] = field(default_factory=list)

    @staticmethod
    def read(path: Path) -> "Results":
        try:
            saved = json.loads(path.read_text())
            rows = [Result(read_row(result.pop("row")), **result) for result in saved.pop("rows")]
            return Results(rows=rows, **saved)
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise RaceError(f"{path} does not hold the results of a race: {error!r}") from None

    def write(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self), indent=1) + "\n")

    def update(self, newer: "Results") -> None:
        """Rows that were measured again, at the same size, are replaced whole."""
        self.machine = newer.machine
        self.kinds |= newer.kinds
        self.versions |= newer.versions
        self.rows = list({(r.row.name, r.keys): r for r in self.rows + newer.rows}.values())

    def ours(self, result: Result) -> str | None:
        return next((name for name in result.samples if self.kinds[name] == "ordis"), None)

    def ratio(self, result: Result) -> float | None:
        peers = [median(s) for name, s in result.samples.items() if self.kinds[name] == "peer"]
        ours = self.ours(result)
        if not peers or not ours or median(result.samples[ours]) <= 0:
            return None
        return min(peers) / median(result.samples[ours])

    def cells(self, result: Result, servers: list[str]) -> dict[str, str]:
        medians = {s: figure(median(result.samples[s])) for s in result.samples}
        rates = result.per_second.get(self.ours(result) or "")
        return {"Row": result.row.name.split("/", 1)[1], "What": result.row.label,
                **{server: medians.get(server, "") for server in servers},
                "Ratio": figure(self.ratio(result)),
                "Ours a second": figure(median(rates)) if rates else ""}

    def table(self, results: list[Result]) -> str:
        rows = [self.cells(result, list(self.kinds)) for result in results]
        widths = {head: max(len(head), *(len(row[head]) for row in rows))
                  for head in rows[0] if any(row[head] for row in rows)}
        words = ("Row", "What")
        rule = {h: "-" * w if h in words else "-" * (w - 1) + ":" for h, w in widths.items()}
        return "".join(
            "| " + " | ".join(row[h].ljust(w) if h in words else row[h].rjust(w)
                              for h, w in widths.items()) + " |\n"
            for row in [{head: head for head in widths}, rule, *rows])

    def worst(self, results: list[Result]) -> str:
        """In a long table, the rows with the lowest ratios."""
        ratios = sorted((ratio, r.row.name) for r in results if (ratio := self.ratio(r)))
        if len(ratios) <= LONG_TABLE:
            return ""
        lowest = ", ".join(f"{figure(ratio)} ({name})" for ratio, name in ratios[:3])
        behind = sum(ratio < 1 for ratio, _ in ratios)
        return f"A peer does better in {behind} of {len(ratios)} rows. Lowest ratios: {lowest}.\n\n"

    def markdown(self) -> str:
        sections: dict[str, list[Result]] = {}
        for r in sorted(self.rows, key=lambda result: result.keys):
            sections.setdefault(f"{r.row.suite}, {r.keys:,} keys: {r.row.unit}", []).append(r)
        versions = ", ".join(f"{name} {version}" for name, version in self.versions.items())
        parts = [f"{self.machine}; {versions}.\n"
                 "Figures are medians. The ratio is the better peer's figure over ours.\n"]
        parts += [f"### {title}\n\n{self.worst(rows)}{self.table(rows)}"
                  for title, rows in sections.items()]
        return "\n".join(parts)
