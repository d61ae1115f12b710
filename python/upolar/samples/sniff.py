# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells from a raw file's first bytes whether it holds another type than stated.

Soft symbols have the same statistics at even and odd places, and magnitudes of one order. A wrong
type breaks one or the other. Zeros, NaN, outliers and any gain are left alone.
"""

from typing import Any, Optional

import numpy as np
import numpy.typing as npt

Array = npt.NDArray[Any]

HEAD_SIZE = 16384
_MIN_SIZE = 256
_MAGIC = {b"\x93NUMPY": "a NumPy .npy file; write it with ndarray.tofile",
          b"\x1f\x8b\x08\x00": "a gzip file", b"\x1f\x8b\x08\x08": "a gzip file",
          b"PK\x03\x04": "a zip file", b"fLaC": "a FLAC file; convert it to WAV"}
_COMPLEX = "complex (I/Q) samples; --real-part takes their real part"


def _as(format: str) -> str:
    return f"{format} samples; --format {format} reads those"


def _is_ordinary(values: Array) -> bool:
    """Whether floats have sizes that some receiver might give."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return bool(2 * len(sizes) > np.count_nonzero(values)
                and np.mean((sizes > 1e-9) & (sizes < 1e9)) > 0.98)


def _is_wild(values: Array) -> bool:
    """Whether floats are both tiny and huge, as other bytes are when read as floats."""
    sizes = np.abs(values[values != 0])
    return bool(len(sizes) and min(np.mean(sizes < 1e-12), np.mean(~(sizes < 1e12))) > 0.05)


def _is_float64(head: bytes) -> bool:
    words = np.frombuffer(head, "<u4")
    low, high = words[0::2], words[1::2]
    if not _is_ordinary(high.view("<f4")):
        return False
    widened = not np.any(low << 3) and np.any(high << 3)  # from float32: 29 bits stay zero
    return bool(widened) or _is_wild(low.view("<f4"))


def _alternates(values: Array) -> bool:
    """Whether every second value is the smaller, as the imaginary part of BPSK is."""
    sizes = np.abs(values.astype(np.float64))
    falls = sizes[:-1] > sizes[1:]
    excess = abs(np.mean(falls[0::2]) - np.mean(falls[1::2]))
    return bool(excess > max(0.15, 9 / np.sqrt(len(values))))


def _size_classes(values: Array) -> Array:
    """The share of each bit length among signed bytes."""
    lengths = np.frexp(values.astype(np.float64))[1]
    return np.bincount(lengths, minlength=9) / max(len(values), 1)


def _integer_width(head: bytes) -> Optional[str]:
    """The two bytes of an int16 differ in their statistics; two int8 do not."""
    words = np.frombuffer(head, "<i2")
    pairs = words[words != 0].view(np.int8)
    if len(pairs) < 4 * _MIN_SIZE:
        return None
    low, high = _size_classes(pairs[0::2]), _size_classes(pairs[1::2])
    difference = np.abs(low - high).sum() / 2
    if difference > 0.35:
        return "int16"
    from_uniform = np.abs(low - _size_classes(np.arange(-128, 128))).sum() / 2
    return "int8" if difference < 0.15 and from_uniform > 0.2 else None


def _instead_of_float32(head: bytes) -> Optional[str]:
    values = np.frombuffer(head, "<f4")
    if _is_float64(head):
        return _as("float64")
    has_denormals = np.any((values != 0) & (np.abs(values) < np.finfo(np.float32).tiny))
    if has_denormals and _is_ordinary(np.frombuffer(head, ">f4")) and _is_lopsided(head):
        return "big-endian float32 samples; they must be little-endian"
    if _is_wild(values):
        width = _integer_width(head)
        return _as(width) if width else "integers, or not samples at all"
    return None


def _is_lopsided(head: bytes) -> bool:
    """Whether the two halves of 32-bit words differ, as a float's do and two integers' do not."""
    octets = np.frombuffer(head, np.int8)
    return any(np.abs(_size_classes(octets[i::4]) - _size_classes(octets[i + 2::4])).sum() > 0.5
               for i in (0, 1))


def _instead_of(format: str, head: bytes) -> Optional[str]:
    if format == "float32":
        return _instead_of_float32(head)
    if format == "float64":
        halves = np.frombuffer(head, "<f4")
        is_pairs = _is_ordinary(halves[0::2]) and _is_ordinary(halves) and not _is_float64(head)
        return _as("float32") if is_pairs else None
    if _is_lopsided(head) and (_is_float64(head) or _is_ordinary(np.frombuffer(head, "<f4"))):
        return _as("float64" if _is_float64(head) else "float32")
    width = _integer_width(head)
    return _as(width) if width and width != format else None


def other_type(head: bytes, format: str, dtype: str, is_complex: bool) -> Optional[str]:
    """What the file looks like and what to do about it, or None if it looks as stated."""
    for magic, description in _MAGIC.items():
        if head.startswith(magic):
            return description
    if len(head) < _MIN_SIZE:
        return None
    head = head[:len(head) // 8 * 8]
    letters = set(head)
    if len(letters) > 3 and letters <= {*range(32, 127), *b"\t\r\n"}:
        return "text, not binary samples"
    if letters == {0, 1}:
        return "bits, one to a byte; samples are -1 for bit 0 and +1 for bit 1"
    with np.errstate(all="ignore"):
        alternates = not is_complex and _alternates(np.frombuffer(head, dtype))
        return _instead_of(format, head) or (_COMPLEX if alternates else None)
