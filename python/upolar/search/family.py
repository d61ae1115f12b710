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

    def _tighten(self, shape: Shape, profile: Profile) -> tuple[float, Profile]:
        """The noise to design at and the profile there, from the profile at noise 1.

        Noise is added, by a guarded secant, until the shape just carries the rate. Channels do not
        improve alike, and a code for better ones leans on those that improve most. So noise is
        taken away only if the rate is out of all reach.
        """
        room = self._room(profile)
        if room < 0 and np.count_nonzero(profile < 0) >= self.k + self.crc:
            return 1, profile
        low, high = _LOG_NOISE_RANGE
        x, slope = 0.0, _RATE_PER_LOG_NOISE * shape.length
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

    def design(self, shapes: Sequence[Shape]) -> list[Candidate]:
        """A code of each shape. All are for the noise that suits the best, so strains compare."""
        profiles = self.profiles(shapes, 1)
        best = int(np.argmax([self._room(profile) for profile in profiles]))
        noise, tight = self._tighten(shapes[best], profiles[best])
        if noise != 1:
            profiles = self.profiles([*shapes[:best], *shapes[best + 1:]], noise)
            profiles.insert(best, tight)

        def choose(i: int) -> Candidate:
            return Candidate(*shapes[i].code(profiles[i], self.k, self.crc, self.list_size))

        return list(self.workers.map(choose, range(len(shapes))))
