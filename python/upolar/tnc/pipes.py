# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples through a pair of pipes: one out for each one in."""

import os
import select
import time
from typing import Any, Optional

import numpy as np
from numpy.typing import NDArray

from ..files import check_apart
from .device import PERIOD, STALL, Device, stalled

_HEAD_START = 0.1  # seconds of silence sent first, without which two stations would both wait
_MAX_HEAD_START = 1 << 14  # bytes: two of these must fit a pipe
_FASTEST_CLOCK = 1.01  # of a real device, over the nominal rate
_FULL_SCALE = 32767


class Pipes(Device):
    """Audio as 16-bit integers, or I/Q as pairs of 32-bit floats. "-" is standard input or output.

    Input that comes faster than real time is held back.
    """

    def __init__(self, source: str, sink: str, rate: float, audio: bool) -> None:
        self._stored = np.dtype("<i2" if audio else "<c8")
        self.is_audio, self.rate = audio, rate
        if sink == "-" and os.isatty(1):
            raise ValueError("samples are binary and standard output is a terminal; use a pipe")
        check_apart([source], [sink])
        # Opening a FIFO waits for its other end, and the peer may be opening its input too.
        self._in = os.dup(0) if source == "-" else os.open(source, os.O_RDONLY | os.O_NONBLOCK)
        self._out = open(os.dup(1) if sink == "-" else sink, "wb", buffering=0)
        self._was_blocking = os.get_blocking(self._out.fileno())
        os.set_blocking(self._out.fileno(), False)
        self._rest = b""
        self._due = time.monotonic()
        self._waited = 0.0
        count = min(int(_HEAD_START * rate), _MAX_HEAD_START // self._stored.itemsize)
        self.write(np.zeros(count), None)

    def close(self) -> None:
        os.close(self._in)
        os.set_blocking(self._out.fileno(), self._was_blocking)
        self._out.close()

    def read(self) -> NDArray[Any]:
        time.sleep(max(self._due - time.monotonic(), 0))
        size = self._stored.itemsize
        if select.select([self._in], [], [], PERIOD)[0]:
            data = os.read(self._in, size * max(int(PERIOD * self.rate), 1))
            if not data:
                raise EOFError
            self._rest += data
            self._waited = 0
        else:
            self._waited += PERIOD
            if self._waited > STALL:
                raise stalled("given")
        samples = np.frombuffer(self._rest, self._stored, len(self._rest) // size)
        self._rest = self._rest[samples.nbytes:]
        # After a delay, a second's worth may come at once.
        self._due = max(self._due, time.monotonic() - 1)
        self._due += len(samples) / self.rate / _FASTEST_CLOCK
        return samples / np.float32(_FULL_SCALE) if self.is_audio else samples

    def write(self, samples: NDArray[Any], unsent: Optional[int]) -> None:
        if self.is_audio:
            samples = np.rint(np.clip(samples, -1, 1) * _FULL_SCALE)
        data = memoryview(samples.astype(self._stored).tobytes())
        while data:
            if not select.select([], [self._out], [], STALL)[1]:
                raise stalled("taken")
            try:
                data = data[self._out.write(data) or 0:]
            except BrokenPipeError:
                raise EOFError from None
