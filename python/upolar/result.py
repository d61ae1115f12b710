# SPDX-License-Identifier: GPL-3.0-or-later
"""What a decoder returns."""

import dataclasses
from typing import Any

import numpy as np
import numpy.typing as npt


@dataclasses.dataclass(eq=False)
class Result:
    """For a batch, `bits` has a row for each frame and the other fields are arrays."""

    bits: npt.NDArray[np.uint8]  # the payload; the best guess if the frame failed
    ok: Any  # the CRC passed (or there is none), and the frame was not silence
    list_size: Any  # the list that gave the result
    work: Any  # the sum of the list sizes tried
    metric: Any  # -log P(decoded frame | samples), or NaN where plain SC skips it


@dataclasses.dataclass(eq=False)
class SymbolResult(Result):
    """The frames found in a stream of symbols. Each field has an entry for each."""

    start: npt.NDArray[np.int64]  # the frame's first sample, counted from the stream's
    esn0_db: npt.NDArray[np.float64]
    carrier_offset: npt.NDArray[np.float64]  # in symbol rates
    symbols: list[npt.NDArray[np.complex64]]  # its data, equalised
