# SPDX-License-Identifier: GPL-3.0-or-later
"""How samples lie in a file."""

import dataclasses
from typing import Optional

import numpy as np
import numpy.typing as npt

Samples = npt.NDArray[np.float32]


@dataclasses.dataclass(frozen=True)
class Layout:
    dtype: str  # NumPy's name for one value, or "<i3" for 24 bits
    channels: int = 1  # values for each instant: 2 for complex samples
    rate: Optional[float] = None  # samples per second
    size: Optional[int] = None  # bytes of samples, if the file says

    @property
    def width(self) -> int:
        return int(self.dtype[2])

    @property
    def is_integer(self) -> bool:
        return self.dtype[1] != "f"

    @property
    def unit(self) -> float:
        """The stored value that stands for 1 by default. Integers leave room for noise up to 4."""
        return 2.0 ** (8 * self.width - 3) if self.is_integer else 1.0

    def values(self, data: bytes) -> Samples:
        """The first channel's values, as stored."""
        if self.width == 3:
            wide = np.zeros((len(data) // 3, 4), np.uint8)
            wide[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
            stored = wide.view("<i4")[:, 0] >> 8
        else:
            stored = np.frombuffer(data, self.dtype)
        with np.errstate(all="ignore"):
            values = np.ascontiguousarray(stored[::self.channels], np.float32)
        return values - np.float32(4 * self.unit) if self.dtype[1] == "u" else values
