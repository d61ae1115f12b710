# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts of errors, and the rates that they stand for."""

import dataclasses
import operator


@dataclasses.dataclass(frozen=True)
class Tally:
    """Counts over the first `frames` frames of a seed."""

    n: int
    k: int
    frames: int = 0
    frame_errors: int = 0  # the CRC failed, or the payload is wrong
    undetected: int = 0  # wrong, yet marked good
    bit_errors: int = 0  # in the payload, failed frames included
    raw_errors: int = 0  # samples of the wrong sign
    erasures: int = 0  # samples of no sign
    work: int = 0  # the sum of the list sizes tried
    lists: tuple[int, ...] = (0,) * 9  # frames whose result came from a list of 1, 2, 4 ... 256+

    def __add__(self, other: "Tally") -> "Tally":
        sums = {name: count + getattr(other, name) for name, count in vars(self).items()}
        sums.update(n=self.n, k=self.k, lists=tuple(map(operator.add, self.lists, other.lists)))
        return Tally(**sums)

    @property
    def fer(self) -> float:
        return self.frame_errors / max(self.frames, 1)

    @property
    def ber(self) -> float:
        return self.bit_errors / max(self.frames * self.k, 1)

    @property
    def raw_ber(self) -> float:
        """The error rate of decisions by sign, with an erasure as half an error."""
        return (self.raw_errors + self.erasures / 2) / max(self.frames * self.n, 1)

    def fer_interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Clopper and Pearson's interval, which holds for few errors, or none."""
        from scipy.special import betaincinv

        if not 0 < confidence < 1:
            raise ValueError(f"confidence must be between 0 and 1, not {confidence}")
        errors, good = self.frame_errors, self.frames - self.frame_errors
        tail = (1 - confidence) / 2
        return (float(betaincinv(errors, good + 1, tail)) if errors else 0.0,
                float(betaincinv(errors + 1, good, 1 - tail)) if good else 1.0)

    def ber_interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Wrong bits come together, so the evidence is the number of lost frames.

        The wrong bits of a lost frame are taken to vary by as much as their mean.
        """
        from scipy.special import gammaincinv

        ceiling, tail = self.fer_interval(confidence)[1], (1 - confidence) / 2
        if not self.bit_errors:
            return 0.0, ceiling
        events = self.frame_errors / (2 - self.fer)
        return (self.ber * float(gammaincinv(events, tail)) / events,
                min(self.ber * float(gammaincinv(events + 1, 1 - tail)) / events, ceiling))
