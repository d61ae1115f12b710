# SPDX-License-Identifier: GPL-3.0-or-later
"""The level of a station's input."""

import math
from typing import Any, NamedTuple, Optional

import numpy as np
from numpy.typing import NDArray

_CLIPPED = 0.99  # of full scale
_MOST_CLIPPED = 1e-3  # of the samples; a crash of static may clip a few
_SILENT = -80.0  # dB of full scale: three steps of a 16-bit card, below any receiver's hiss
_MOST_EXAMINED = 48000  # samples a second


class Level(NamedTuple):
    """In dB of full scale."""

    mean: float
    peak: float
    clips: bool

    @property
    def is_silent(self) -> bool:
        return self.mean < _SILENT

    def warning(self) -> str:
        if self.clips:
            return "the input clips: turn it down"
        return "the input is silent: check the cable, the mixer and the squelch" * self.is_silent

    def __str__(self) -> str:
        return f"input {self.mean:.0f} dBFS, peak {self.peak:.0f} dBFS"


def _decibels(power: float) -> float:
    return 10 * math.log10(power) if power > 0 else -math.inf


class Meter:
    def __init__(self, rate: float, seconds: float) -> None:
        self._span, self._stride = rate * seconds, math.ceil(rate / _MOST_EXAMINED)
        self._pieces: list[NDArray[Any]] = []
        self._count = 0

    def add(self, samples: NDArray[Any]) -> Optional[Level]:
        """Gives a level for every so many `seconds` of samples."""
        self._pieces.append(samples[::self._stride].copy())
        self._count += len(samples)
        if self._count < self._span:
            return None
        values = abs(np.concatenate(self._pieces).view(np.float32)).astype(float)
        self._pieces, self._count = [], 0
        return Level(_decibels(np.mean(values**2)), _decibels(values.max()**2),
                     bool(np.mean(values >= _CLIPPED) > _MOST_CLIPPED))
