# SPDX-License-Identifier: GPL-3.0-or-later
"""Designs one code for a family of channels."""

import contextlib
import dataclasses
import numbers
import os
from typing import Any, Iterable, Optional, Union

from .._core import Channel, Code, Shape, Transform
from ..simulation import ChannelSource
from ..workers import Workers
from . import confirm, shapes
from .family import Family
from .progress import Progress
from .report import ChannelReport, Design, limits

__all__ = ["ChannelReport", "Design", "design", "payload_bits"]

_CLOSE_STRAIN = 3  # the estimates cannot tell shapes apart within this factor
_CHOOSING, _REPORTING = 1, 2  # streams of noise


def _whole(value: Any, name: str, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if not low <= int(value) <= high:
        raise ValueError(f"{name} must be from {low} to {high}, not {value}")
    return int(value)


def payload_bits(n: int, rate: Optional[float], payload: Optional[int]) -> int:
    """k, from one of `rate` and `payload`."""
    if (rate is None) == (payload is None):
        raise ValueError("give either a rate or a payload size")
    if rate is None:
        return _whole(payload, f"the payload of a code of length {n}", 1, n)
    if isinstance(rate, bool) or not isinstance(rate, numbers.Real):
        raise TypeError(f"rate must be a number, not {rate!r}")
    if not 0 < float(rate) <= 1:
        raise ValueError(f"rate must be above 0 and at most 1, not {rate}")
    if round(float(rate) * n) == 0:
        raise ValueError(f"k = 0: rate {rate} leaves no payload bit at length {n}")
    return round(float(rate) * n)


def _length(length: Optional[int], stages: Union[Transform, str, None]) -> int:
    if stages is not None:
        whole = Transform(stages)
        return whole.n if length is None else _whole(
            length, f"the length of a code with stages '{whole.stages}'", 1, whole.n)
    if length is None:
        raise ValueError("give a length, or stages")
    return _whole(length, "length", 2, shapes.MAX_LENGTH)


def _search(family: Family, tried: list[Shape], frames: int) -> Code:
    best, *others = sorted(family.design(tried), key=lambda candidate: candidate.strain)
    if not frames or not others or others[0].strain > _CLOSE_STRAIN * best.strain:
        return best.code
    finalists = best.code, others[0].code
    first, second = (confirm.measure(family, f"trying {code.stages}", code, frames, _CHOOSING)
                     for code in finalists)
    return finalists[confirm.clearly_better(second, first)]


def _report(family: Family, code: Code, baseline: Optional[Code], frames: int) -> Design:
    rows = list(family.workers.map(lambda channel: limits(channel, code.n), family.channels))
    runs = [("tally", "confirming", code, "default")]
    if baseline:
        runs += [("interleaved", "interleaved baseline", baseline, "multistage"),
                 ("blind", "blind baseline", baseline, "blind")]
    for field, title, measured, method in runs if frames else ():
        tallies = confirm.measure(family, title, measured, frames, _REPORTING, method)
        rows = [dataclasses.replace(row, **{field: tally}) for row, tally in zip(rows, tallies)]
    return Design(code, family.list_size, tuple(rows))


def design(channels: Union[ChannelSource, Iterable[ChannelSource]], *,
           length: Optional[int] = None, rate: Optional[float] = None,
           payload: Optional[int] = None, stages: Union[Transform, str, None] = None,
           spread: bool = False, crc: int = 16, list_size: int = 32, robust: bool = True,
           seed: int = 0, frames: Optional[int] = None, jobs: Optional[int] = None,
           progress: bool = False) -> Design:
    """Designs one code for all of `channels`, and measures it on each.

    The size is `payload` bits, or `rate` times the length, rounded. Without `stages` they are
    searched for, and the code is spread. With them it is spread only on request, and a `length`
    below theirs shortens it. A `robust` spread code leaves room for other channels of the same
    information rate. `frames` caps each measurement, and 0 skips them. The result depends on
    `seed`, and never on `jobs`, the number of threads.
    """
    if isinstance(channels, (Channel, str, os.PathLike)):
        channels = [channels]
    opened = [Channel(channel) for channel in channels]
    if not opened:
        raise ValueError("give at least one channel to design for")
    n = _length(length, stages)
    k = payload_bits(n, rate, payload)
    if k + _whole(crc, "crc", 0, 32) > n:
        raise ValueError(f"{k} payload bits and a CRC of {crc} bits do not fit in length {n}")
    if frames is None:
        frames = confirm.default_frames(n, max(channel.states for channel in opened))
    frames = _whole(frames, "frames", 0, 2**63)
    with contextlib.closing(Progress(progress)) as bar:
        family = Family(opened, k, int(crc), _whole(list_size, "list_size", 1, 256), robust,
                        _whole(seed, "seed", 0, 2**64 - 1), Workers(jobs), bar)
        if stages is not None:
            shape = Shape(stages, n, spread, family.seed % 2**32)
            return _report(family, family.design([shape])[0].code, None, frames)
        memory = any(channel.states > 1 for channel in opened)
        tried = [Shape(each, n, True, family.seed % 2**32) for each in shapes.candidates(n, memory)]
        code = _search(family, tried, frames)
        return _report(family, code, family.design(tried[:1])[0].code if frames else None, frames)
