# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that read and write recordings in any format of upolar.samples."""

import contextlib
import os
import warnings
from typing import Any, Iterator, Optional

import numpy as np
from gnuradio import gr

from . import buffer_keeper, samples
from .files import Path
from .python_block import keep_alive
from .samples.layout import Array
from .text import printable

_WORK_DONE = -1


def _open(path: Path, format: Optional[str], audio: bool) -> samples.Reader:
    reader = samples.open_waveform(path, format or None, audio, check=False)
    if reader.doubt and not format:
        with reader:
            raise ValueError(f"{reader.doubt} (a format that is given is trusted)")
    if not audio and not reader.is_complex:
        with reader:
            raise ValueError(f"'{reader.name}' holds real samples, not I/Q; read it as audio")
    return reader


def check_source(path: Path, format: Optional[str], audio: bool) -> None:
    """Raises what recording_source would, as far as can be told before the file is there."""
    if os.path.isfile(path) and os.path.getsize(path):
        with _open(path, format, audio):
            pass
    else:
        samples.check_waveform(path, format, audio)


class _Player(gr.sync_block):  # type: ignore[misc]
    def __init__(self, path: Path, format: Optional[str], repeat: bool, audio: bool) -> None:
        super().__init__("upolar_recording_source", None, [np.float32 if audio else np.complex64])
        if repeat and (path == "-" or (os.path.exists(path) and not os.path.isfile(path))):
            raise ValueError(f"'{os.fsdecode(path)}' is not a regular file, so it cannot repeat")
        reader = _open(path, format, audio)
        if reader.is_complex and reader.is_mono():
            warnings.warn(f"'{reader.name}' has the same signal in both channels, so it seems to "
                          "be audio and not I/Q", RuntimeWarning, stacklevel=3)
        self.rate = reader.rate
        self._blocks = self._play(reader, format, audio, repeat and len(reader.peek()) > 0)
        self._rest: Array = np.empty(0)
        keep_alive(self)

    @staticmethod
    def _play(reader: samples.Reader, format: Optional[str], audio: bool,
              repeat: bool) -> Iterator[Array]:
        while True:
            with reader:
                yield from reader.blocks()
            if not repeat:
                return
            reader = _open(reader.name, format, audio)

    def work(self, _: Any, outputs: list[Array]) -> int:
        try:
            while not len(self._rest):
                self._rest = next(self._blocks)
        except StopIteration:
            return _WORK_DONE
        except (OSError, ValueError) as error:
            gr.logger(self.name()).warn(printable(str(error)))
            return _WORK_DONE
        count = min(len(self._rest), len(outputs[0]))
        outputs[0][:count], self._rest = self._rest[:count], self._rest[count:]
        return count


class _Recorder(gr.sync_block):  # type: ignore[misc]
    def __init__(self, writer: samples.Writer, audio: bool) -> None:
        super().__init__("upolar_recording_sink", [np.float32 if audio else np.complex64], None)
        self._writer = writer
        self._told_clipped = 0
        keep_alive(self, writer.discard)

    def work(self, inputs: list[Array], _: Any) -> int:
        try:
            self._writer.write(inputs[0])
        except OSError as error:
            gr.logger(self.name()).error(printable(str(error)))
            return _WORK_DONE
        return len(inputs[0])

    def start(self) -> bool:
        with contextlib.suppress(OSError):  # stop() will meet the same error, and tell it
            self._writer.commit()
        return True

    def stop(self) -> bool:
        writer, log = self._writer, gr.logger(self.name())
        try:
            writer.commit()
        except OSError as error:
            log.error(printable(str(error)))
        if writer.clipped > self._told_clipped:
            self._told_clipped = writer.clipped
            log.warn(f"{writer.clipped} values were beyond +-1, and were clipped")
        return True


def _item_size(audio: bool) -> int:
    return int(gr.sizeof_float if audio else gr.sizeof_gr_complex)


class recording_source(gr.hier_block2):  # type: ignore[misc]
    """Plays a recording of I/Q samples, or with `audio`, of real ones: its first channel.

    A raw file whose name says nothing is cf32, or float32. `rate` is the sample rate, if the file
    gives one.
    """

    def __init__(self, path: Path, format: Optional[str] = None, repeat: bool = False,
                 audio: bool = False) -> None:
        super().__init__("upolar_recording_source", gr.io_signature(0, 0, 0),
                         gr.io_signature(1, 1, _item_size(audio)))
        self._player = _Player(path, format, repeat, audio)
        self.rate = self._player.rate
        self.connect(self._player, buffer_keeper(_item_size(audio)), self)


class recording_sink(gr.hier_block2):  # type: ignore[misc]
    """Records I/Q samples, or with `audio`, real ones. WAV and SigMF note `rate`.

    They hold floats, or 16-bit integers with `pcm`. In integers, 1 is the whole range. The file is
    whole whenever the flowgraph is stopped, and a second run adds to it.
    """

    def __init__(self, path: Path, format: Optional[str] = None, rate: Optional[float] = None,
                 audio: bool = False, pcm: bool = False) -> None:
        super().__init__("upolar_recording_sink", gr.io_signature(1, 1, _item_size(audio)),
                         gr.io_signature(0, 0, 0))
        self._writer = samples.create_waveform(path, format or None, rate or None, audio, pcm)
        self._recorder = _Recorder(self._writer, audio)
        self.connect(self, buffer_keeper(_item_size(audio)), self._recorder)

    def samples_written(self) -> int:
        return self._writer.count
