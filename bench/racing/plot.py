"""The headline plot: requests served for a second of CPU, row by row."""

from pathlib import Path
from statistics import median

from matplotlib import rcParams
from matplotlib.figure import Figure

from racing import RaceError
from racing.results import Result, Results

HEADLINE = [f"ordered/{topic}/ids" for topic in ("get", "put", "insert", "rank", "select", "range")]
HEADLINE += [f"zset/{topic}" for topic in ("zadd", "zrank", "page")]
OURS, OTHERS = "#0b6bcb", ("#8b949e", "#c3c9d0", "#57606a")


def headline_rows(results: Results) -> list[Result]:
    """At the smallest size that was measured."""
    rows = [r for name in HEADLINE for r in results.rows if r.row.name == name and results.ratio(r)]
    if not rows:
        raise RaceError("nothing to plot: race the ordered suite against a peer first")
    return [row for row in rows if row.keys == min(r.keys for r in rows)]


def headline(results: Results, path: Path) -> None:
    rows = headline_rows(results)
    servers = [name for name, kind in results.kinds.items()
               if kind != "floor" and all(name in row.samples for row in rows)]
    rcParams["svg.hashsalt"] = "ordis"  # the same results give the same file
    figure = Figure(figsize=(8, 1.4 + 0.17 * len(rows) * (len(servers) + 1)), layout="tight")
    axes = figure.subplots()
    height = 1 / (len(servers) + 0.8)
    for i, server in enumerate(servers):
        # Each row is scaled to its better peer, since a page costs a hundred times a GET.
        speeds = [(results.ratio(row) or 0) * median(row.samples[results.ours(row) or ""])
                  / median(row.samples[server]) for row in rows]
        ours = results.kinds[server] == "ordis"
        bars = axes.barh([y + (i - (len(servers) - 1) / 2) * height for y in range(len(rows))],
                         speeds, height, color=OURS if ours else OTHERS[(i - 1) % len(OTHERS)],
                         label=f"{server.capitalize()} {results.versions.get(server, '')}")
        if ours:
            axes.bar_label(bars, [f"{speed:.1f}×" for speed in speeds], padding=3, weight="bold")
    axes.set_yticks(range(len(rows)), [row.row.label.replace("; ", "\n") for row in rows])
    axes.invert_yaxis()
    axes.margins(x=0.08, y=0.02)
    axes.tick_params(left=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_xlabel("Requests served for the same server CPU, relative to the better peer")
    axes.set_title(f"{rows[0].keys:,} keys of 16 bytes, pipelined", loc="left")
    axes.legend(frameon=False, loc="best")
    figure.savefig(path, dpi=150, metadata={"Date": None} if path.suffix == ".svg" else None)
