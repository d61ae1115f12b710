# SPDX-License-Identifier: GPL-3.0-or-later
"""SoapySDR's streams. gr-soapy cannot pause one, which a half-duplex radio needs.

They come from the very library that gr-soapy has loaded, through its C interface. That library
opens a device only once, so gr-soapy's blocks still serve for the settings.
"""

import ctypes
import functools
import time
import weakref
from ctypes import byref, c_bool, c_char_p, c_int, c_long, c_longlong, c_size_t, c_void_p
from typing import Any

import numpy as np
from numpy.typing import NDArray

TX, RX = 0, 1
STALL = 5.0  # seconds without a sample, after which a device counts as dead
_END_BURST = 2
_TIMEOUT, _OVERFLOW, _UNDERFLOW = -1, -4, -7
_WAIT = 200_000  # microseconds, in one call
_USUAL_MTU = 1024  # for a driver that states none

_ON_STREAM = c_void_p, c_void_p
_FUNCTIONS: dict[str, tuple[Any, ...]] = {  # the result, and then the arguments
    "SoapySDR_getABIVersion": (c_char_p,),
    "SoapySDR_errToStr": (c_char_p, c_int),
    "SoapySDRDevice_lastError": (c_char_p,),
    "SoapySDRDevice_makeStrArgs": (c_void_p, c_char_p),
    "SoapySDRDevice_unmake": (c_int, c_void_p),
    "SoapySDRDevice_getFullDuplex": (c_bool, c_void_p, c_int, c_size_t),
    "SoapySDRDevice_setupStream": (c_void_p, c_void_p, c_int, c_char_p, c_void_p, c_size_t,
                                   c_void_p),
    "SoapySDRDevice_closeStream": (c_int, *_ON_STREAM),
    "SoapySDRDevice_getStreamMTU": (c_size_t, *_ON_STREAM),
    "SoapySDRDevice_activateStream": (c_int, *_ON_STREAM, c_int, c_longlong, c_size_t),
    "SoapySDRDevice_deactivateStream": (c_int, *_ON_STREAM, c_int, c_longlong),
    "SoapySDRDevice_readStream": (c_int, *_ON_STREAM, c_void_p, c_size_t, c_void_p, c_void_p,
                                  c_long),
    "SoapySDRDevice_writeStream": (c_int, *_ON_STREAM, c_void_p, c_size_t, c_void_p, c_longlong,
                                   c_long),
}


@functools.cache
def _library() -> ctypes.CDLL:
    from gnuradio.soapy import soapy_python
    library = ctypes.CDLL(soapy_python.__file__)
    for name, (result, *arguments) in _FUNCTIONS.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    if not (version := library.SoapySDR_getABIVersion().decode()).startswith("0.8"):
        raise OSError(f"radios need SoapySDR 0.8, and GNU Radio was built with {version}")
    return library


def _last_error() -> str:
    return str(_library().SoapySDRDevice_lastError().decode(errors="replace"))


class Device:
    def __init__(self, name: str) -> None:
        self.name = name
        self.handle: int = _library().SoapySDRDevice_makeStrArgs(name.encode())
        if not self.handle:
            raise OSError(f"cannot open the radio {name!r}: {_last_error()}")
        weakref.finalize(self, _library().SoapySDRDevice_unmake, self.handle)
        self.is_full_duplex: bool = _library().SoapySDRDevice_getFullDuplex(self.handle, TX, 0)


class Stream:
    """One direction of a device. It is switched on by the first read or write."""

    def __init__(self, device: Device, direction: int, rate: float) -> None:
        self._device, self.rate, self.is_on = device, rate, False
        self._verb = "send" if direction == TX else "receive"
        self._handle = _library().SoapySDRDevice_setupStream(
            device.handle, direction, b"CF32", byref(c_size_t(0)), 1, None)
        if not self._handle:
            raise OSError(f"the radio {device.name!r} cannot {self._verb}: {_last_error()}")
        self._close = weakref.finalize(self, _close, device, self._handle)
        self.mtu: int = self._call("getStreamMTU") or _USUAL_MTU
        self.overflows = self._written = 0

    def _call(self, name: str, *arguments: Any) -> int:
        function = getattr(_library(), "SoapySDRDevice_" + name)
        return int(function(self._device.handle, self._handle, *arguments))

    def _check(self, status: int) -> int:
        if status < 0:
            raise OSError(f"the radio {self._device.name!r} cannot {self._verb}: "
                          f"{_last_error() or _library().SoapySDR_errToStr(status).decode()}")
        return status

    def _transfer(self, name: str, samples: NDArray[Any], flags: int, clock: Any) -> int:
        if not self.is_on:
            self._check(self._call("activateStream", 0, 0, 0))
            self.is_on = True
        deadline = time.monotonic() + STALL
        while time.monotonic() < deadline:
            count = self._call(name, byref(c_void_p(samples.ctypes.data)), len(samples),
                               byref(c_int(flags)), clock, _WAIT)
            self.overflows += count == _OVERFLOW
            if count not in (0, _TIMEOUT, _OVERFLOW, _UNDERFLOW):
                return self._check(count)
        raise OSError(f"the radio has {'taken' if self._verb == 'send' else 'given'} no samples "
                      f"for {STALL:g} s")

    # If a call that spans two of its buffers times out, SoapyHackRF loses or repeats the first
    # part. So none does.
    def read(self) -> NDArray[np.complex64]:
        samples = np.empty(self.mtu, np.complex64)
        return samples[:self._transfer("readStream", samples, 0, byref(c_longlong()))]

    def write(self, samples: NDArray[Any], ends_burst: bool = False) -> None:
        samples = np.ascontiguousarray(samples, np.complex64)
        while len(samples):
            piece = samples[:self.mtu - self._written % self.mtu]
            flags = _END_BURST if ends_burst and len(piece) == len(samples) else 0
            count = self._transfer("writeStream", piece, flags, 0)
            self._written += count
            samples = samples[count:]

    def switch_off(self) -> None:
        if self.is_on:
            self._call("deactivateStream", 0, 0)
        self.is_on = False

    def close(self) -> None:
        self.is_on = False
        self._close()


def _close(device: Device, stream: int) -> None:
    _library().SoapySDRDevice_deactivateStream(device.handle, stream, 0, 0)
    _library().SoapySDRDevice_closeStream(device.handle, stream)
