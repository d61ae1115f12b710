# SPDX-License-Identifier: GPL-3.0-or-later
"""Several codes on the same channels."""

import abc
import functools
import os
from typing import Any, Callable, Generator, Iterable, Iterator, Optional, Union

import numpy as np

from .. import plots
from .._core import Channel, Code, SymbolEncoder
from ..constellations import constellation_points
from ..workers import is_leader
from .channels import AnyChannel, ChannelSource
from .counting import CodeSource, TrialMaker, count, trial_maker
from .limit import limit
from .rivals import RIVALS, Rival, RivalTrial
from .sweep import EBN0, Point, Sweep, points
from .tally import Tally

LIMIT = "limit"
Row = dict[str, Any]
Counter = Callable[[Tally], Generator[Tally, None, None]]  # grows the tally that it is given

_DECODING: Row = {"list_size": 8, "adaptive": True, "precise": False, "method": "default"}
_NO_RAW_COUNTS = dict.fromkeys(("raw_errors", "erasures", "raw_ber"))


class Entry(abc.ABC):
    """A code in a comparison. `symbols` are those of a frame, known ones included."""

    def __init__(self, name: str, n: int, k: int, symbols: float) -> None:
        self.name, self.n, self.k, self.symbols = name, n, k, symbols
        self.definition = name  # what its counts depend on

    def trials(self, channel: AnyChannel) -> Optional[TrialMaker]:
        """None if nothing is simulated."""
        return None

    @abc.abstractmethod
    def fields(self, channel: AnyChannel) -> Row:
        """Where its row differs from that of the tally and the decoder's options."""


class _Ours(Entry):
    def __init__(self, source: CodeSource, modulation: Optional[str], decoding: Row) -> None:
        self.code = code = Code(source)
        self._decoding = decoding
        super().__init__(code.stages if isinstance(source, Code) else os.fspath(source), code.n,
                         code.k, SymbolEncoder(code, modulation).frame_symbols if modulation
                         else code.n)
        self.definition = code.to_json()

    def trials(self, channel: AnyChannel) -> TrialMaker:
        return trial_maker(self.code, channel, **self._decoding)

    def fields(self, channel: AnyChannel) -> Row:
        if not isinstance(channel, Channel):
            return {"assume": "auto", **_NO_RAW_COUNTS}
        assume = self._decoding.get("assume") or channel
        return {"assume": assume.name if isinstance(assume, Channel) else os.fspath(assume)}


class _Theirs(Entry):
    def __init__(self, name: str, rival: Rival, modulation: Optional[str]) -> None:
        bits = len(constellation_points(modulation or "bpsk")).bit_length() - 1
        super().__init__(name, rival.n, rival.k, rival.n / bits)
        self._rival = rival

    def trials(self, channel: AnyChannel) -> TrialMaker:
        return functools.partial(RivalTrial, self._rival, channel)

    def fields(self, channel: AnyChannel) -> Row:
        return {**dict.fromkeys(_DECODING), "list_size": self._rival.list_size}


class _Limit(Entry):
    def __init__(self, ours: _Ours) -> None:
        super().__init__(LIMIT, ours.n, ours.k, ours.symbols)
        self._law = ours.code.law

    def fields(self, channel: AnyChannel) -> Row:
        fer, ber = limit(channel, round(self.symbols), self.k, self._law)
        return {**dict.fromkeys((*_DECODING, "mean_work")), **_NO_RAW_COUNTS,
                **dict.fromkeys(("fer", "fer_low", "fer_high"), fer),
                **dict.fromkeys(("ber", "ber_low", "ber_high"), ber)}


def _last(index: int, start: Tally, counter: Counter) -> Tally:
    for start in counter(start):
        pass
    return start


class Comparison:
    """The `cases` are each code at each point. Making one checks every setting."""

    def __init__(self, code: CodeSource, against: Iterable[CodeSource],
                 channels: Iterable[ChannelSource], sweep: Optional[Sweep],
                 modulation: Optional[str], *, frames: Optional[int] = None,
                 errors: Optional[int] = None, seed: int = 0, jobs: Optional[int] = None,
                 **decoding: Any) -> None:
        self._counting: Row = {"frames": frames, "errors": errors, "seed": seed, "jobs": jobs}
        self._modulation, self._decoding = modulation, {**_DECODING, **decoding}
        self._ours = _Ours(code, modulation, self._decoding)
        self.entries: list[Entry] = [self._ours]
        self.cases: list[tuple[Entry, Point]] = []
        for entry in map(self._rival, against):
            if any(entry.name == other.name for other in self.entries):
                entry.name += f" ({len(self.entries) + 1})"
            self.entries.append(entry)
        for entry in self.entries:
            found = points(channels, modulation, sweep, entry.k / entry.symbols)
            if not found:
                raise ValueError("there is no channel or no swept value to measure at")
            if make := entry.trials(found[0].channel):
                make()
            self.cases += [(entry, point) for point in found]

    def _rival(self, source: CodeSource) -> Entry:
        ours = self._ours
        if isinstance(source, str) and source in RIVALS:
            return _Theirs(source, RIVALS[source](ours.n, ours.k, self._decoding["list_size"]),
                           self._modulation)
        if source == LIMIT:
            return _Limit(ours)
        try:
            return _Ours(source, self._modulation, self._decoding)
        except (ValueError, OSError) as error:
            raise ValueError(f"{error} (a rival is a code, {', '.join(RIVALS)} or {LIMIT})") \
                from None

    def _row(self, entry: Entry, point: Point, tally: Tally) -> Row:
        return {
            "channel": point.channel.name, "assume": point.channel.name,
            **({point.parameter: point.value} if point.parameter else {}),
            **{name: value for name, value in vars(tally).items() if name not in ("work", "lists")},
            "fer": tally.fer, **dict(zip(("fer_low", "fer_high"), tally.fer_interval())),
            "ber": tally.ber, "raw_ber": tally.raw_ber,
            "mean_work": tally.work / max(tally.frames, 1),
            **{name: self._decoding[name] for name in _DECODING}, "seed": self._counting["seed"],
            "lists": {str(1 << i): frames for i, frames in enumerate(tally.lists) if frames},
            **dict(zip(("ber_low", "ber_high"), tally.ber_interval())), "code": entry.name,
            **({"modulation": self._modulation} if self._modulation else {}),
            **entry.fields(point.channel)}

    def _count(self, make: Optional[TrialMaker], start: Tally) -> Generator[Tally, None, None]:
        yield from count(make, start, **self._counting) if make else [start]

    def rows(self, measure: Callable[[int, Tally, Counter], Tally] = _last) -> Iterator[Row]:
        """One for each case. `measure` gets its number and its empty tally, and runs the count."""
        for index, (entry, point) in enumerate(self.cases):
            counter = functools.partial(self._count, entry.trials(point.channel))
            yield self._row(entry, point, measure(index, Tally(entry.n, entry.k), counter))

    def plot(self, path: str, rows: list[Row]) -> None:
        channels = list(dict.fromkeys(point.curve for _, point in self.cases))
        parameter = self.cases[0][1].parameter
        title = [*channels[:len(channels) == 1], self._modulation,
                 f"list {self._decoding['list_size']}"]
        plots.error_rates(
            path, ", ".join(filter(None, title)), "Eb/N0 (dB)" if parameter == EBN0 else parameter,
            [plots.Rate(f"{entry.name} ({entry.n}, {entry.k})", point.curve, point.value,
                        (row["fer"], row["fer_low"], row["fer_high"]),
                        (row["ber"], row["ber_low"], row["ber_high"]), isinstance(entry, _Limit))
             for (entry, point), row in zip(self.cases, rows)])


def _listed(given: Any) -> list[Any]:
    return [given] if isinstance(given, (str, os.PathLike, Code, Channel)) else list(given)


def compare(code: CodeSource, against: Union[CodeSource, Iterable[CodeSource]] = (),
            channel: Union[ChannelSource, Iterable[ChannelSource]] = "awgn", *,
            ebn0: Union[None, float, Iterable[float]] = None, sweep: Optional[Sweep] = None,
            modulation: Optional[str] = None, plot: Union[None, str, "os.PathLike[str]"] = None,
            **options: Any) -> list[Row]:
    """`upolar simulate --against`: returns its JSON objects, and draws them to `plot`.

    A rival is a code, "cc", "gr-polar", "uncoded" or "limit". `ebn0` is in dB, and `sweep` is a
    channel's parameter and its values, like ("p", [0.05, 0.1]). The options are those of simulate.
    """
    if ebn0 is not None:
        if sweep is not None:
            raise ValueError("give ebn0 or sweep, not both")
        sweep = EBN0, _listed(ebn0 if np.iterable(ebn0) else [ebn0])
    if sweep is not None:
        sweep = sweep[0], [float(value) for value in sweep[1]]
    if plot is not None:
        plots.check_path(os.fspath(plot))
    comparison = Comparison(code, _listed(against), _listed(channel), sweep, modulation, **options)
    rows = list(comparison.rows())
    if plot is not None and is_leader():
        comparison.plot(os.fspath(plot), rows)
    return rows
