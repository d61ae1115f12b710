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
