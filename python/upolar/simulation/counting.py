# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates by simulation. The counts depend on the seed, never on the workers."""

import contextlib
import functools
import operator
import os
import threading
from typing import Any, Callable, Generator, Iterator, Optional, Union

from .._core import Channel, Code, Trial
from ..workers import Workers
from .channels import AnyChannel, ChannelSource, open_channel
from .tally import Tally
from .trials import BatchTrial, SymbolTrial

CodeSource = Union[Code, str, "os.PathLike[str]"]
TrialMaker = Callable[[], Union[Trial, BatchTrial]]

DEFAULT_FRAMES = 1000
_UNLIMITED = 2**63
_TASK_SYMBOLS = 2**20  # enough to hide the cost of handing out a task


def _limit(value: Optional[int], name: str) -> int:
    if value is None:
        return _UNLIMITED
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if not 1 <= value <= _UNLIMITED:
        raise ValueError(f"{name} must be from 1 to 2^63, not {value}")
    return operator.index(value)


class _Trials:
    """Lends each thread a Trial, and makes no more of them than are in use at once."""

    def __init__(self, make: TrialMaker) -> None:
        self._make = make
        self._lock = threading.Lock()
        self._all = [first := make()]
        self._idle = self._all.copy()
        self._cancelled = False
        # The frames that must be sent together, or 0 if each stands alone.
        self.batch = first.batch if isinstance(first, BatchTrial) else Trial.RUN * first.learns

    def run(self, seed: int, frames: range, max_errors: int) -> dict[str, Any]:
        with self._lock:
            if self._cancelled:
                return {}
            if not self._idle:
                self._all.append(self._make())
                self._idle.append(self._all[-1])
            trial = self._idle.pop()
        counts = trial.run(seed, frames.start, len(frames), max_errors)
        self._idle.append(trial)
        return counts

    def cancel(self) -> None:
        with self._lock:
            self._cancelled = True
            for trial in self._all:
                trial.cancel()


def _tasks(first: int, end: int, n: int, batch: int, workers: int) -> Iterator[range]:
    """They start small and end small, so that short or slow jobs keep every worker busy."""
    start = first
    while first < end:
        if batch:
            size = batch - first % batch
        else:
            size = max(1, min(_TASK_SYMBOLS // n, min(first - start, end - first) // (8 * workers)))
        yield range(first, min(first + size, end))
        first += size


def count(make: TrialMaker, total: Tally, *, frames: Optional[int] = None,
          errors: Optional[int] = None, seed: int = 0,
          jobs: Optional[int] = None) -> Generator[Tally, None, None]:
    """Yields `total` as it grows by the frames that follow it."""
    end = _limit(DEFAULT_FRAMES if frames is None and errors is None else frames, "frames")
    max_errors = _limit(errors, "errors")
    workers = Workers(jobs)
    trials = _Trials(make)

    def run(task: range, limit: int = max_errors) -> tuple[range, Tally]:
        return task, Tally(total.n, total.k, **trials.run(seed, task, limit))

    yield total
    if total.frame_errors >= max_errors:
        return
    tasks = _tasks(total.frames, end, total.n, trials.batch, workers.count)
    with contextlib.closing(workers.map(run, tasks, cancel=trials.cancel)) as results:
        for task, tally in results:
            wanted = max_errors - total.frame_errors
            if wanted <= tally.frame_errors and wanted < max_errors:
                # End on the very frame of the last error, wherever the tasks were cut.
                tally = run(task, wanted)[1]
            total += tally
            yield total
            if total.frame_errors >= max_errors:
                return


def trial_maker(code: Code, channel: AnyChannel, *,
                assume: Optional[ChannelSource] = None, list_size: int = 8, adaptive: bool = True,
                precise: bool = False, method: str = "default",
                memory_budget: Optional[int] = None) -> TrialMaker:
    decoding: dict[str, Any] = {"list_size": list_size, "adaptive": adaptive, "precise": precise,
                                "method": method, "memory_budget": memory_budget}
    if isinstance(channel, Channel):
        return functools.partial(Trial, code, channel, assume, *decoding.values())
    if assume not in (None, "auto"):
        raise ValueError("with a modulation the decoder learns the channel, and can assume none")
    return functools.partial(SymbolTrial, code, channel, **decoding)


def tallies(code: CodeSource, channel: ChannelSource, *, modulation: Optional[str] = None,
            frames: Optional[int] = None, errors: Optional[int] = None, seed: int = 0,
            jobs: Optional[int] = None, resume: Optional[Tally] = None,
            **decoding: Any) -> Generator[Tally, None, None]:
    """Yields the growing tally of `simulate`. Any of them can be given back as `resume`."""
    code = Code(code)
    yield from count(trial_maker(code, open_channel(channel, modulation), **decoding),
                     resume or Tally(code.n, code.k), frames=frames, errors=errors, seed=seed,
                     jobs=jobs)


def simulate(code: CodeSource, channel: ChannelSource, **options: Any) -> Tally:
    """Sends random frames through `channel`, and counts the errors.

    It stops after `frames` frames or at error number `errors`, whichever comes first; given
    neither, after 1000 frames. The decoder takes the channel to be `assume`: by default the true
    one, or "auto" to learn it. `seed` picks the frames and `jobs` is the number of threads. With
    a `modulation`, such as "16qam", the frames go through SymbolEncoder and SymbolDecoder. The
    other options are those of Decoder.
    """
    for total in tallies(code, channel, **options):
        pass
    return total
