# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks codes by list decoding."""

import math
from typing import Sequence

from .._core import Code
from ..simulation import Tally, tallies
from .family import Family

_ENOUGH_ERRORS = 40


def default_frames(n: int, states: int) -> int:
    """Enough to see 1% of frames lost, unless frames are very long or the states many."""
    return max(10, min(2000, 2**26 * 16 // (n * max(states, 4)**2)))


def measure(family: Family, title: str, code: Code, frames: int, stream: int,
            method: str = "default") -> list[Tally]:
    """A tally for each channel. Each `stream` is noise of its own, which no design has seen."""
    family.progress.begin(title, frames * len(family.channels))
    results = []
    for channel in family.channels:
        total = Tally(code.n, code.k)
        for tally in tallies(code, channel, list_size=family.list_size, frames=frames,
                             errors=_ENOUGH_ERRORS, seed=(family.seed + (stream << 48)) % 2**64,
                             jobs=family.workers.jobs, method=method):
            family.progress.advance(tally.frames - total.frames)
            total = tally
        family.progress.advance(frames - total.frames)
        results.append(total)
    return results


def clearly_better(challenger: Sequence[Tally], holder: Sequence[Tally]) -> bool:
    """Whether the worst channel's error rate is lower by two standard deviations."""
    a, b = (max(side, key=lambda tally: tally.fer) for side in (challenger, holder))
    pooled = (a.frame_errors + b.frame_errors) / (a.frames + b.frames)
    return b.fer - a.fer > 2 * math.sqrt(pooled * (1 - pooled) * (1 / a.frames + 1 / b.frames))
