# SPDX-License-Identifier: GPL-3.0-or-later
"""The two halves of upolar decode: samples to frames, and frames to a file."""

from typing import Any, Iterable, Iterator, Optional

import numpy as np
import numpy.typing as npt

from .._core import Decoder, StreamReader
from ..files import Output
from ..samples.layout import Samples

Bits = npt.NDArray[np.uint8]
Flags = npt.NDArray[np.bool_]

_STEP = 16  # frames between looks at the learnt channel
_HELD_SAMPLES = 1 << 22
_SHOWN_RANGES = 100
_ZEROS = bytes(1 << 16)


def decode_twice(decoder: Decoder, options: dict[str, Any],
                 batches: Iterable[Samples]) -> Iterator[tuple[Bits, Flags]]:
    """For a learning decoder. A frame that fails gets a second try, with the channel as it is known
    after a later frame has passed. That saves the first frames, and those just after a change.
    """
    code = decoder.code
    most_held = max(_STEP, _HELD_SAMPLES // code.n)
    held: list[tuple[Samples, Bits, Flags]] = []

    def release() -> Iterator[tuple[Bits, Flags]]:
        channel = None if all(ok.all() for _, _, ok in held) else decoder.channel
        second = channel and Decoder(code, channel, **options)
        for y, bits, ok in held:
            if second and not ok.all():
                result = second.decode(y[~ok])
                bits[~ok], ok[~ok] = result.bits, result.ok
            yield bits, ok
        held.clear()

    for batch in batches:
        for first in range(0, len(batch), _STEP):
            y = batch[first:first + _STEP]
            result = decoder.decode(y)
            held.append((y, result.bits, result.ok))
            if result.ok[-1] or sum(len(ok) for _, _, ok in held) >= most_held:
                yield from release()
    yield from release()


class Ranges:
    """Rising ranges of numbers, for a message. Only the first few are remembered."""

    def __init__(self) -> None:
        self.count = 0
        self._shown: list[range] = []

    def add(self, start: int, stop: int) -> None:
        self.count += stop - start
        if self._shown and self._shown[-1].stop == start:
            self._shown[-1] = range(self._shown[-1].start, stop)
        elif start < stop and len(self._shown) < _SHOWN_RANGES:
            self._shown.append(range(start, stop))

    def __str__(self) -> str:
        more = self.count - sum(map(len, self._shown))
        return ", ".join(f"{part[0]}-{part[-1]}" if len(part) > 1 else str(part[0])
                         for part in self._shown) + (f" and {more} more" if more else "")


class Assembly:
    """Writes the file from decoded frames, and notes what is missing.

    With `keep`, zeros stand in for lost bytes; without, writing stops at the first of them.
    `losses` gets a line for each gap.
    """

    def __init__(self, k: int, output: Output, keep: bool, losses: Optional[Output]) -> None:
        self.stream = StreamReader(k)
        self._output, self._keep, self._losses = output, keep, losses
        self.frames_read = 0
        self.next_frame = self.next_byte = 0  # after the last that arrived, as the sender counted
        self.failed, self.lost_frames, self.lost_bytes = Ranges(), Ranges(), Ranges()
        self._note("first_frame", "last_frame", "first_byte", "last_byte")

    def _note(self, *cells: object) -> None:
        if self._losses:
            self._losses.write((",".join(map(str, cells)) + "\n").encode())

    def _skip_to(self, frame: int, offset: int) -> None:
        self.lost_frames.add(self.next_frame, frame)
        self.lost_bytes.add(self.next_byte, offset)
        self._note(self.next_frame, frame - 1, self.next_byte, offset - 1)
        if self._keep:
            for start in range(self.next_byte, offset, len(_ZEROS)):
                self._output.write(_ZEROS[:offset - start])

    def add(self, bits: Bits, ok: Flags) -> None:
        for index in np.flatnonzero(~ok).tolist():
            self.failed.add(self.frames_read + index, self.frames_read + index + 1)
        self.frames_read += len(ok)
        for frame, end, offset, data in self.stream.read(bits, ok.view(np.uint8)):
            if frame != self.next_frame:
                self._skip_to(frame, offset)
            if self._keep or not self.lost_frames.count:
                self._output.write(data)
            self.next_frame, self.next_byte = end, offset + len(data)

    def finish(self) -> None:
        if self.stream.state == "open":
            self._note(self.next_frame, "", self.next_byte, "")
