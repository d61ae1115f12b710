# SPDX-License-Identifier: GPL-3.0-or-later
"""What a FrameSync returns."""

import dataclasses

import numpy as np
import numpy.typing as npt

from .result import Result


@dataclasses.dataclass(eq=False)
class SyncedFrames(Result):
    """A batch of any number of frames, none included."""

    position: npt.NDArray[np.int64]  # of the frame's first sample in the stream
    inverted: npt.NDArray[np.bool_]  # its samples were negated to be decoded
    starts_lock: npt.NDArray[np.bool_]  # it is the first at a new edge or polarity
