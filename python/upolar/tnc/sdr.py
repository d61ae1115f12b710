# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples through an SDR, which takes turns whether or not it could do both at once."""

from typing import Any, Callable, Optional

import numpy as np
from numpy.typing import NDArray

from ..radio import settings, soapy
from ..radio.transceiver import Transceiver
from .device import PERIOD, Device


class Sdr(Device):
    is_audio = False

    def __init__(self, name: str, rate: Optional[float], frequency: float, rx_gain: float,
                 tx_gain: float, say: Callable[[str], None]) -> None:
        if name.startswith("file:"):
            raise ValueError("a file cannot be both a radio's input and its output; see --pipes")
        if not settings.names_driver(name):
            raise ValueError(f"--radio must name a driver, as in driver=hackrf, not {name!r}")
        try:
            source, self.rate = settings.tune("source", name, rate, frequency, rx_gain, say)
            sink, _ = settings.tune("sink", name, rate or self.rate, frequency, tx_gain, say)
        except (RuntimeError, ValueError) as error:
            raise OSError(f"cannot open the radio {name!r}: {error}") from None
        self._holders = source, sink
        self._radio = Transceiver(soapy.Device(name), True, say)
        for direction in (soapy.RX, soapy.TX):
            self._radio.open(direction, self.rate)
        self.latency, self.turnaround = self._radio.timing() or (0, 0)

    def read(self) -> NDArray[Any]:
        pieces = [self._radio.read()]
        count = len(pieces[0])
        while count < PERIOD * self.rate / 2 and len(pieces[-1]):
            pieces.append(self._radio.read())
            count += len(pieces[-1])
        return np.concatenate(pieces) if len(pieces) > 1 else pieces[0]

    def write(self, samples: NDArray[Any], unsent: Optional[int]) -> None:
        if unsent is not None:  # past full scale, a driver's integers would wrap round
            samples = np.clip(samples.view(np.float32), -1, 1).view(np.complex64)
        self._radio.write(samples)

    def backlog(self) -> float:
        return self._radio.backlog()

    def close(self) -> None:
        for direction in (soapy.TX, soapy.RX):
            self._radio.close(direction)
