# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV files. Python's own module reads neither floats nor pipes.

The size in a header cannot be trusted: a writer to a pipe leaves it open, a recorder that runs past
4 GiB wraps it, and one that is killed leaves an old one. The samples may be in many
chunks: a KiwiSDR puts a time stamp before every 512.
"""

import contextlib
import math
import re
import struct
import warnings
from typing import BinaryIO, Iterable, Iterator, Optional

from .layout import CutShort, Layout, pieces

MAGIC_SIZE = 12

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_TYPES = {(_PCM, 1): "u1", (_PCM, 2): "i2", (_PCM, 3): "i3", (_PCM, 4): "i4",
          (_FLOAT, 4): "f4", (_FLOAT, 8): "f8"}
_COMPRESSED = {2: "ADPCM", 6: "A-law", 7: "mu-law", 0x11: "ADPCM", 0x31: "GSM", 0x55: "MP3"}
_UNKNOWN_SIZE = 0xFFFFFFFF
_CHUNK_HEADER = 8
# Where the samples have no true size, chunks after them are looked for this near the file's end.
_TAIL = 1 << 16
# What is appended to recordings: a chunk of a usual name and under 16 MiB, or an ID3v2 tag.
_APPENDED = re.compile(rb"(?:LIST|id3 |ID3 |cue |auxi|bext|iXML|axml|JUNK|PEAK|smpl|_PMX)...\0"
                       rb"|ID3[\2-\4]\0.\0", re.DOTALL)


def is_wav(magic: bytes) -> bool:
    return magic[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and magic[8:12] == b"WAVE"


def _take(file: BinaryIO, size: int) -> bytes:
    """Reads `size` bytes, and returns the first of them."""
    first = b""
    while size:
        data = file.read(min(size, _TAIL))
        if not data:
            raise ValueError("the WAV file ends before its samples start")
        first = first or data
        size -= len(data)
    return first


def _layout(form: bytes, order: str) -> Layout:
    if len(form) < 16:
        raise ValueError("the WAV file has no format chunk before its samples")
    encoding, channels, rate, _, _, bits = struct.unpack_from(order + "HHIIHH", form)
    if encoding == _EXTENSIBLE and len(form) >= 26:
        encoding, = struct.unpack_from(order + "H", form, 24)
    kind = _TYPES.get((encoding, (bits + 7) // 8))
    if not kind or not channels:
        raise ValueError(f"the WAV file has {channels} channels of {bits} bits in encoding "
                         f"{_COMPRESSED.get(encoding, encoding)}; only uncompressed integers and "
                         "floats can be read")
    return Layout(order + kind, channels, rate or None, channels == 2)


def _is_open(size: int) -> bool:
    """Writers that cannot come back to fill in a size put 0, or about 2 or 4 GiB."""
    return size == 0 or 0x7FFF0000 <= size <= 0x80000000 or 0xFFFF0000 <= size <= _UNKNOWN_SIZE


def _to_the_end(data: Iterable[bytes], step: int, count: int = 0) -> Iterator[bytes]:
    """All but the chunks at the end, and a byte of padding. `count` bytes came before."""
    held = b""
    for piece in data:
        held += piece
        chunk = _APPENDED.search(held, max(0, len(held) - _TAIL))
        sure = chunk.start() if chunk else len(held) - _CHUNK_HEADER
        if (sure := sure - 1) > 0:  # the byte before a chunk may be padding
            yield held[:sure]
            held, count = held[sure:], count + sure
    chunk = _APPENDED.search(held)
    held = held[:chunk.start()] if chunk else held
    count += len(held)
    yield held[:-1] if count % step == 1 and count % 2 == 0 and held.endswith(b"\0") else held


class _Lookahead:
    """A file, or a pipe, whose next bytes can be looked at."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._held = file, b""

    def peek(self, size: int) -> bytes:
        self._held += self._file.read(max(0, size - len(self._held)))
        return self._held[:size]

    def take(self, size: float = math.inf) -> Iterator[bytes]:
        count = int(min(size, len(self._held)))
        first, self._held = self._held[:count], self._held[count:]
        yield first
        yield from pieces(self._file, size - count)

    def skip(self, size: int) -> None:
        with contextlib.suppress(CutShort):
            for _ in self.take(size):
                pass


def _chunk_at(stream: _Lookahead, start: int, order: str,
              announced: int) -> Optional[tuple[bytes, int]]:
    """A chunk's name and size, if one is there. The file's header announces so many more bytes."""
    head = stream.peek(start + _CHUNK_HEADER)[start:]
    if len(head) < _CHUNK_HEADER or not re.match(rb"(?!RIF[FX]|RF64|BW64)[ -~]{4}", head):
        return None
    name, size = struct.unpack(order + "4sI", head)
    is_chunk = (name in (b"data", b"kiwi") or _APPENDED.match(head)
                or _CHUNK_HEADER + size <= announced)
    if not is_chunk and size < _TAIL:
        is_chunk = stream.peek(start + _CHUNK_HEADER + size + size % 2 + 4).endswith(b"data")
    return (name, size) if is_chunk else None


def _is_trailer(rest: bytes) -> bool:
    """Whether what follows the samples' stated size is a tag or padding."""
    return bool(len(rest) < _CHUNK_HEADER or _APPENDED.match(rest)
                or (len(rest) == 128 and rest.startswith(b"TAG"))
                or (len(rest) < _TAIL and not any(rest)))


def _samples(stream: _Lookahead, size: int, layout: Layout, announced: int) -> Iterator[bytes]:
    """From after the first data chunk's header. The file's announces so many more bytes."""
    name, count, order = b"data", 0, layout.dtype[0]
    while True:
        if name != b"data":
            stream.skip(size)
        elif _is_open(size) and (size or not _chunk_at(stream, 0, order, 0)):
            yield from _to_the_end(stream.take(), layout.step, count)
            return
        else:
            yield from stream.take(size)
            count += size
        announced -= size
        for padding in (size % 2, 0):  # not every writer pads an odd size
            if chunk := _chunk_at(stream, padding, order, announced):
                break
        if not chunk:
            break
        stream.skip(padding + _CHUNK_HEADER)
        announced -= padding + _CHUNK_HEADER
        name, size = chunk
    rest = stream.peek(_TAIL)
    starts = (rest[size % 2:], rest)
    if any(map(is_wav, starts)):
        warnings.warn("a second WAV file follows the first, and was not read")
    elif any(map(_is_trailer, starts)):
        return
    elif name == b"data":
        yield from _to_the_end(stream.take(), layout.step, count)
    else:
        warnings.warn("bytes that are no chunk follow the WAV file's last, and were not read")


def open_recording(magic: bytes, file: BinaryIO) -> tuple[Layout, Iterator[bytes]]:
    """Reads the header from after its magic; the samples' bytes are read as they are asked for."""
    order = ">" if magic.startswith(b"RIFX") else "<"
    left = struct.unpack_from(order + "I", magic, 4)[0] - len(b"WAVE")
    chunks = {b"fmt ": b"", b"ds64": b""}
    while True:
        name, size = struct.unpack(order + "4sI", _take(file, _CHUNK_HEADER))
        left -= _CHUNK_HEADER
        if name == b"data":
            break
        chunk = _take(file, size + size % 2)
        left -= size + size % 2
        if name in chunks:
            chunks[name] = chunk
    if size == _UNKNOWN_SIZE and len(chunks[b"ds64"]) >= 16:
        whole, size = struct.unpack_from("<QQ", chunks[b"ds64"])
        left += whole - _UNKNOWN_SIZE
        size = size if size < 1 << 62 else 0  # all ones, from a pipe
    layout = _layout(chunks[b"fmt "], order)
    return layout, _samples(_Lookahead(file), size, layout, left)


def header(layout: Layout, count: Optional[int]) -> bytes:
    """For `count` samples, or for as many as follow. A size past 4 GiB is left open too."""
    size = _UNKNOWN_SIZE if count is None else min(layout.step * count, _UNKNOWN_SIZE)
    rate = round(layout.rate or 0)
    form = struct.pack("<HHIIHH", _PCM if layout.is_integer else _FLOAT, layout.channels, rate,
                       layout.step * rate, layout.step, 8 * layout.width)
    if layout.is_integer:
        chunks = struct.pack("<4sI16s", b"fmt ", 16, form)
    else:
        chunks = struct.pack("<4sI18s 4sII", b"fmt ", 18, form, b"fact", 4, size // layout.step)
    chunks = b"WAVE" + chunks + struct.pack("<4sI", b"data", size)
    return struct.pack("<4sI", b"RIFF", min(len(chunks) + size, _UNKNOWN_SIZE)) + chunks
