# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst waveform's settings, from the options that users give."""

import math
import numbers
from typing import Any, Optional

from ._core import Receiver, Transmitter, Waveform, default_max_offset, set_audio_centre

__all__ = ["BITS_PER_SYMBOL", "Receiver", "Transmitter", "Waveform", "bits_per_symbol", "settings"]

BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6}
MIN_SPS, MAX_SPS = 2, 100_000
_WHOLE = ("pilot_spacing", "repeats", "sender", "list_size")
_REAL = ("sps", "rolloff", "rate", "amplitude", "peak", "max_offset")


def bits_per_symbol(modulation: str, most: int = 6) -> int:
    known = {name: bits for name, bits in BITS_PER_SYMBOL.items() if bits <= most}
    bits = known.get(str(modulation).strip().lower().replace("-", ""))
    if bits is None:
        raise ValueError(f"the modulation must be one of {', '.join(known)}, not {modulation!r}")
    return bits


def _number(name: str, value: Any) -> Any:
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    number = float(value)
    if name in _WHOLE and not (0 <= number < 2**31 and number.is_integer()):
        raise ValueError(f"{name} must be a whole number from 0 up, not {value!r}")
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, not {value!r}")
    return int(number) if name in _WHOLE else number


def settings(preset: Optional[str] = None, sample_rate: Optional[float] = None, *,
             modulation: Optional[str] = None, audio_centre: float = 0,
             **fields: Optional[float]) -> Waveform:
    """A preset or the defaults, with those of a Waveform's fields changed that are not None.

    With an `audio_centre`, in Hz, the samples are real and the signal lies around it. With a
    `sample_rate`, the default `max_offset` is at least 100 Hz.
    """
    if (preset or audio_centre) and sample_rate is None:
        raise ValueError(f"{'a preset' if preset else 'audio'} needs a sample_rate")
    if (preset or audio_centre or sample_rate) and not _number("sample_rate", sample_rate) > 0:
        raise ValueError(f"the sample rate must be above 0, not {sample_rate!r}")
    if preset and fields.get("sps") is not None:
        raise ValueError("a preset has its own symbol rate: give sample_rate, not sps")
    waveform = Waveform(str(preset).strip().lower(), sample_rate or 0) if preset else Waveform()
    if modulation is not None:
        waveform.bits_per_symbol = bits_per_symbol(modulation)
    for name, value in fields.items():
        if name not in _WHOLE + _REAL:
            raise TypeError(f"the waveform has no setting {name!r}")
        if value is not None:
            setattr(waveform, name, _number(name, value))
    if sample_rate and not preset and fields.get("max_offset") is None:
        waveform.max_offset = default_max_offset(sample_rate / max(waveform.sps, 1))
    if audio_centre and sample_rate:
        set_audio_centre(waveform, sample_rate, _number("audio_centre", audio_centre))
    return waveform
