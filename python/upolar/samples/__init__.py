# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads and writes files of real samples, in constant memory: raw, WAV or SigMF."""

import contextlib
import io
import math
import os
from typing import Iterator, Optional, cast

import numpy as np
import numpy.typing as npt

from ..errors import FileError
from ..files import Output, Path, open_input
from . import sigmf, sniff, wav
from .layout import Layout, Samples

_RAW = {"float32": "<f4", "float64": "<f8", "int8": "|i1", "int16": "<i2"}
FORMATS = (*_RAW, "wav", "sigmf")
_SUFFIXES = {"float64": ".f64 .float64 .cf64", "int8": ".i8 .s8 .int8 .cs8 .ci8",
             "int16": ".i16 .s16 .int16 .cs16 .ci16 .sc16", "wav": ".wav",
             "sigmf": ".sigmf .sigmf-meta .sigmf-data"}
_COMPLEX_SUFFIXES = ".cf32 .fc32 .c64 .cfile .cf64 .cs8 .ci8 .cs16 .ci16 .sc16".split()
_BLOCK = 1 << 18
_DEFAULT_WAV_RATE = 48000


class CutShort(ValueError):
    """The file ends within a sample, or before its header says."""


def _suffix(name: str) -> str:
    return os.path.splitext(name)[1].lower()


def _format_of(name: str, stated: Optional[str]) -> str:
    if stated is None:
        return next((format for format, suffixes in _SUFFIXES.items()
                     if _suffix(name) in suffixes.split()), "float32")
    if stated not in FORMATS:
        raise ValueError(f"the format must be one of {', '.join(FORMATS)}, not {stated!r}")
    return stated


def _checked_scale(scale: Optional[float], layout: Layout) -> float:
    if scale is not None and not 1e-30 <= abs(scale) <= 1e30:
        raise ValueError(f"the scale must be from 1e-30 to 1e30 in size, not {scale}")
    return layout.unit if scale is None else scale


class Reader(contextlib.AbstractContextManager["Reader"]):
    """Gives a file's samples as float32.

    `format` is one of FORMATS; by default it comes from the name or a WAV header, or is float32.
    `scale` is the stored value that stands for 1. `real_part` takes the first value of complex or
    multichannel samples. A raw file that looks like another type is refused; with `check` off,
    the reason is left in `doubt`.
    """

    def __init__(self, path: Path, format: Optional[str] = None, *, scale: Optional[float] = None,
                 real_part: bool = False, check: bool = True) -> None:
        self.name = os.fsdecode(path)
        self.format = _format_of(self.name, format)
        self.doubt: Optional[str] = None
        with contextlib.ExitStack() as stack:
            try:
                self.layout = self._open(stack, format is not None, real_part)
            except FileError:
                raise
            except ValueError as error:
                raise ValueError(f"'{self.name}': {error}") from None
            if check and self.doubt:
                raise ValueError(f"{self.doubt} (--no-type-check reads it as {self.format})")
            self.scale = _checked_scale(scale, self.layout)
            self.rate = self.layout.rate
            self._stack = stack.pop_all()

    def _open(self, stack: contextlib.ExitStack, is_stated: bool, real_part: bool) -> Layout:
        self._head = b""
        if self.format == "sigmf":
            file, layout = sigmf.open_recording(self.name, stack)
        else:
            file = stack.enter_context(open_input(self.name))
            magic = file.read(wav.MAGIC_SIZE)
            if wav.is_wav(magic) and (self.format == "wav" or not is_stated):
                self.format, layout = "wav", wav.read_header(file)
            elif self.format == "wav":
                raise ValueError("not a WAV file; for raw samples, give their type with --format")
            else:
                self._head, layout = magic, Layout(_RAW[self.format], 2 if real_part else 1)
        if layout.channels > 1 and not real_part:
            raise ValueError(f"it has {layout.channels} values for each sample, so it is complex "
                             "(I/Q) or has several channels; --real-part takes the first")
        self._file = cast(io.BufferedReader, file)
        self._head += file.read(sniff.HEAD_SIZE - len(self._head))
        self._head = self._head[:layout.size]
        if self.format in _RAW:
            self.doubt = self._doubt(layout, is_stated)
        return layout

    def _doubt(self, layout: Layout, is_stated: bool) -> Optional[str]:
        if _suffix(self.name) in _COMPLEX_SUFFIXES and layout.channels == 1 and not is_stated:
            return f"'{self.name}' is named like complex samples; --real-part takes their real part"
        other = "a WAV file; --format wav reads that" if wav.is_wav(self._head) else \
            sniff.other_type(self._head, self.format, layout.dtype, layout.channels > 1)
        return other and f"'{self.name}' was read as {self.format}, but looks like {other}"

    def _samples(self, data: bytes) -> Samples:
        values = self.layout.values(data)
        with np.errstate(all="ignore"):
            return values if self.scale == 1 else values / np.float32(self.scale)

    def peek(self) -> Samples:
        """The first few thousand samples, which `blocks` will give too."""
        step = self.layout.width * self.layout.channels
        return self._samples(self._head[:len(self._head) // step * step])

    def blocks(self, multiple: int = 1) -> Iterator[Samples]:
        """Yields samples as they arrive, in whole multiples; what is left over comes last."""
        step = self.layout.width * self.layout.channels
        whole = multiple * step
        left = math.inf if self.layout.size is None else self.layout.size - len(self._head)
        waiting, size = [self._head], len(self._head)
        while True:
            if size >= whole:
                data = b"".join(waiting)
                size %= whole
                waiting = [data[len(data) - size:]] if size else []
                yield self._samples(data[:len(data) - size])
            more = self._file.read1(int(min(4 * _BLOCK, left)))
            if not more:
                break
            waiting.append(more)
            size += len(more)
            left -= len(more)
        if size >= step:
            yield self._samples(b"".join(waiting)[:size - size % step])
        if 0 < left < math.inf:
            raise CutShort(f"'{self.name}' ends {left} bytes before its header says")
        if size % step:
            raise CutShort(f"'{self.name}' ends within a sample: {size % step} of {step} bytes")

    def __exit__(self, *_: object) -> None:
        self._stack.close()


class Writer(contextlib.AbstractContextManager["Writer"]):
    """Writes samples to a file that takes its name when the `with` block ends without an error.

    WAV and SigMF hold float32. Integers are rounded; `clipped` counts those out of range.
    """

    def __init__(self, path: Path, format: Optional[str] = None, *, scale: Optional[float] = None,
                 rate: Optional[float] = None) -> None:
        name = os.fsdecode(path)
        self.format = _format_of(name, format)
        if rate is not None and not 1 <= rate < (2**30 - 1 if self.format == "wav" else math.inf):
            raise ValueError(f"a {self.format} file cannot have the sample rate {rate}")
        self._layout = Layout(_RAW.get(self.format, "<f4"), rate=rate)
        self._scale = _checked_scale(scale, self._layout)
        self.count = self.clipped = 0
        with contextlib.ExitStack() as stack:
            if self.format == "sigmf":
                if _suffix(name) == sigmf.ARCHIVE:
                    raise ValueError(f"'{name}' names a SigMF archive; write NAME{sigmf.DATA}")
                meta, name = sigmf.paths(name)
                stack.enter_context(Output(meta)).write(sigmf.meta(rate))
            self._output = stack.enter_context(Output(name))
            if self.format == "wav":
                self._output.write(wav.header(rate or _DEFAULT_WAV_RATE, None))
                stack.callback(self._complete_wav)
            self._stack = stack.pop_all()

    def _complete_wav(self) -> None:
        if self._output.is_atomic:
            self._output.file.seek(0)
            self._output.write(wav.header(self._layout.rate or _DEFAULT_WAV_RATE, self.count))

    def write(self, samples: npt.ArrayLike) -> None:
        values = np.ravel(samples)
        if values.dtype.kind not in "fi":
            raise TypeError(f"samples must be signed real numbers, not {values.dtype}")
        if self._scale != 1:
            values = values * float(self._scale)
        if self._layout.is_integer:
            top = np.iinfo(self._layout.dtype).max
            values = np.rint(np.nan_to_num(values))
            self.clipped += np.count_nonzero(np.abs(values) > top)
            values = np.clip(values, -top, top)
        self._output.write(np.ascontiguousarray(values, self._layout.dtype).data)
        self.count += len(values)

    def __exit__(self, *exception: object) -> None:
        self._stack.__exit__(*exception)  # type: ignore[arg-type]


def read(path: Path, format: Optional[str] = None, *, scale: Optional[float] = None,
         real_part: bool = False, check: bool = True) -> Samples:
    """A whole file; see Reader."""
    with Reader(path, format, scale=scale, real_part=real_part, check=check) as reader:
        return np.concatenate([np.empty(0, np.float32), *reader.blocks()])


def write(path: Path, samples: npt.ArrayLike, format: Optional[str] = None, *,
          scale: Optional[float] = None, rate: Optional[float] = None) -> int:
    """Writes a whole file, and returns the number of samples that were clipped; see Writer."""
    with Writer(path, format, scale=scale, rate=rate) as writer:
        writer.write(samples)
    return writer.clipped
