# SPDX-License-Identifier: GPL-3.0-or-later
"""An SDR or a file behind one device string, so that a flowgraph runs with or without hardware."""

import errno
import os
from typing import Any, Optional

from gnuradio import blocks, gr

from .. import buffer_keeper, radio_feeder, samples
from ..recording_blocks import recording_sink, recording_source
from . import settings, transceiver
from .stream_blocks import StreamSink, StreamSource, widen_buffer

FILE_PREFIX = "file:"


def file_of(device: str) -> Optional[str]:
    """The path in a device string, or None if it names a radio."""
    if device.startswith(FILE_PREFIX) and device != FILE_PREFIX:
        return device[len(FILE_PREFIX):]
    if not settings.names_driver(device):
        raise ValueError("the device must be file:PATH, or name a SoapySDR driver as in "
                         f"driver=hackrf, not {device!r}")
    return None


def check(device: str, sample_rate: Optional[float]) -> None:
    """Raises ValueError for what is wrong with any radio. It opens nothing."""
    file_of(device)
    if sample_rate is not None and not sample_rate > 0:
        raise ValueError(f"the sample rate must be above 0, not {sample_rate}")


def _is_raw(path: str) -> bool:
    """Whether a file holds complex64, as all do whose names show no other complex format."""
    format = samples.format_of(path, None, "cf32")
    return format == "cf32" or format not in (*samples.COMPLEX, "wav", "sigmf")


class _Radio(gr.hier_block2):  # type: ignore[misc]
    radio: Any = None  # the gr-soapy block, for its other settings; None for a file
    sample_rate: Optional[float] = None  # as the radio has it

    def _open(self, kind: str, device: str, sample_rate: Optional[float], frequency: float,
              gain: float) -> Any:
        check(device, sample_rate)
        say = gr.logger(f"upolar_radio_{kind}").warn
        self.radio, rate = settings.tune(kind, device, sample_rate, frequency, gain, say)
        self.sample_rate = rate
        block = StreamSink if kind == "sink" else StreamSource
        return block(transceiver.shared(device, say), rate)

    def set_frequency(self, frequency: float) -> None:
        if self.radio is not None:
            settings.change(self.radio, "frequency", frequency)

    def set_gain(self, gain: float) -> None:
        if self.radio is not None:
            settings.change(self.radio, "gain", gain)


class radio_sink(_Radio):
    """Sends complex samples to `device`: "file:PATH", or a SoapySDR string like "driver=hackrf".

    Zeros push each burst that `length_tag` marks, and the end of the input, out of the driver. A
    `sample_rate` of None is the radio's lowest from 2 MS/s up.
    """

    def __init__(self, device: str, sample_rate: Optional[float], frequency: float,
                 gain: float = 0, length_tag: str = "packet_len") -> None:
        super().__init__("upolar_radio_sink", gr.io_signature(1, 1, gr.sizeof_gr_complex),
                         gr.io_signature(0, 0, 0))
        path, self.sample_rate = file_of(device), sample_rate
        if path is None:
            sink = self._open("sink", device, sample_rate, frequency, gain)
        elif _is_raw(path):
            sink = blocks.file_sink(gr.sizeof_gr_complex, path)
            sink.set_unbuffered(True)
        else:
            sink = recording_sink(path, rate=sample_rate)
        fed, rate = (sink.gateway, self.sample_rate or 0) if path is None else (None, 0)
        self.connect(self, widen_buffer(radio_feeder(fed, rate, length_tag), rate), sink)


class radio_source(_Radio):
    """Takes complex samples from `device`: "file:PATH", or a SoapySDR string like "driver=rtlsdr".

    A file is read once, as fast as the flowgraph takes it. A half-duplex radio gives zeros while a
    radio_sink sends through it. A `sample_rate` of None is the radio's lowest from 2 MS/s up.
    """

    def __init__(self, device: str, sample_rate: Optional[float], frequency: float,
                 gain: float = 0) -> None:
        super().__init__("upolar_radio_source", gr.io_signature(0, 0, 0),
                         gr.io_signature(1, 1, gr.sizeof_gr_complex))
        path, self.sample_rate = file_of(device), sample_rate
        if path is None:
            source = self._open("source", device, sample_rate, frequency, gain)
        elif not os.path.exists(path):
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), path)
        elif _is_raw(path):
            source = blocks.file_source(gr.sizeof_gr_complex, path)
        else:
            source = recording_source(path)
            if sample_rate and source.rate:
                settings.compare("sample_rate", sample_rate, source.rate, f"'{path}' has")
        rate = self.sample_rate or 0 if path is None else 0
        self.connect(source, widen_buffer(buffer_keeper(gr.sizeof_gr_complex), rate), self)
