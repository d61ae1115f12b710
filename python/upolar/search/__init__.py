# SPDX-License-Identifier: GPL-3.0-or-later
"""Designs one code for a family of channels."""

import contextlib
import dataclasses
import numbers
import os
from typing import Any, Callable, Iterable, Iterator, Mapping, Optional, Union

from .._core import Channel, Code, Transform, design_family
from ..simulation import ChannelSource
from ..workers import Workers
from . import confirm
from .progress import Progress
from .report import ChannelReport, Design, limits

__all__ = ["ChannelReport", "Design", "design", "payload_bits"]

_MAX_LENGTH = 2**24
_MAX_LIST = 4096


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
    return _whole(length, "length", 2, _MAX_LENGTH)


def _systematic(code: Code) -> Code:
    roles = code.roles
    roles[roles == Code.CHECK] = Code.FROZEN_ZERO
    return Code.from_roles(code.stages, roles, length=code.n, crc=code.crc, note=code.note,
                           systematic=True)


def design(channels: Union[ChannelSource, Iterable[ChannelSource]], *,
           length: Optional[int] = None, rate: Optional[float] = None,
           payload: Optional[int] = None, stages: Union[Transform, str, None] = None,
           spread: bool = False, crc: int = 16, list_size: int = 32, robust: bool = True,
           seed: int = 0, frames: Optional[int] = None, jobs: Optional[int] = None,
           progress: bool = False, parity_aware: Optional[bool] = None,
           margins: Optional[Mapping[str, float]] = None, systematic: bool = False) -> Design:
    """Designs one code for all of `channels`, and measures it on each.

    The size is `payload` bits, or `rate` times the length, rounded. Without `stages` they are
    searched for, and the code is spread, and `parity_aware` too where that wins. With them it is
    either only on request, and a `length` below theirs shortens it. A `robust` spread code
    leaves room for other channels of the same information rate, and `margins` changes fields of
    upolar_margins. `frames` caps each measurement, and 0 skips them. The result depends on `seed`,
    and never on `jobs`, the number of threads. A `systematic` code is a plain polar code: a fast
    stage alone, not spread, and with no check phases.
    """
    if isinstance(channels, (Channel, str, os.PathLike)):
        channels = [channels]
    opened = [Channel(channel) for channel in channels]
    if not opened:
        raise ValueError("give at least one channel to design for")
    n = _length(length, stages)
    k = payload_bits(n, rate, payload)
    if systematic:
        stages = Transform(f"fast:{(n - 1).bit_length()}" if stages is None else stages)
        if spread or parity_aware or "slow" in stages.stages:
            raise ValueError("a systematic code is a plain polar code, so it cannot be spread or "
                             "parity-aware, or have a slow stage")
    if k + _whole(crc, "crc", 0, 32) > n:
        raise ValueError(f"{k} payload bits and a CRC of {crc} bits do not fit in length {n}")
    if frames is None:
        frames = confirm.default_frames(n, max(channel.states for channel in opened))
    frames = _whole(frames, "frames", 0, 2**63)
    list_size = _whole(list_size, "list_size", 1, _MAX_LIST)
    seed = _whole(seed, "seed", 0, 2**64 - 1)
    workers = Workers(jobs)
    with contextlib.closing(Progress(progress)) as bar:
        def share(noise: float, count: int, measure: Callable[[int], Any]) -> Iterator[Any]:
            bar.begin(f"ranking phases at noise x{noise:.2f}", count)
            for profile in workers.map(measure, range(count)):
                bar.advance()
                yield profile

        def make(shape: Optional[str], is_spread: bool, feedback: Optional[bool]) -> Code:
            return design_family(opened, shape, n, is_spread, feedback, k, int(crc), list_size,
                                 robust, seed, dict(margins or {}), share)

        code = make(None if stages is None else Transform(stages).stages, spread, parity_aware)
        code = _systematic(code) if systematic else code
        runs = [("tally", "confirming", code, "default")] if frames else []
        if frames and stages is None:
            baseline = make(f"fast:{(n - 1).bit_length()}", True, False)
            runs += [("interleaved", "interleaved baseline", baseline, "multistage"),
                     ("blind", "blind baseline", baseline, "blind")]
        rows = list(workers.map(lambda channel: limits(channel, n), opened))
        for field, title, measured, method in runs:
            bar.begin(title, frames * len(opened))
            rows = [dataclasses.replace(row, **{field: confirm.measure(
                measured, channel, frames, seed, bar, list_size=list_size, jobs=workers.jobs,
                method=method)}) for row, channel in zip(rows, opened)]
        return Design(code, list_size, tuple(rows))
