# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples through a sound card, or through one for each direction.

While the station listens, the input is its clock. While it sends, the output is, and the input is
thrown away. So the two need not keep step.
"""

import contextlib
import os
import queue
import re
import sys
import tempfile
import time
from typing import Any, Callable, Optional

import numpy as np
from gnuradio import audio, gr
from numpy.typing import NDArray

from ..python_block import keep_alive
from . import alsa
from .device import PERIOD, STALL, Device, stalled

_RATES = (48000, 44100, 96000, 88200, 192000, 32000, 24000, 22050, 16000, 12000, 11025, 8000)
_QUEUED_INPUT = 4096  # pieces: seconds' worth, to outlast the decoding of a block
_QUEUED_OUTPUT = 8
_FLUSH = 0.2  # seconds of silence after a burst, since a sound card plays only whole buffers
_COMPLAIN_EVERY = 10.0  # seconds


class _Tap(gr.sync_block):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("upolar_tnc_input", [np.float32], None)
        self.pieces: queue.Queue[NDArray[Any]] = queue.Queue(_QUEUED_INPUT)
        keep_alive(self)

    def work(self, input_items: Any, output_items: Any) -> int:
        with contextlib.suppress(queue.Full):
            self.pieces.put(input_items[0].copy(), timeout=PERIOD)
            return len(input_items[0])
        return 0


class _Feed(gr.sync_block):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("upolar_tnc_output", None, [np.float32])
        self.pieces: queue.Queue[NDArray[Any]] = queue.Queue(_QUEUED_OUTPUT)
        self._piece: NDArray[Any] = np.empty(0, np.float32)
        keep_alive(self)

    def work(self, input_items: Any, output_items: Any) -> int:
        if not len(self._piece):
            try:
                self._piece = self.pieces.get(timeout=0.5)
            except queue.Empty:
                return 0
        count = min(len(self._piece), len(output_items[0]))
        output_items[0][:count], self._piece = self._piece[:count], self._piece[count:]
        return count


class _Chatter:
    """Catches what the audio blocks write to standard error. Python's own writing goes past.

    "aU" follows every burst, when the output runs dry, and is dropped. "aO" tells of lost input.
    """

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say, self._stream = say, sys.stderr
        self._overruns, self._quiet_until, self._read = 0, 0.0, 0
        sys.stderr.flush()
        self._real = open(os.dup(2), "w", buffering=1, errors="backslashreplace")
        self._caught = tempfile.TemporaryFile(buffering=0)
        os.dup2(self._caught.fileno(), 2)
        sys.stderr = self._real

    def sift(self) -> None:
        text = os.pread(self._caught.fileno(), 1 << 16, self._read)
        self._read += len(text)
        for line in text.decode(errors="replace").splitlines():
            rest = re.sub("^(a[UO])+|(a[UO])+$", "", line)
            self._overruns += line.count("aO") - rest.count("aO")
            if rest.strip():
                self._say(rest)
        if self._overruns and time.monotonic() >= self._quiet_until:
            self._say(f"the sound card lost input {self._overruns} times: the computer is too busy")
            self._overruns, self._quiet_until = 0, time.monotonic() + _COMPLAIN_EVERY

    def close(self) -> None:
        self.sift()
        os.dup2(self._real.fileno(), 2)
        sys.stderr = self._stream
        self._real.close()
        self._caught.close()


def _common_rate(names: tuple[str, str], asked: Optional[float]) -> int:
    """The audio blocks would take the nearest rate that a card has, and go on."""
    if asked and asked != int(asked):
        raise ValueError(f"a sound card's --sample-rate must be a whole number, not {asked:.10g}")
    usable = wanted = [int(asked)] if asked else list(_RATES)
    if gr.prefs().get_string("audio", "audio_module", "auto") not in ("auto", "alsa"):
        return wanted[0]  # the others refuse a rate themselves
    for name, direction in zip(names, (alsa.CAPTURE, alsa.PLAYBACK)):
        has = alsa.rates(name, direction, dict.fromkeys([*wanted, *_RATES]))
        if not (common := [rate for rate in usable if rate in has]):
            raise ValueError(
                f"the sound card {name!r} cannot {'record' if direction else 'play'} at "
                f"{' or '.join(map(str, usable))} Hz; it has "
                f"{', '.join(map(str, sorted(has))) or 'no usual rate'}. ALSA resamples for a "
                "name that starts with plughw: or plug:")
        usable = common
    return usable[0]


def _default(way: str) -> str:
    return str(gr.prefs().get_string("audio_alsa", f"default_{way}_device", "default"))


class SoundCard(Device):
    """An empty name is the default card. With no `rate`, it takes one that both cards have."""

    is_audio = True

    def __init__(self, source: str, sink: str, rate: Optional[float],
                 say: Callable[[str], None]) -> None:
        self.rate = _common_rate((source or _default("input"), sink or _default("output")), rate)
        if not rate and self.rate != _RATES[0]:
            say(f"the sound card lacks {_RATES[0]} Hz, and runs at {self.rate} Hz")
        self._tap, self._feed = _Tap(), _Feed()
        self._graph = gr.top_block("upolar tnc")
        try:
            self._graph.connect(audio.source(self.rate, source, True), self._tap)
            self._graph.connect(self._feed, audio.sink(self.rate, sink, True))
            self._graph.start()
        except RuntimeError as error:
            names = " or ".join(dict.fromkeys(repr(name or "default") for name in (source, sink)))
            raise OSError(f"cannot open the sound card {names}: {error}") from None
        self._chatter = _Chatter(say)
        self._unsent = 0
        self._played_at = 0.0
        self._heard_at = time.monotonic()

    def close(self) -> None:
        try:
            self._graph.stop()
            self._graph.wait()
        finally:
            self._chatter.close()

    def backlog(self) -> float:
        return max(self._played_at - time.monotonic(), 0)

    def _discard_input(self) -> None:
        with contextlib.suppress(queue.Empty):
            for _ in range(_QUEUED_INPUT):
                self._tap.pieces.get_nowait()

    def read(self) -> NDArray[Any]:
        self._chatter.sift()
        if self._played_at:
            if not self._unsent:
                time.sleep(self.backlog())
                self._played_at = 0
            self._discard_input()
            self._heard_at = time.monotonic()
            return np.zeros(min(self._unsent, int(PERIOD * self.rate) + 1), np.float32)
        try:
            pieces = [self._tap.pieces.get(timeout=PERIOD)]
        except queue.Empty:
            if time.monotonic() > self._heard_at + STALL:
                raise stalled("given") from None
            return np.empty(0, np.float32)
        self._heard_at = time.monotonic()
        count = len(pieces[0])
        while count < PERIOD * self.rate and not self._tap.pieces.empty():
            pieces.append(self._tap.pieces.get())
            count += len(pieces[-1])
        return np.concatenate(pieces)

    def write(self, samples: NDArray[Any], unsent: Optional[int]) -> None:
        self._unsent = unsent or 0
        if unsent is None:
            return
        self._played_at = max(self._played_at, time.monotonic()) + len(samples) / self.rate
        if not unsent:
            samples = np.r_[samples, np.zeros(int(_FLUSH * self.rate), np.float32)]
        try:
            self._feed.pieces.put(np.clip(samples, -1, 1), timeout=STALL)
        except queue.Full:
            raise stalled("taken") from None
