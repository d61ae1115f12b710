# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads and writes files of real or complex samples, in constant memory: raw, WAV or SigMF."""

import contextlib
import itertools
import math
import os
from typing import Iterator, Optional

import numpy as np
import numpy.typing as npt

from ..errors import FileError
from ..files import Output, Path, open_input
from . import sigmf, sniff, wav
from .formats import COMPLEX, FORMATS, dtype_of, format_of, suffix
from .layout import Array, CutShort, Layout, pieces

__all__ = ["COMPLEX", "FORMATS", "CutShort", "Reader", "Writer", "create_waveform", "format_of",
           "open_waveform", "read", "write"]

_DEFAULT_WAV_RATE = 48000
_CHANNELS_APART = 0.05  # of the signal: what dither and a mixer leave between equal channels


def _checked_scale(scale: Optional[float], usual: float) -> float:
    if scale is not None and not 1e-30 <= abs(scale) <= 1e30:
        raise ValueError(f"the scale must be from 1e-30 to 1e30 in size, not {scale}")
    return usual if scale is None else scale


class Reader(contextlib.AbstractContextManager["Reader"]):
    """Gives a file's samples as float32, or with `iq`, those of a complex file as complex64.

    `format` is one of FORMATS; by default it comes from the name or a WAV header, or is `raw`.
    `scale` is the stored value that stands for 1: by default a quarter of the integers' range, or
    with `iq` all of it. `real_part` takes the first value of complex or multichannel samples, and
    `audio` does so if the file has a header. A raw file that looks like another type is refused;
    with `check` off, the reason is left in `doubt`. `rate` is in samples per second, if the file
    says. `is_stereo` marks a WAV file of two channels, which may be audio or I and Q.
    """

    def __init__(self, path: Path, format: Optional[str] = None, *, scale: Optional[float] = None,
                 real_part: bool = False, check: bool = True, iq: bool = False,
                 raw: str = "float32", audio: bool = False) -> None:
        self.name = os.fsdecode(path)
        self.format = format_of(self.name, format, format_of("", raw))
        self.doubt: Optional[str] = None
        if self.format in COMPLEX and not (format or iq or real_part):
            self.format = COMPLEX[self.format]
            self.doubt = (f"'{self.name}' is named like complex samples; --real-part takes their "
                          "real part")
        with contextlib.ExitStack() as stack:
            try:
                self.layout, self._pieces = self._open(stack, format is not None, real_part)
            except FileError:
                raise
            except ValueError as error:
                raise ValueError(f"'{self.name}': {error}") from None
            real_part |= audio and self.format in ("wav", "sigmf")
            self.is_complex = iq and self.layout.is_complex and not real_part
            self.is_stereo = self.format == "wav" and self.layout.channels == 2
            self._read_head()
            if self.layout.channels > 1 and not (real_part or self.is_complex or self.is_mono()):
                raise ValueError(f"'{self.name}': it has {self.layout.channels} values for each "
                                 "sample, so it is complex (I/Q) or has several channels; "
                                 f"{'--audio' if iq else '--real-part'} takes the first")
            self._examine(iq)
            if check and self.doubt:
                raise ValueError(f"{self.doubt} (--no-type-check reads it as {self.format})")
            self.scale = _checked_scale(scale, self.layout.full_scale if iq else self.layout.unit)
            self.rate = self.layout.rate
            self._stack = stack.pop_all()

    def _open(self, stack: contextlib.ExitStack, is_stated: bool,
              real_part: bool) -> tuple[Layout, Iterator[bytes]]:
        if self.format == "sigmf":
            return sigmf.open_recording(self.name, stack)
        file = stack.enter_context(open_input(self.name))
        magic = file.read(wav.MAGIC_SIZE)
        if wav.is_wav(magic) and (self.format == "wav" or not is_stated):
            self.format, self.doubt = "wav", None
            return wav.open_recording(magic, file)
        if self.format == "wav":
            other = sniff.container(magic + file.read(sniff.HEAD_SIZE))
            raise ValueError(f"not a WAV file, but {other}" if other else
                             "not a WAV file; for raw samples, give their type with --format")
        is_complex = real_part or self.format in COMPLEX
        return (Layout(dtype_of(self.format), 1 + is_complex, is_complex=is_complex),
                itertools.chain([magic], pieces(file)))

    def _arriving(self) -> Iterator[bytes]:
        """The bytes not yet read. An early end is noted, to be raised after the last sample."""
        try:
            while (piece := next(self._pieces, None)) is not None:
                yield piece
        except CutShort as error:
            self._cut = f"'{self.name}' {error}"

    def _read_head(self) -> None:
        self._head, self._cut = b"", ""
        for piece in self._arriving():
            self._head += piece
            if len(self._head) >= sniff.HEAD_SIZE:
                break

    def is_mono(self) -> bool:
        """Whether a WAV file of two channels begins with the same signal in both."""
        if not self.is_stereo:
            return False
        head = self._head[:len(self._head) - len(self._head) % self.layout.step]
        left, right = self.layout.values(head, True).reshape(-1, 2).T
        with np.errstate(all="ignore"):
            return bool(len(left) and np.std(left - right) < _CHANNELS_APART * np.std(left))

    def _examine(self, iq: bool) -> None:
        head = self._head[:sniff.HEAD_SIZE]
        if self.format == "wav":
            return
        other = sniff.container(head, suffix(self.name))
        if not (other or self.doubt or self.format == "sigmf"):
            other = sniff.other_type(head, self.format, self.layout.dtype, self.layout.is_complex,
                                     iq)
        if other:
            self.doubt = f"'{self.name}' was read as {self.format}, but looks like {other}"

    def _samples(self, data: bytes) -> Array:
        values = self.layout.values(data, self.is_complex)
        with np.errstate(all="ignore"):
            values = values if self.scale == 1 else values / np.float32(self.scale)
        return values.view(np.complex64) if self.is_complex else values

    def peek(self) -> Array:
        """The first few thousand samples, which `blocks` will give too."""
        size = min(len(self._head), sniff.HEAD_SIZE)
        return self._samples(self._head[:size - size % self.layout.step])

    def blocks(self, multiple: int = 1) -> Iterator[Array]:
        """Yields samples as they arrive, in whole multiples; what is left over comes last."""
        step = self.layout.step
        waiting, size = [], 0
        for piece in itertools.chain([self._head], self._arriving()):
            waiting.append(piece)
            size += len(piece)
            if size >= multiple * step:
                data = b"".join(waiting)
                size %= multiple * step
                waiting = [data[len(data) - size:]] if size else []
                yield self._samples(data[:len(data) - size])
        if size >= step:
            yield self._samples(b"".join(waiting)[:size - size % step])
        if self._cut or size % step:
            raise CutShort(self._cut or
                           f"'{self.name}' ends within a sample: {size % step} of {step} bytes")

    def __exit__(self, *_: object) -> None:
        self._stack.close()


class Writer(contextlib.AbstractContextManager["Writer"]):
    """Writes samples to a file that takes its name when the `with` block ends without an error.

    They are complex with `iq`, or if `format` is a complex one; 1 is then the integers' whole range
    by default. WAV and SigMF hold float32, or int16 with `pcm`. Integers are rounded; `clipped`
    counts the values out of range.
    """

    def __init__(self, path: Path, format: Optional[str] = None, *, scale: Optional[float] = None,
                 rate: Optional[float] = None, iq: bool = False, pcm: bool = False) -> None:
        name = os.fsdecode(path)
        self.format = format_of(name, format, "cf32" if iq else "float32")
        iq = iq or format in COMPLEX
        if self.format == "wav" and rate is None:
            rate = _DEFAULT_WAV_RATE
        has_header = self.format in ("wav", "sigmf")
        dtype = dtype_of(("int16" if pcm else "float32") if has_header else self.format)
        self.layout = layout = Layout(dtype, 1 + iq, rate, iq)
        highest = (2**32 - 1) // layout.step if self.format == "wav" else math.inf
        if rate is not None and not 1 <= rate < highest:
            raise ValueError(f"a {self.format} file cannot have the sample rate {rate}")
        self.scale = _checked_scale(scale, layout.full_scale if iq else layout.unit)
        self.count = self.clipped = 0
        with contextlib.ExitStack() as stack:
            if self.format == "sigmf":
                if suffix(name) == sigmf.ARCHIVE:
                    raise ValueError(f"'{name}' names a SigMF archive; write NAME{sigmf.DATA}")
                meta, name = sigmf.paths(name)
                self._meta = stack.enter_context(Output(meta))
                self._meta.write(sigmf.meta(layout))
            self._output = stack.enter_context(Output(name))
            self._output.write(self._header(None))
            stack.callback(self._complete)
            self._stack = stack.pop_all()

    def _header(self, count: Optional[int]) -> bytes:
        return wav.header(self.layout, count) if self.format == "wav" else b""

    def _complete(self) -> None:
        """Makes the header true. After a write that failed, it cuts back to a whole sample."""
        start, step = len(self._header(None)), self.layout.step
        self.count = (self._output.size - start) // step
        if not self._output.file.closed:
            self._output.amend(self._header(self.count), start + self.count * step)

    def commit(self) -> None:
        """Makes what has been written a whole file under its name. More can follow."""
        self._complete()
        if self.format == "sigmf":
            self._meta.commit()
        self._output.commit()

    def write(self, samples: npt.ArrayLike) -> None:
        layout, values = self.layout, np.ravel(samples)
        if values.dtype.kind not in "fi" + "c" * layout.is_complex:
            raise TypeError(f"samples must be signed real numbers, not {values.dtype}")
        self.count += len(values)
        if layout.is_complex:
            values = np.ascontiguousarray(values, np.result_type(values, np.complex64))
            values = values.view(values.real.dtype)
        if self.scale != 1:
            values = values * float(self.scale)
        if layout.is_integer:
            top = layout.full_scale - 1
            values = np.rint(np.nan_to_num(values))
            self.clipped += int(np.count_nonzero(np.abs(values) > top))
            values = np.clip(values, -top, top) + layout.zero
        try:
            self._output.write(np.ascontiguousarray(values, layout.dtype).data)
        except FileError:
            with contextlib.suppress(OSError):
                self._complete()
            raise

    def discard(self) -> None:
        """Closes the file, which stays only if it was committed."""
        self._output.discard()
        if self.format == "sigmf":
            self._meta.discard()

    def __exit__(self, *exception: object) -> None:
        self._stack.__exit__(*exception)  # type: ignore[arg-type]


def open_waveform(path: Path, format: Optional[str], audio: bool, check: bool = True) -> Reader:
    """A recording of I/Q samples, or of real audio, of which the first channel is read."""
    if audio and format_of(os.fsdecode(path), format) in COMPLEX:
        raise ValueError(f"'{os.fsdecode(path)}' holds I/Q samples, not real audio")
    return Reader(path, format, iq=True, audio=audio, check=check,
                  raw="float32" if audio else "cf32")


def check_waveform(path: Path, format: Optional[str], audio: bool,
                   rate: Optional[float] = None) -> str:
    """The format in which a waveform would be written. Raises if that cannot hold it."""
    name = os.fsdecode(path)
    format = format_of(name, format, "float32" if audio else "cf32")
    if format not in ("wav", "sigmf") and audio == (format in COMPLEX):
        raise ValueError(f"'{name}' would be {format}, which cannot hold "
                         + ("real audio" if audio else "I/Q samples"))
    if rate and not rate >= 1:
        raise ValueError(f"a {format} file cannot have the sample rate {rate}")
    return format


def create_waveform(path: Path, format: Optional[str], rate: Optional[float], audio: bool,
                    pcm: bool) -> Writer:
    """The same to write. 1 is the integers' whole range."""
    writer = Writer(path, check_waveform(path, format, audio, rate), rate=rate, iq=not audio,
                    pcm=pcm)
    writer.scale = writer.layout.full_scale
    return writer


def read(path: Path, format: Optional[str] = None, *, scale: Optional[float] = None,
         real_part: bool = False, check: bool = True, iq: bool = False,
         raw: str = "float32") -> Array:
    """A whole file; see Reader."""
    with Reader(path, format, scale=scale, real_part=real_part, check=check, iq=iq,
                raw=raw) as reader:
        return np.concatenate([reader.peek()[:0], *reader.blocks()])


def write(path: Path, samples: npt.ArrayLike, format: Optional[str] = None, *,
          scale: Optional[float] = None, rate: Optional[float] = None, pcm: bool = False) -> int:
    """Writes a whole file, real or complex, and returns how many values clipped; see Writer."""
    with Writer(path, format, scale=scale, rate=rate, iq=bool(np.iscomplexobj(samples)),
                pcm=pcm) as writer:
        writer.write(samples)
    return writer.clipped
