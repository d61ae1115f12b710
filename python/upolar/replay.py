# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel that replays a recording, as interference or as gain."""

import math
import os
from typing import Any, Optional

import numpy as np
import numpy.typing as npt
from gnuradio import blocks, gr

from . import samples
from .files import Path, open_input

MODES = ("interference", "gain", "envelope")


def _read(path: Path, format: Optional[str]) -> npt.NDArray[Any]:
    if format != "complex64":
        return samples.read(path, format)
    with open_input(path) as file:
        data = file.read()
    if len(data) % 8:
        raise ValueError(f"'{os.fsdecode(path)}' ends within a sample: {len(data) % 8} of 8 bytes")
    return np.frombuffer(data, "<c8")


def _unit_recording(path: Path, format: Optional[str]) -> npt.NDArray[Any]:
    """With an rms of 1, and zeros for samples that are not finite."""
    values = _read(path, format).astype(np.complex128)
    values[~np.isfinite(values)] = 0
    if not values.any():
        raise ValueError(f"'{os.fsdecode(path)}' holds no signal: it is empty, or all zero or NaN")
    values /= np.sqrt(np.mean(np.abs(values) ** 2))
    return values


class replay_channel_cc(gr.hier_block2):  # type: ignore[misc]
    """Loops a recording, scaled to an rms of `level`, over a complex stream.

    "interference" adds it, "gain" multiplies by it, and "envelope" multiplies by its magnitude.
    Each recorded value lasts `hold` samples, from number `start` on. `format` is one that
    upolar.samples reads, or "complex64". The recording is held in memory.
    """

    def __init__(self, path: Path, mode: str = "interference", level: float = 1, *, hold: int = 1,
                 start: int = 0, format: Optional[str] = None) -> None:
        stream = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("upolar_replay_channel_cc", stream, stream)
        if mode not in MODES:
            raise ValueError(f"the mode must be one of {', '.join(MODES)}, not {mode!r}")
        if not 1 <= hold <= 4096:
            raise ValueError(f"a value can be held for 1 to 4096 samples, not {hold}")
        values = _unit_recording(path, format or None)
        if not 0 <= start < len(values):
            raise ValueError(f"the start must be from 0 to {len(values) - 1}, not {start}")
        values = np.roll(np.abs(values) if mode == "envelope" else values, -start)

        self._scale = blocks.multiply_const_cc(1)
        self.set_level(level)
        combine = blocks.add_cc() if mode == "interference" else blocks.multiply_cc()
        combine.set_output_multiple(1)  # or it keeps back a tail shorter than a vector
        held = [blocks.repeat(gr.sizeof_gr_complex, hold)] if hold > 1 else []
        self.connect(blocks.vector_source_c(values.astype(np.complex64), True), self._scale, *held,
                     (combine, 1))
        self.connect(self, combine, self)

    def set_level(self, level: float) -> None:
        if not 0 <= level < math.inf:
            raise ValueError(f"the level must be finite and not negative, not {level}")
        self._scale.set_k(level)
