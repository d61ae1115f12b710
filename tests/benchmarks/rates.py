#!/usr/bin/python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""The highest rate at which one code loses at most 1% of frames on each of the seven channels.

Prints the table of docs/error-rates.md, and draws docs/images/rates.png.
"""

import argparse
import functools

from families import REFERENCE, SEVEN, header, row, works
from gnuradio import upolar
from gnuradio.upolar import plots
from gnuradio.upolar.search import report, shapes

STEP = 0.005
STEPS = 120
HARDEST_FIRST = ("dicode", "burst", "bsc", "fade", "impulse", "bec", "awgn")
METHODS = {"Searched code": "default", "Interleaved baseline": "multistage",
           "Blind baseline": "blind"}


@functools.cache
def designed(n: int, step: int, searched: bool) -> upolar.Code:
    stages = None if searched else shapes.arikan(n)
    return upolar.design(REFERENCE, length=n, rate=step * STEP, stages=stages, spread=True,
                         frames=0).code


def highest_rate(n: int, frames: int, method: str) -> float:
    """Bisects on a few frames of the hardest channels, then steps down until all frames agree."""
    def passes(step: int, count: int, tried: tuple[str, ...]) -> bool:
        code = designed(n, step, method == "default")
        return all(works(code, channel, count, method=method) for channel in tried)

    low, high = 0, STEPS
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if passes(middle, 200, HARDEST_FIRST[:2]) else (low, middle)
    passing = (step for step in range(high, 0, -1) if passes(step, frames, HARDEST_FIRST))
    return STEP * next(passing, 0)


def draw(path: str, lengths: list[int], columns: dict[str, list[float]]) -> None:
    with plots.figure(path, 8, 4.2) as figure:
        axes = figure.subplots()
        styles = [("C0", "o-", 2.5), ("C1", "s-", 1.5), ("C2", "v-", 1.5), ("0.4", "--", 1.5)]
        for (title, rates), (colour, line, width) in zip(columns.items(), styles):
            axes.plot(lengths, rates, line, color=colour, linewidth=width)
            axes.annotate(title, (1.01, rates[-1]), xycoords=("axes fraction", "data"),
                          color=colour, va="center")
        axes.set_xscale("log", base=2)
        axes.set_xticks(lengths, list(map(str, lengths)))
        axes.set(xlabel="Code length", ylabel="Rate", ylim=(0, 0.62))
        axes.set_title("One code for seven channels of 0.60 bit: at most 1% of frames lost",
                       loc="left")
        axes.grid(alpha=0.3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lengths", type=int, nargs="+", default=[1024, 4096, 16384, 65536])
    parser.add_argument("--frames", type=int, default=1000, help="on each channel")
    parser.add_argument("--plot", help="the image to write")
    args = parser.parse_args()
    columns: dict[str, list[float]] = {title: [] for title in (*METHODS, "Ceiling for any code")}
    header(["n", *columns])
    for n in args.lengths:
        rates = [highest_rate(n, args.frames, method) for method in METHODS.values()]
        rates.append(min(report.limits(upolar.Channel(channel), n).ceiling for channel in SEVEN))
        row(n, *(f"{rate:.3f}" for rate in rates))
        for column, rate in zip(columns.values(), rates):
            column.append(rate)
    if args.plot:
        draw(args.plot, args.lengths, columns)


if __name__ == "__main__":
    main()
