# SPDX-License-Identifier: GPL-3.0-or-later
"""A transceiver's two directions as blocks."""

import time
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from ..python_block import keep_alive
from .soapy import RX, TX
from .transceiver import Transceiver

# On a run's first sample from a radio that takes turns. It holds a vector of three doubles: the
# seconds that this adds to a link's latency, those that it adds to the turnaround, and the rate.
TIMING_TAG = "radio_timing"
_DONE = -1
_LONGEST_WORK = 0.5  # seconds
_BUFFER = 0.1  # seconds
_USUAL_BUFFER, _LARGEST_BUFFER = 1 << 14, 1 << 20  # samples


def widen_buffer(block: Any, rate: float) -> Any:
    """GNU Radio's own hold a few milliseconds of a radio's samples, and a busy computer may not
    run a thread that often."""
    if _BUFFER * rate > _USUAL_BUFFER:
        block.set_min_output_buffer(0, int(min(_BUFFER * rate, _LARGEST_BUFFER)))
    return block


class _StreamBlock(gr.sync_block):  # type: ignore[misc]
    """A radio that fails ends its stream, with the cause in the log."""

    def __init__(self, radio: Transceiver, direction: int, rate: float) -> None:
        ports = ([np.complex64], None) if direction == TX else (None, [np.complex64])
        super().__init__("upolar_radio_stream", *ports)
        self._radio, self._direction, self._rate = radio, direction, rate
        self._log, self._is_open = gr.logger("upolar_radio"), False
        keep_alive(self)

    def start(self) -> bool:
        try:
            self._opened(self._radio.open(self._direction, self._rate))
            self._is_open = True
        except OSError as error:
            self._log.error(str(error))
        return True

    def stop(self) -> bool:
        if self._is_open:
            self._radio.close(self._direction)
        self._is_open = False
        return True

    def work(self, input_items: Any, output_items: Any) -> int:
        try:
            return self._move([*input_items, *output_items][0]) if self._is_open else _DONE
        except OSError as error:
            self._log.error(str(error))
            return _DONE

    def _opened(self, buffer_size: int) -> None:
        raise NotImplementedError

    def _move(self, samples: NDArray[Any]) -> int:
        raise NotImplementedError


class StreamSink(_StreamBlock):
    def __init__(self, radio: Transceiver, rate: float) -> None:
        super().__init__(radio, TX, rate)

    def _opened(self, buffer_size: int) -> None:
        self.set_max_noutput_items(buffer_size)  # where radio_feeder looks for it

    def _move(self, samples: NDArray[Any]) -> int:
        self._radio.write(samples)
        return len(samples)


class StreamSource(_StreamBlock):
    def __init__(self, radio: Transceiver, rate: float) -> None:
        super().__init__(radio, RX, rate)
        self._rest: NDArray[Any] = np.empty(0)
        self._has_told = False
        widen_buffer(self, rate)

    def _opened(self, buffer_size: int) -> None:
        self._has_told = False

    def _move(self, samples: NDArray[Any]) -> int:
        deadline = time.monotonic() + _LONGEST_WORK
        while not len(self._rest) and time.monotonic() < deadline:
            self._rest = self._radio.read()
        if not self._has_told and (timing := self._radio.timing()):
            self.add_item_tag(0, self.nitems_written(0), pmt.intern(TIMING_TAG),
                              pmt.init_f64vector(3, [*timing, self._rate]))
            self._has_told = True
        count = min(len(self._rest), len(samples))
        samples[:count], self._rest = self._rest[:count], self._rest[count:]
        return count
