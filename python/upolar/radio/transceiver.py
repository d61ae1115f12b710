# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's two directions, which take turns if the radio is half duplex.

Then only bursts are sent, and the radio receives in the exact zeros between them. It is not read
until a burst has left the antenna. The reader gets silence meanwhile, so that its count of samples
still tells the time.
"""

import threading
import time
import weakref
from typing import Any, Callable, Optional

import numpy as np
from numpy.typing import NDArray

from .soapy import RX, TX, Device, Stream

_BUFFERS_IN_FLIGHT = 4  # libhackrf has so many on their way, beyond the driver's queue
_TRANSPORT_DELAY = 0.1  # seconds that USB and a radio's own memory may add
_SLOWEST_CLOCK = 0.999  # of a radio, over the rate that it reports
_LONGEST_QUEUE = 2.5  # seconds; SoapyHackRF's 15 buffers take 2 at 1 MS/s
_LARGEST_UNSTATED_BUFFER = 131072  # samples, and at most _TRANSPORT_DELAY
_PERIOD = 0.02  # seconds of silence that a read gives at most
_COMPLAIN_EVERY = 10.0  # seconds

_shared: "weakref.WeakValueDictionary[int, Transceiver]" = weakref.WeakValueDictionary()


def shared(name: str, say: Callable[[str], None]) -> "Transceiver":
    """The same object for all who name one radio."""
    device = Device(name)
    return _shared.setdefault(device.handle, Transceiver(device, not device.is_full_duplex, say))


class Transceiver:
    """One thread may read while another writes."""

    def __init__(self, device: Device, half_duplex: bool, say: Callable[[str], None]) -> None:
        self._device, self._half_duplex, self._say = device, half_duplex, say
        self._streams: dict[int, Stream] = {}
        self._takes_turns = False  # from when both directions are open until both are closed
        self._turn = threading.Lock()
        self._writer_waits = False
        self._owed = 0  # zeros that must still follow, to push a burst out of the driver
        self._queue_end = 0.0  # when the driver will have passed on all that it was given
        self._heard_until = time.monotonic()
        self._overflows, self._quiet_until = 0, 0.0

    def open(self, direction: int, rate: float) -> int:
        """Returns the size of the driver's buffers."""
        self._streams[direction] = Stream(self._device, direction, rate)
        self._takes_turns |= self._half_duplex and len(self._streams) == 2
        return self._streams[direction].mtu

    def close(self, direction: int) -> None:
        """What has been written goes out first."""
        if direction == TX:
            time.sleep(self.backlog())
            self._owed = 0
        with self._turn:
            self._streams.pop(direction).close()
            self._takes_turns &= bool(self._streams)

    @staticmethod
    def _delay(tx: Stream) -> float:
        return _TRANSPORT_DELAY + _BUFFERS_IN_FLIGHT * tx.mtu / tx.rate

    @staticmethod
    def _flush(tx: Stream) -> int:
        return max(tx.mtu, min(_LARGEST_UNSTATED_BUFFER, int(_TRANSPORT_DELAY * tx.rate)))

    def timing(self) -> Optional[tuple[float, float]]:
        """The seconds that taking turns adds to a link's latency, and to its turnaround."""
        tx, rx = self._streams.get(TX), self._streams.get(RX)
        if not (self._takes_turns and tx and rx):
            return None
        return (self._delay(tx) + tx.mtu / tx.rate + rx.mtu / rx.rate,
                _TRANSPORT_DELAY + self._flush(tx) / tx.rate)

    def backlog(self) -> float:
        """Seconds until all that has been written has left the antenna."""
        tx = self._streams.get(TX)
        return max(self._queue_end + self._delay(tx) - time.monotonic(), 0) if tx else 0

    def _complain(self, message: str) -> None:
        if time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + _COMPLAIN_EVERY
            self._say(f"{message}: the computer is too slow for this sample rate, or too busy")

    def _put(self, tx: Stream, samples: NDArray[Any], ends_burst: bool = False) -> None:
        start = max(time.monotonic(), self._queue_end)
        tx.write(samples, ends_burst)
        now = time.monotonic()
        self._queue_end = min(max(start + len(samples) / tx.rate / _SLOWEST_CLOCK, now),
                              now + _LONGEST_QUEUE)

    def write(self, samples: NDArray[Any]) -> None:
        tx = self._streams[TX]
        if not self._takes_turns:
            return self._put(tx, samples)
        is_signal = samples != 0
        has_signal = is_signal.any()
        if not (has_signal or self._owed):
            return
        self._writer_waits = True
        with self._turn:
            self._writer_waits = False
            if RX in self._streams:
                self._streams[RX].switch_off()
            start, end = 0 if self._owed else int(is_signal.argmax()), self._owed
            if has_signal:
                if self._owed and time.monotonic() > self._queue_end + tx.mtu / tx.rate + _PERIOD:
                    self._complain("a burst has a gap")
                end = len(samples) - int(is_signal[::-1].argmax()) + self._flush(tx)
            self._owed = max(end - len(samples), 0)
            self._put(tx, samples[start:end], not self._owed)

    def _listen(self, rx: Stream) -> NDArray[np.complex64]:
        samples = rx.read()
        self._heard_until = time.monotonic()
        if rx.overflows:
            self._overflows, rx.overflows = self._overflows + rx.overflows, 0
            self._complain(f"the radio's input has overflowed {self._overflows} times")
        return samples

    def _turn_round(self) -> bool:
        """Ends the turn to send, if all has gone out."""
        tx = self._streams.get(TX)
        if tx is None or not tx.is_on:
            return True
        if self.backlog():
            return False
        if self._owed:  # the writer has paused
            owed, self._owed = self._owed, 0
            self._put(tx, np.zeros(owed, np.complex64), True)
            return False
        tx.switch_off()
        return True

    def _silence(self, rx: Stream) -> NDArray[np.complex64]:
        """In a burst it comes early. A station sends as it reads, and so keeps the driver fed."""
        tx = self._streams.get(TX)
        lead = self._delay(tx) if tx and self._owed else 0
        early = self._heard_until + _PERIOD - lead - time.monotonic()
        time.sleep(min(max(early, 0), _PERIOD))
        if early > _PERIOD:
            return np.empty(0, np.complex64)
        self._heard_until += _PERIOD
        return np.zeros(round(_PERIOD * rx.rate), np.complex64)

    def read(self) -> NDArray[np.complex64]:
        """Waits for a short while at most, and may give nothing."""
        rx = self._streams[RX]
        if not self._takes_turns:
            return self._listen(rx)
        if not self._writer_waits and self._turn.acquire(blocking=False):
            try:
                if self._turn_round():
                    return self._listen(rx)
            finally:
                self._turn.release()
        return self._silence(rx)
