#!/usr/bin/python3
"""Draws the output of timing, table1 or writes as the plots of docs/trees.md."""

import argparse
import sys
from collections.abc import Callable
from statistics import median

import matplotlib.pyplot as plt

Rows = list[list[str]]
BLUE, ORANGE, GREY = "#2a6fb0", "#d9822b", "#555555"


def bar_panels(rows: Rows, panels: list[tuple[str, int]]) -> None:
    """One panel for each (title, column), with a bar for each tree."""
    _, axes = plt.subplots(1, len(panels), sharey=True, figsize=(9.5, 4))
    names = [row[0] for row in rows]
    colours = [ORANGE if name == "btree" else BLUE for name in names]
    for ax, (title, column) in zip(axes, panels):
        values = [float(row[column]) for row in rows]
        bars = ax.barh(names, values, color=colours)
        labels = [f"{value:,.0f}" if value >= 10 else f"{value:.1f}" for value in values]
        ax.bar_label(bars, labels, padding=3, fontsize=8)
        ax.set_title(title, fontsize=10, loc="left")
        ax.set_xlim(0, max(values) * 1.4)
        ax.tick_params(axis="y", length=0)
    axes[0].invert_yaxis()


def relative_rounds(rows: Rows, column: int) -> dict[str, list[float]]:
    """Each tree's figure in each round, over that round's median tree. This cancels drift."""
    rounds: dict[str, list[float]] = {}
    for row in rows:
        rounds.setdefault(row[0], []).append(float(row[column]))
    typical = [median(figures) for figures in zip(*rounds.values(), strict=True)]
    return {tree: [figure / of for figure, of in zip(figures, typical)]
            for tree, figures in rounds.items()}


def plot_time(rows: Rows) -> None:
    """Takes the output of one run or of several, end to end, and draws a dot for each."""
    panels = [("insert", 1), ("get", 2), ("32 gets together", 3), ("delete", 6), ("queue", 7)]
    _, axes = plt.subplots(1, len(panels), sharey=True, figsize=(10.5, 4))
    for ax, (title, column) in zip(axes, panels):
        ax.axvline(1, color=GREY, linewidth=0.6)
        for tree, figures in relative_rounds(rows, column).items():
            colour = ORANGE if tree == "btree" else BLUE
            ax.plot([min(figures), max(figures)], [tree] * 2, color=colour, linewidth=1)
            ax.plot(figures, [tree] * len(figures), ".", color=colour, alpha=0.5)
        ax.set_title(title, fontsize=10, loc="left")
        ax.set_xlim(left=0)
        ax.grid(axis="y", color="#eeeeee")
        ax.tick_params(axis="y", length=0)
    axes[0].invert_yaxis()
    plt.gcf().supxlabel("CPU time over that of the round's median tree; a dot for each round",
                        fontsize=10)


def plot_pause(rows: Rows) -> None:
    bar_panels(rows, [("ascending insertions", 1), ("random deletions", 2)])
    plt.gcf().supxlabel("slowest update, microseconds", fontsize=10)


def plot_table1(rows: Rows) -> None:
    _, axes = plt.subplots(1, 2, figsize=(9, 3.6))
    trees = list(dict.fromkeys(row[1] for row in rows))
    sequences = list(dict.fromkeys(row[0] for row in rows))
    for ax, (title, column) in zip(axes, [("rotations", 2), ("balance updates", 5)]):
        for i, (tree, colour) in enumerate(zip(trees, [BLUE, "#8fb8dd", ORANGE, "#efc08d"])):
            own = [row for row in rows if row[1] == tree]
            places = [sequences.index(row[0]) + (i - 1.5) * 0.2 for row in own]
            ax.bar(places, [float(row[column + 1]) for row in own], 0.19, color=colour, label=tree)
            paper = [float(row[column]) for row in own]
            ax.plot(places, paper, "k.", label="the paper" if i == 0 else None)
        ax.set_xticks(range(len(sequences)), [name.replace("-", "\n") for name in sequences])
        ax.set_title(f"{title}, millions", fontsize=10, loc="left")
    axes[1].legend(frameon=False)


def plot_writes(rows: Rows) -> None:
    _, ax = plt.subplots(figsize=(6.5, 3.4))
    styles = {"avl": (BLUE, "o-"), "avl-amortized": (ORANGE, "s-"), "avl-top-down": (GREY, "x:")}
    for tree, (colour, style) in styles.items():
        own = [row for row in rows if row[0] == tree]
        keys, writes = [int(row[1]) for row in own], [float(row[2]) for row in own]
        ax.semilogx(keys, writes, style, color=colour, label=tree)
    ax.set(xlabel="keys (log scale)", ylabel="rebalancing writes an update", ylim=(0, None))
    ax.legend(frameon=False)


PLOTS: dict[str, Callable[[Rows], None]] = {
    "time": plot_time,
    "pause": plot_pause,
    "table1": plot_table1,
    "writes": plot_writes,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("experiment", choices=PLOTS, help="whose output is on standard input")
    parser.add_argument("image", help="the file to write, such as time.png")
    args = parser.parse_args()
    rows = [line.split() for line in sys.stdin if line.strip() and not line.startswith("#")]
    if not rows:
        parser.error("standard input holds no figures")
    plt.switch_backend("agg")
    plt.rc("axes.spines", top=False, right=False)
    plt.rc("font", size=9)
    plt.rc("figure.constrained_layout", use=True)
    try:
        PLOTS[args.experiment](rows)
    except (IndexError, ValueError):
        parser.error(f"standard input is not the output of the {args.experiment} experiment")
    plt.savefig(args.image, dpi=110)


if __name__ == "__main__":
    main()
