# SPDX-License-Identifier: GPL-3.0-or-later
"""An SDR or a file behind one device string, so that a flowgraph runs with or without hardware."""

import errno
import os
from typing import Any, Optional

from gnuradio import blocks, gr

FILE_PREFIX = "file:"


def _file_of(device: str) -> Optional[str]:
    """The path in a device string, or None if it names a radio."""
    if device.startswith(FILE_PREFIX) and device != FILE_PREFIX:
        return device[len(FILE_PREFIX):]
    # SoapySDR would take anything vaguer as leave to probe for radios and open the first it finds.
    arguments = (argument.partition("=") for argument in device.split(","))
    if not any(key.strip() == "driver" and value.strip() for key, _, value in arguments):
        raise ValueError("the device must be file:PATH, or name a SoapySDR driver as in "
                         f"driver=hackrf, not {device!r}")
    return None


def _open_radio(direction: str, device: str, sample_rate: float, frequency: float,
                gain: float) -> Any:
    from gnuradio import soapy
    radio = getattr(soapy, direction)(device, "fc32", 1, "", "", [""], [""])
    radio.set_sample_rate(0, sample_rate)
    radio.set_frequency(0, frequency)
    radio.set_gain(0, gain)
    return radio


class _Radio(gr.hier_block2):  # type: ignore[misc]
    radio: Any = None  # the gr-soapy block, for its other settings; None for a file

    def set_frequency(self, frequency: float) -> None:
        if self.radio is not None:
            self.radio.set_frequency(0, frequency)

    def set_gain(self, gain: float) -> None:
        if self.radio is not None:
            self.radio.set_gain(0, gain)


class radio_sink(_Radio):
    """Sends complex samples to `device`: "file:PATH", or a SoapySDR string like "driver=hackrf".

    With a `length_tag`, the radio transmits only during the bursts that the tag marks.
    """

    def __init__(self, device: str, sample_rate: float, frequency: float, gain: float = 0,
                 length_tag: str = "packet_len") -> None:
        super().__init__("upolar_radio_sink", gr.io_signature(1, 1, gr.sizeof_gr_complex),
                         gr.io_signature(0, 0, 0))
        path = _file_of(device)
        if path is None:
            sink = self.radio = _open_radio("sink", device, sample_rate, frequency, gain)
            if length_tag:
                sink.set_length_tag_name(length_tag)
        else:
            sink = blocks.file_sink(gr.sizeof_gr_complex, path)
            sink.set_unbuffered(True)
        self.connect(self, sink)


class radio_source(_Radio):
    """Takes complex samples from `device`: "file:PATH", or a SoapySDR string like "driver=rtlsdr".

    A file is read once, as fast as the flowgraph takes it.
    """

    def __init__(self, device: str, sample_rate: float, frequency: float, gain: float = 0) -> None:
        super().__init__("upolar_radio_source", gr.io_signature(0, 0, 0),
                         gr.io_signature(1, 1, gr.sizeof_gr_complex))
        path = _file_of(device)
        if path is None:
            source = self.radio = _open_radio("source", device, sample_rate, frequency, gain)
        elif os.path.exists(path):
            source = blocks.file_source(gr.sizeof_gr_complex, path)
        else:
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), path)
        self.connect(source, self)
