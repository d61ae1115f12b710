# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel that replays a recording, as interference or as gain."""

import math
import tempfile
from typing import IO, Optional

import numpy as np
from gnuradio import blocks, gr

from . import buffer_keeper, samples
from .files import Path

MODES = ("interference", "gain", "envelope")


def _check_level(level: float) -> None:
    if not 0 <= level < math.inf:
        raise ValueError(f"the level must be finite and not negative, not {level}")


def check_settings(path: Path, mode: str, level: float, hold: int, start: int) -> None:
    """Raises what replay_channel_cc would, as far as can be told without reading the file."""
    if not path:
        raise ValueError("the path of a recording is needed")
    if mode not in MODES:
        raise ValueError(f"the mode must be one of {', '.join(MODES)}, not {mode!r}")
    if not 1 <= hold <= 4096:
        raise ValueError(f"a value can be held for 1 to 4096 samples, not {hold}")
    if start < 0:
        raise ValueError(f"the start must be from 0 up, not {start}")
    _check_level(level)


def copy_as_complex(reader: samples.Reader, as_envelope: bool,
                    copy: IO[bytes]) -> tuple[int, float]:
    """Writes complex64, with zeros for samples that are not finite. Returns their count and rms."""
    count, energy = 0, 0.0
    for block in reader.blocks():
        values = np.where(np.isfinite(block), block, 0).astype(np.complex64)
        sizes = np.abs(values.astype(np.complex128))
        copy.write((sizes.astype(np.complex64) if as_envelope else values).data)
        count += len(values)
        energy += float(sizes @ sizes)
    if not energy:
        raise ValueError(f"'{reader.name}' holds no signal: it is empty, or all zero or NaN")
    copy.flush()
    return count, math.sqrt(energy / count)


class replay_channel_cc(gr.hier_block2):  # type: ignore[misc]
    """Loops a recording, scaled to an rms of `level`, over a complex stream.

    "interference" adds it, "gain" multiplies by it, and "envelope" multiplies by its magnitude.
    Each recorded value lasts `hold` samples, from number `start` on. `format` is one that
    upolar.samples reads, real or complex; "complex64" is "cf32". A copy of the recording is kept in
    a temporary file.
    """

    def __init__(self, path: Path, mode: str = "interference", level: float = 1, *, hold: int = 1,
                 start: int = 0, format: Optional[str] = None) -> None:
        stream = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("upolar_replay_channel_cc", stream, stream)
        check_settings(path, mode, level, hold, start)
        format = "cf32" if format == "complex64" else format or None
        with samples.Reader(path, format, iq=True) as reader, \
                tempfile.NamedTemporaryFile(prefix="upolar-") as copy:
            count, self._rms = copy_as_complex(reader, mode == "envelope", copy)
            loop = blocks.file_source(gr.sizeof_gr_complex, copy.name, True)  # keeps it open
        if start >= count:
            raise ValueError(f"the start must be from 0 to {count - 1}, not {start}")

        self._scale = blocks.multiply_const_cc(1)
        self.set_level(level)
        combine = blocks.add_cc() if mode == "interference" else blocks.multiply_cc()
        combine.set_output_multiple(1)  # or it keeps back a tail shorter than a vector
        held = [blocks.repeat(gr.sizeof_gr_complex, hold)] if hold > 1 else []
        self.connect(loop, blocks.skiphead(gr.sizeof_gr_complex, start), self._scale, *held,
                     (combine, 1))
        self.connect(self, buffer_keeper(gr.sizeof_gr_complex), combine, self)

    def set_level(self, level: float) -> None:
        _check_level(level)
        self._scale.set_k(level / self._rms)
