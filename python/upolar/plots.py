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
    """A code's error rates at `x` on a channel: each with the two ends of its interval."""

    code: str
    channel: str
    x: Optional[float]
    frames: tuple[float, float, float]
    bits: tuple[float, float, float]
    is_limit: bool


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


def _draw_curve(axes: Any, points: list[tuple[float, ...]], is_limit: bool, **style: Any) -> None:
    x, rate, low, high = np.array(sorted(points)).T
    seen = rate > 0
    if is_limit:
        axes.plot(x, np.maximum(rate, _FLOOR), "--", markersize=4, fillstyle="none", **style)
        return
    axes.errorbar(x[seen], rate[seen], [(rate - low)[seen], (high - rate)[seen]], markersize=4,
                  capsize=3, **style)
    axes.plot(x[~seen], high[~seen], "v", fillstyle="none", color=style["color"])


def error_rates(path: str, title: str, swept: Optional[str], rates: Sequence[Rate]) -> None:
    """A curve for each code on each channel; with nothing swept, the channels lie side by side."""
    codes = list(dict.fromkeys(rate.code for rate in rates))
    channels = list(dict.fromkeys(rate.channel for rate in rates))
    curves: dict[tuple[str, str], list[Rate]] = {}
    for rate in rates:
        curves.setdefault((rate.code, rate.channel), []).append(rate)
    with figure(path, 11, 4.8) as drawn:
        for axes, kind in zip(drawn.subplots(1, 2), ("frames", "bits")):
            for index, ((code, channel), curve) in enumerate(curves.items()):
                place = channels.index(channel) + 0.6 * ((codes.index(code) + 0.5) / len(codes)
                                                         - 0.5)
                label = plot_label(code, 50)
                if swept and len(channels) > 1:
                    label += ", " + plot_label(channel, 50)
                _draw_curve(axes, [(place if rate.x is None else rate.x, *getattr(rate, kind))
                                   for rate in curve], curve[0].is_limit,
                            color=f"C{codes.index(code) if len(codes) > 1 or not swept else index}",
                            marker="osD^P*X"[channels.index(channel) % 7 if swept else 0],
                            label=label if swept or channel == channels[0] else None)
            measured = (getattr(rate, kind) for rate in rates if not rate.is_limit)
            least = min(value or high for value, _, high in measured)
            axes.set(yscale="log", ylim=(least / 20, 1.5), xlabel=plot_label(swept or "channel"),
                     ylabel=f"{kind[:-1]} error rate, with 95% interval")
            if not swept:
                axes.set(xticks=range(len(channels)), xlim=(-0.5, len(channels) - 0.5),
                         xticklabels=[plot_label(name, 70 // len(channels) + 4)
                                      for name in channels])
            axes.grid(which="both", alpha=0.25)
        if not all(rate.frames[0] or rate.is_limit for rate in rates):
            axes.plot([], [], "v", fillstyle="none", color="gray", label="no errors: upper bound")
        axes.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), title="code (n, k)")
        drawn.suptitle(plot_label(title, 110))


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
