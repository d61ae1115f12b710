# SPDX-License-Identifier: GPL-3.0-or-later
"""5G NR beside fitted codes of the same sizes: nr.py [PLOT]. List 8, with the channel known."""

import sys

from gnuradio import upolar
from gnuradio.upolar import plots

SIZES = (("nr-dci", 60, 216), ("nr-uci", 300, 1024))
FRAMES, ERRORS = 20000, 100
BURSTS = "gilbert-elliott:good_run={},bad_run=10,p_good=0.014,p_bad=0.5"
PANELS = {"Eb/N0 (dB), on plain noise": ([0, 0.5, 1, 1.5, 2, 2.5, 3], lambda db, rate:
                                         f"awgn:sigma={(2 * rate * 10 ** (db / 10)) ** -0.5}"),
          "Mean gap between bursts of 10 symbols": ([20, 30, 45, 70, 100, 150], lambda gap, _:
                                                    BURSTS.format(gap))}


def curve(name, points, channel):
    code = upolar.Code(name)
    for x in points:
        tally = upolar.simulate(code, channel(x, code.rate), list_size=8, frames=FRAMES,
                                errors=ERRORS, seed=1)
        print(f"{name} at {x}: {tally.frame_errors} of {tally.frames} frames lost", flush=True)
        if tally.frame_errors < ERRORS / 10:
            return
        yield x, tally.frame_errors / tally.frames


def main(path="nr.png"):
    with plots.figure(path, 9, 3.6) as figure:
        for axes, (label, sweep) in zip(figure.subplots(1, 2, sharey=True), PANELS.items()):
            for number, (standard, k, n) in enumerate(SIZES):
                for family, style in ((standard, "s--"), ("fitted", "o-")):
                    name = f"{family}:k={k},n={n}"
                    axes.semilogy(*zip(*curve(name, *sweep)), f"C{number}{style}", label=name)
            axes.set(xlabel=label)
            axes.grid(alpha=0.3)
        figure.axes[0].set(ylabel="Share of frames lost")
        figure.axes[1].legend()


if __name__ == "__main__":
    main(*sys.argv[1:])
