# SPDX-License-Identifier: GPL-3.0-or-later
"""What carries a station's samples."""

from typing import Any, Optional

from numpy.typing import NDArray

PERIOD = 0.02  # seconds of samples that a device usually hands over
STALL = 5.0  # seconds without a sample, after which a device counts as dead


def stalled(verb: str) -> OSError:
    return OSError(f"the device has {verb} no samples for {STALL:g} s")


class Device:
    """Each read is followed by a write of as many samples."""

    rate: float
    is_audio: bool
    latency = turnaround = 0.0  # the seconds that its buffers add to those of the link

    def read(self) -> NDArray[Any]:
        """What has come within a short wait, which may be nothing. Raises EOFError at the end."""
        raise NotImplementedError

    def write(self, samples: NDArray[Any], unsent: Optional[int]) -> None:
        """`unsent` counts the samples of the burst that follow these. It is None outside bursts."""
        raise NotImplementedError

    def backlog(self) -> float:
        """Seconds until what has been written has been played."""
        return 0

    def close(self) -> None:
        raise NotImplementedError
