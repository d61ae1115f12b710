# SPDX-License-Identifier: GPL-3.0-or-later
"""Fits a channel model to received samples, and finds where each of its regimes held."""

import json
from typing import NamedTuple, Optional, Union

import numpy as np
import numpy.typing as npt

from . import _core
from ._core import UNKNOWN_BIT, Channel
from .files import Path

Bits = npt.NDArray[np.uint8]
Chances = npt.NDArray[np.float32]

_CHUNK = 1 << 20
_OVERLAP = 1 << 14


class Regime(NamedTuple):
    """A condition that the channel stays in for a while: locked, faded, hit by impulses."""

    share: float  # of the time
    run: float  # the mean stay, in symbols
    taps: tuple[float, ...]  # the gain of the current symbol, then of earlier ones
    sigma: float  # 0 for hard decisions
    flip: tuple[float, float]  # of hard decisions that are not erased, by bit sent
    erase: float

    def information_rate(self) -> float:
        """What the channel would carry if it stayed in this regime."""
        if self.sigma:
            taps = "/".join(repr(tap / self.sigma) for tap in self.taps)
            source = f"isi:taps={taps},sigma=1"
        else:
            source = json.dumps({"format": "upolar-channel", "version": 1,
                                 "outputs": [{"flip": self.flip}]})
        return (1 - self.erase) * Channel(source).information_rate()


class Stretch(NamedTuple):
    """Samples `start` to `stop` - 1, which were mostly in one regime."""

    start: int
    stop: int
    regime: int


class Fit(NamedTuple):
    """A fitted channel. With an echo, it has several states for each regime."""

    channel: Channel
    regimes: tuple[Regime, ...]  # the best first
    hard: bool
    offset: float
    samples_used: int

    def posteriors(self, y: npt.ArrayLike, bits: Optional[npt.ArrayLike] = None) -> Chances:
        """[t, r] is the chance that sample t was received in regime r."""
        samples, known = np.ravel(y), _known_bits(bits, y)
        chances = np.empty((len(samples), len(self.regimes)), np.float32)
        for start in range(0, len(samples), _CHUNK):
            seen = slice(max(start - _OVERLAP, 0), start + _CHUNK + _OVERLAP)
            states = _core.smooth(self.channel, samples[seen],
                                  None if known is None else known[seen])
            states = states[start - seen.start:][:_CHUNK]
            chances[start:start + _CHUNK] = states.reshape(
                len(states), len(self.regimes), -1).sum(axis=2)
        return chances

    def stretches(self, y: npt.ArrayLike, bits: Optional[npt.ArrayLike] = None,
                  shortest: int = 1) -> list[Stretch]:
        """Cuts the samples by likeliest regime. Stretches below `shortest` join a neighbour."""
        return stretches_of(self.posteriors(y, bits), shortest)


def _known_bits(bits: Optional[npt.ArrayLike], y: npt.ArrayLike) -> Optional[Bits]:
    if bits is None:
        return None
    values = np.ravel(bits)
    if values.dtype.kind not in "biu":
        raise TypeError(f"bits must be integers, not {values.dtype}")
    if len(values) != np.size(y):
        raise ValueError(f"there are {len(values)} bits for {np.size(y)} samples")
    wrong = np.flatnonzero((values < 0) | (values > UNKNOWN_BIT))
    if len(wrong):
        raise ValueError(f"bit {wrong[0]} must be 0, 1, or {UNKNOWN_BIT} for unknown, "
                         f"not {values[wrong[0]]}")
    return values.astype(np.uint8, copy=False)


def fit(y: npt.ArrayLike, bits: Optional[npt.ArrayLike] = None,
        states: Optional[int] = None) -> Fit:
    """Fits a channel to the samples `y`; the rows of a batch follow one another.

    `bits` are those that were sent, with 2 for any that is unknown. Hard decisions need them.
    `states` is from 1 to 16; by default the samples decide.
    """
    found = _core.fit(y, _known_bits(bits, y), states)
    regimes = tuple(Regime(**regime) for regime in found.pop("regimes"))
    return Fit(regimes=regimes, **found)


def state_posteriors(channel: Union[Channel, Path], y: npt.ArrayLike,
                     bits: Optional[npt.ArrayLike] = None) -> Chances:
    """[t, s] is the chance that `channel` was in state s after symbol t."""
    return _core.smooth(channel, y, _known_bits(bits, y))


def stretches_of(chances: Chances, shortest: int = 1) -> list[Stretch]:
    """See Fit.stretches. The briefest go first, so that a flicker cannot split a stretch."""
    regimes = chances.argmax(axis=1)
    starts = np.flatnonzero(np.diff(regimes, prepend=-1))
    regimes, least = regimes[starts], 1
    while least < shortest and len(starts) > 1:
        least = min(least + 1 + least // 2, shortest)
        lengths = np.diff(starts, append=len(chances))
        kept = lengths >= min(least, lengths.max())
        starts, regimes = starts[kept], regimes[kept]
        changes = np.diff(regimes, prepend=-1) != 0
        starts, regimes = starts[changes], regimes[changes]
        starts[0] = 0
    stops = [*starts[1:].tolist(), len(chances)]
    return list(map(Stretch, starts.tolist(), stops, regimes.tolist()))
