# SPDX-License-Identifier: GPL-3.0-or-later
"""Designs a code of each shape for a family of channels, at the noise where the rate is tight."""

import dataclasses
import math
from typing import Sequence

import numpy as np
from numpy.typing import NDArray

from .._core import Channel, Code, Shape
from ..workers import Workers
from .progress import Progress

Profile = NDArray[np.float64]

_LOG_NOISE_RANGE = (math.log(0.25), math.log(1e6))
_MAX_STEPS = 12
_RATE_PER_LOG_NOISE = 0.6  # on AWGN near rate 1/2; only a first guess


@dataclasses.dataclass(frozen=True)
class Candidate:
    code: Code
    strain: float  # grows with the expected frame error rate
    noise: float  # the factor on the channels' noise that it was designed at


@dataclasses.dataclass(frozen=True)
class Family:
    channels: Sequence[Channel]
    k: int
    crc: int
    list_size: int
    robust: bool
    seed: int
    workers: Workers
    progress: Progress

    def profiles(self, shapes: Sequence[Shape], noise: float) -> list[Profile]:
        """For each shape, each phase's reliability on the channel where it is least."""
        def measure(task: tuple[Shape, int]) -> Profile:
            shape, index = task
            return shape.profile(self.channels[index], noise, self.robust,
                                 (self.seed + index) % 2**64)

        count = len(self.channels)
        self.progress.begin(f"ranking phases at noise x{noise:.2f}", len(shapes) * count)
        worst: list[Profile] = []
        tasks = [(shape, index) for shape in shapes for index in range(count)]
        for done, profile in enumerate(self.workers.map(measure, tasks)):
            worst.append(np.maximum(worst.pop(), profile) if done % count else profile)
            self.progress.advance()
        return worst

    def _room(self, profile: Profile) -> float:
        """How many more data phases than needed the profile could carry."""
        z = 1 / (1 + np.exp(-np.sort(profile[profile < 3]).clip(-100)))
        budget = np.cumsum(z * z if self.list_size > 1 else z)
        return float(np.searchsorted(budget, 0.1)) - self.k - self.crc

    def tighten(self, shape: Shape, noise: float, profile: Profile) -> tuple[float, Profile]:
        """Moves from `noise` to where the shape just carries the rate, by a guarded secant."""
        low, high = _LOG_NOISE_RANGE
        x, slope = math.log(noise), _RATE_PER_LOG_NOISE * shape.length
        room = self._room(profile)
        tolerance = max(1, 0.01 * min(self.k, shape.length - self.k - self.crc))
        for _ in range(_MAX_STEPS):
            low, high = (x, high) if room > 0 else (low, x)
            if abs(room) <= tolerance or high - low < 0.005:
                break
            step = min(max(room / slope, -2), 2)
            if not low < x + step < high:
                step = (low + high) / 2 - x
            x += step
            before, profile = room, self.profiles([shape], math.exp(x))[0]
            room = self._room(profile)
            slope = max((before - room) / step, slope / 8)
        return math.exp(x), profile

    def _candidate(self, shape: Shape, noise: float, profile: Profile) -> Candidate:
        code, strain = shape.code(profile, self.k, self.crc, self.list_size)
        return Candidate(code, strain, noise)

    def design(self, shape: Shape, noise: float = 1) -> Candidate:
        """The code of one shape. `noise` is where to start looking."""
        return self._candidate(shape, *self.tighten(shape, noise, self.profiles([shape], noise)[0]))

    def compare(self, shapes: Sequence[Shape], noise: float) -> list[Candidate]:
        """A code of each shape at one noise, so that their strains compare."""
        pairs = zip(shapes, self.profiles(shapes, noise))
        return list(self.workers.map(lambda pair: self._candidate(pair[0], noise, pair[1]), pairs))
