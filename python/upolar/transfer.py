# SPDX-License-Identifier: GPL-3.0-or-later
"""A file as packets, and back."""

import io
from typing import BinaryIO, Iterator, Optional, cast

import numpy as np

from ._core import FileCollector, StreamWriter
from .files import Output

MAX_PACKET = 65536
MEMORY_LIMIT = 4 << 30  # bytes, as for a decoder

_SHOWN_RANGES = 100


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


def check_sending(packet_size: int, repeat: int) -> None:
    if not FileCollector.MIN_PACKET <= packet_size <= MAX_PACKET:
        raise ValueError(f"a file's packets hold {FileCollector.MIN_PACKET} to {MAX_PACKET} bytes, "
                         f"not {packet_size}")
    if repeat < 1:
        raise ValueError(f"a file is sent at least once, not {repeat} times")


def file_packets(file: BinaryIO, packet_size: int, repeat: int = 1) -> Iterator[bytes]:
    """Packets of one size that carry the file, `repeat` times over."""
    check_sending(packet_size, repeat)
    writer, kept = StreamWriter(8 * packet_size), []
    data: Optional[bytes] = None
    while data != b"":
        data = cast(io.BufferedReader, file).read1(MAX_PACKET)
        packets = [row.tobytes() for row in np.packbits(writer.write(data, last=not data), axis=1)]
        yield from packets
        kept += packets * (repeat > 1)
    for _ in range(repeat - 1):
        yield from kept


def write_collected(collector: FileCollector, output: Output) -> None:
    """Zeros stand in for the packets that are missing."""
    written = 0
    for offset, data in filter(None, map(collector.segment, range(collector.expected))):
        output.write_zeros(offset - written)
        output.write(data)
        written = offset + len(data)


def describe_collected(collector: FileCollector) -> str:
    """What has come, and what is missing."""
    state, missing = collector.state, Ranges()
    for index in range(collector.expected if state in ("open", "gaps") else 0):
        if not collector.segment(index):
            missing.add(index, index + 1)
    total = f"at least {collector.expected + 1}" if state == "open" else collector.expected
    parts = [f"{collector.received} of {total} packets received" if collector.received else
             "no packet of a file was received"]
    if collector.received and state in ("open", "gaps"):
        ends = [f"all from {collector.expected} on"] * (state == "open")
        parts.append("missing, counting from 0: "
                     + " and ".join([str(missing)] * bool(missing.count) + ends))
    if state == "corrupt":
        parts.append("the file's digest is wrong: some are not from this file")
    if state == "unsupported":
        parts.append("the file is in a later format than this version of upolar reads")
    if collector.abandoned:
        parts.append(f"{collector.abandoned} more were of other files, which are not whole")
    if collector.ignored:
        parts.append(f"{collector.ignored} more were not part of a file")
    return "; ".join(parts)
