# SPDX-License-Identifier: GPL-3.0-or-later
"""The error rates of the best code of a size, by the normal approximation."""

import functools
import math
from typing import Any, Optional, Sequence

import numpy as np
from numpy.typing import NDArray

from .._core import Channel
from ..constellations import constellation_points
from .channels import AnyChannel, ComplexChannel

_NODES = 20  # of the quadrature, in each of I and Q
_GRID_DB = np.arange(-30, 41)
_DRAWN_SYMBOLS, _LEAST_FRAMES = 1 << 21, 100


@functools.lru_cache(maxsize=1024)
def _information(modulation: str, snr: float) -> tuple[float, float]:
    """The mean and the variance of one symbol's information density, in bits."""
    points = constellation_points(modulation).astype(complex) * math.sqrt(snr)
    nodes, weights = np.polynomial.hermite.hermgauss(_NODES)  # type: ignore[no-untyped-call]
    noise = np.add.outer(nodes, 1j * nodes).reshape(-1, 1)
    chances = np.outer(weights, weights).ravel() / math.pi
    sent = points[(points.real >= 0) & (points.imag >= 0)]  # the other quadrants mirror this one
    density = np.array([-np.log2(np.exp(abs(noise)**2 - abs(point + noise - points)**2).mean(1))
                        for point in sent])
    mean = float((density @ chances).mean())
    return mean, float(((density - mean)**2 @ chances).mean())


def _frames(channel: ComplexChannel, symbols: int) -> NDArray[Any]:
    """The same for whole frames, in two rows, if the receiver is told every gain and impulse."""
    frames = 1 if channel.is_steady else max(_DRAWN_SYMBOLS // symbols, _LEAST_FRAMES)
    snrs = channel.snrs(frames * symbols, np.random.default_rng(0))
    levels = np.unique(snrs)
    if len(levels) > len(_GRID_DB):
        levels = 10**(_GRID_DB / 10)
    table = np.array([_information(channel.modulation, float(snr)) for snr in levels])
    return np.array([np.interp(snrs, levels, column).reshape(frames, -1).sum(axis=1)
                     for column in table.T])


def limit(channel: AnyChannel, symbols: int, k: int,
          law: Optional[Sequence[float]] = None) -> tuple[float, float]:
    """The frame and the bit error rate for `k` bits in so many symbols.

    The latter is the greater of two bounds: one wrong bit in a lost frame, and Shannon's for a
    rate above the channel's.
    """
    from scipy.optimize import brentq
    from scipy.special import entr, ndtr

    if isinstance(channel, Channel):
        mean, variance = symbols * np.array([channel.information_rate(law),
                                             channel.dispersion(law)])
    else:
        mean, variance = _frames(channel, symbols)
    fer = float(ndtr((k - math.log2(symbols) / 2 - mean) / np.sqrt(variance + 1e-12)).mean())
    missing = float(np.clip(1 - mean / k, 0, 1 - 1e-12).mean())
    ber = brentq(lambda p: (entr(p) + entr(1 - p)) / math.log(2) - missing, 0, 0.5)
    return fer, max(float(ber), fer / k)
