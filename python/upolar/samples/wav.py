# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV headers. Python's own module reads neither floats nor pipes."""

import struct
from typing import BinaryIO, Optional

from .layout import Layout

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_DTYPES = {(_PCM, 8): "|u1", (_PCM, 16): "<i2", (_PCM, 24): "<i3", (_PCM, 32): "<i4",
           (_FLOAT, 32): "<f4", (_FLOAT, 64): "<f8"}
_UNKNOWN_SIZE = 0xFFFFFFFF
# What programs write as the size when they cannot come back to fill it in.
_OPEN_SIZES = (0, 0x7FFFF000, 0x7FFFFFFF, 0x80000000, _UNKNOWN_SIZE)
MAGIC_SIZE = 12


def is_wav(magic: bytes) -> bool:
    return magic[:4] in (b"RIFF", b"RF64") and magic[8:12] == b"WAVE"


def _take(file: BinaryIO, size: int) -> bytes:
    """Reads `size` bytes, and returns the first of them."""
    first = b""
    while size:
        data = file.read(min(size, 65536))
        if not data:
            raise ValueError("the WAV file ends before its samples start")
        first = first or data
        size -= len(data)
    return first


def read_header(file: BinaryIO) -> Layout:
    """Reads from after the magic up to the first sample."""
    form = b""
    while True:
        name, size = struct.unpack("<4sI", _take(file, 8))
        if name == b"data":
            break
        chunk = _take(file, size + size % 2)
        form = chunk if name == b"fmt " else form
    if len(form) < 16:
        raise ValueError("the WAV file has no format chunk before its samples")
    encoding, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", form)
    if encoding == _EXTENSIBLE and len(form) >= 26:
        encoding, = struct.unpack_from("<H", form, 24)
    if (encoding, bits) not in _DTYPES or not channels:
        raise ValueError(f"the WAV file has {channels} channels of {bits} bits in encoding "
                         f"{encoding}; only uncompressed integers and floats can be read")
    return Layout(_DTYPES[encoding, bits], channels, rate or None,
                  None if size in _OPEN_SIZES else size)


def header(rate: float, count: Optional[int]) -> bytes:
    """For `count` float32 samples, or for as many as follow."""
    size = _UNKNOWN_SIZE if count is None else min(4 * count, _UNKNOWN_SIZE)
    return struct.pack("<4sI4s 4sIHHIIHHH 4sII 4sI",
                       b"RIFF", min(size + 50, _UNKNOWN_SIZE), b"WAVE",
                       b"fmt ", 18, _FLOAT, 1, round(rate), 4 * round(rate), 4, 32, 0,
                       b"fact", 4, size // 4, b"data", size)
