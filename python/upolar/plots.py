# SPDX-License-Identifier: GPL-3.0-or-later
"""Plots, drawn straight to files. Matplotlib is loaded only when one is asked for."""

import contextlib
import io
import os
import warnings
from typing import Any, Iterator, NamedTuple, Optional, Sequence

import numpy as np
import numpy.typing as npt

from ._core import Code
from .files import Output, check_writable
from .text import plot_label

_FORMATS = ("png", "svg", "pdf")
_MOST_DOTS = 1 << 17
_MOST_BINS = 1200
_FLOOR = 1e-12


class Rate(NamedTuple):
    """A frame error rate with its interval, at `x` on a curve."""

    curve: str
    x: Optional[float]
    fer: float
    low: float
    high: float


def _format(path: str) -> str:
    suffix = os.path.splitext(path)[1][1:].lower()
    if suffix not in _FORMATS:
        raise ValueError(f"a plot's name must end in .png, .svg or .pdf, and '{path}' does not")
    return suffix


def check_path(path: str) -> None:
    """Raises now what drawing to `path` would raise after long work."""
    _format(path)
    check_writable(path)
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ValueError(f"plots need Matplotlib (Debian: python3-matplotlib): {error}") from None


@contextlib.contextmanager
def figure(path: str, width: float, height: float) -> Iterator[Any]:
    """A Matplotlib figure, in inches, that is saved when the block ends."""
    check_path(path)
    import matplotlib
    from matplotlib.figure import Figure

    image = io.BytesIO()
    with matplotlib.rc_context({"text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        drawn = Figure(figsize=(width, height), constrained_layout=True)
        yield drawn
        drawn.savefig(image, format=_format(path), dpi=130)
    with Output(path) as output:
        output.write(image.getvalue())


def _draw_curve(axes: Any, label: str, points: list[tuple[float, Rate]], color: str) -> None:
    seen = [(x, rate) for x, rate in points if rate.fer]
    axes.errorbar([x for x, _ in seen], [rate.fer for _, rate in seen],
                  [[r.fer - r.low for _, r in seen], [r.high - r.fer for _, r in seen]],
                  marker="o", markersize=4, capsize=3, color=color, label=plot_label(label))
    clean = [(x, rate.high) for x, rate in points if not rate.fer]
    axes.plot([x for x, _ in clean], [y for _, y in clean], "v", fillstyle="none", color=color)


def error_rates(path: str, title: str, swept: Optional[str], rates: Sequence[Rate]) -> None:
    """One curve for each channel; with nothing swept, the channels lie side by side."""
    curves = list(dict.fromkeys(rate.curve for rate in rates))
    with figure(path, 7, 4.8) as drawn:
        axes = drawn.subplots()
        for index, curve in enumerate(curves):
            _draw_curve(axes, curve, sorted((index if rate.x is None else rate.x, rate)
                                            for rate in rates if rate.curve == curve), f"C{index}")
        if not all(rate.fer for rate in rates):
            axes.plot([], [], "v", fillstyle="none", color="gray", label="no errors: upper bound")
        axes.set(yscale="log", ylabel="frame error rate, with 95% interval",
                 title=plot_label(title), xlabel=plot_label(swept or "channel"))
        if not swept:
            axes.set(xticks=[], xlim=(-0.5, len(curves) - 0.5))
        axes.grid(which="both", alpha=0.25)
        axes.legend(fontsize="small")


def polarization(path: str, code: Code,
                 channels: Sequence[tuple[str, npt.NDArray[np.float64]]]) -> None:
    """For each channel, every phase's error probability: in order of decoding, and sorted."""
    roles = code.roles
    # An odd step meets every kind of phase, where a power of two would meet only some.
    shown = np.arange(0, len(roles), len(roles) // _MOST_DOTS | 1)
    groups = [("frozen", roles <= Code.FROZEN_ONE, "0.6"), ("data", roles == Code.DATA, "C0"),
              ("check", roles == Code.CHECK, "C1"), ("shaping", roles == Code.SHAPING, "C2")]
    size = float(np.clip(100 / np.sqrt(len(shown)), 0.5, 4))
    with figure(path, 10, 1 + 1.9 * len(channels)) as drawn:
        grid = drawn.subplots(len(channels), 2, sharex="col", sharey=True, squeeze=False,
                              gridspec_kw={"width_ratios": [2.5, 1]})
        for (in_order, by_rank), (name, errors) in zip(grid, channels):
            errors = np.maximum(errors, _FLOOR)
            rank = np.argsort(np.argsort(errors, kind="stable")) / len(errors)
            for label, members, color in groups:
                chosen = shown[members[shown]]
                for axes, x in ((in_order, chosen), (by_rank, rank[chosen])) if len(chosen) else ():
                    axes.plot(x, errors[chosen], "o", markersize=size, markeredgewidth=0,
                              color=color, label=label, rasterized=True)
            in_order.set(yscale="log", ylim=(_FLOOR / 3, 1.5))
            in_order.set_title(plot_label(name, 90), fontsize="medium", loc="left")
        grid[-1][0].set_xlabel("phase, in order of decoding")
        grid[-1][1].set_xlabel("share of phases, best first")
        grid[0][1].legend(markerscale=5 / size, fontsize="small", loc="lower right")
        drawn.supylabel(f"SC error probability, drawn down to {_FLOOR:g}", fontsize="medium")
        drawn.suptitle(plot_label(f"{code.stages}, n = {code.n}, k = {code.k}"))


def regimes(path: str, title: str, y: npt.NDArray[np.float32], chances: npt.NDArray[np.float32],
            labels: Sequence[str]) -> None:
    """The samples in the colour of their likeliest regime, above each regime's chance."""
    shown = np.arange(0, len(y), len(y) // _MOST_DOTS | 1)
    shown = shown[np.isfinite(y[shown])]
    likeliest = chances[shown].argmax(axis=1)
    edges = np.unique(np.linspace(0, len(y), _MOST_BINS + 1).astype(int))
    shares = np.add.reduceat(chances, edges[:-1]) / np.diff(edges)[:, None]
    with figure(path, 10, 5.5) as drawn:
        above, below = drawn.subplots(2, sharex=True, gridspec_kw={"height_ratios": [3, 1]})
        size = float(np.clip(200 / np.sqrt(len(shown) + 1), 0.7, 4))
        for index in range(len(labels)):
            chosen = shown[likeliest == index]
            above.plot(chosen, y[chosen], "o", markersize=size, markeredgewidth=0,
                       color=f"C{index}", rasterized=True)
        reach = 1.3 * float(np.quantile(np.abs(y[shown]), 0.999)) if len(shown) else 0
        above.set(ylim=(-reach, reach) if reach else None, ylabel="sample", title=plot_label(title))
        below.stackplot(edges, np.vstack([shares, shares[-1]]).T, step="post", labels=labels,
                        colors=[f"C{index}" for index in range(len(labels))], linewidth=0)
        below.set(xlim=(0, len(y)), ylim=(0, 1), xlabel="symbol", ylabel="chance of regime")
        below.legend(loc="upper center", bbox_to_anchor=(0.5, -0.45), ncol=2, frameon=False)
