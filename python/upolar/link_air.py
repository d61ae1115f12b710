# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated frequency for two stations of a link."""

import math
from typing import Any, Iterator, Optional, Sequence

import numpy as np
from numpy.typing import NDArray

from ._core import Fading
from .link import Link

BURST_POWER = 0.25


class Air:
    """Equal paths that are `delays` samples late, the same both ways, and Gaussian noise.

    With a Doppler `spread` (two sigma) each path has Rayleigh fading. The spread and the carrier
    `offset` are in cycles per sample. `snr_db` is the mean over the noise in the whole band of the
    samples, and may be changed at any time.
    """

    def __init__(self, snr_db: float, delays: Sequence[int] = (0,), spread: float = 0,
                 offset: float = 0, seed: Optional[int] = None) -> None:
        self.snr_db = snr_db
        self.clock = 0
        self.gain_db = 0.0  # of the paths, in the last step
        paths, *noises = map(int, np.random.default_rng(seed).integers(2**63, size=3))
        self._ways = [Fading(delays, spread, offset, 0, paths, noise) for noise in noises]

    def exchange(self, *sent: NDArray[Any]) -> list[NDArray[np.complex64]]:
        """What is heard of the next samples of each way. Both take equally many."""
        heard = []
        for way, samples in zip(self._ways, sent):
            way.set_noise(math.sqrt(BURST_POWER / 10 ** (self.snr_db / 10)))
            heard.append(way.run(samples))
        self.gain_db = 10 * math.log10(self._ways[0].power or 1)
        self.clock += len(sent[0])
        return heard

    def carry(self, sent: NDArray[Any]) -> NDArray[np.complex64]:
        """What is heard one way, while the other is silent."""
        return self.exchange(sent, np.zeros(len(sent), np.complex64))[0]

    def run(self, first: Link, second: Link, step: int) -> Iterator[None]:
        """Yields after each `step` samples, for ever. What is sent arrives one step later."""
        sent: list[NDArray[Any]] = [np.zeros(step, np.complex64)] * 2
        while True:
            sent = [station.exchange(heard)
                    for station, heard in zip((first, second), self.exchange(*sent[::-1]))]
            yield
