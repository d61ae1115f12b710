# SPDX-License-Identifier: GPL-3.0-or-later
"""Aids for setting a station up: the list of cards, a meter, a tone and a test of the key."""

import contextlib
import time
from typing import Optional

import numpy as np

from ..text import printable
from . import alsa, guard
from .device import Device
from .display import Display
from .key import Key
from .meter import Level, Meter

_METER_SPAN = 1.0  # seconds
_RAMP = 0.005  # seconds at each end of the tone, against clicks
_KEYING_WAIT = 60.0  # seconds; the guard answers long before
_SETTLING = 0.5  # seconds after rigctld's cache has expired


def list_sound_cards() -> None:
    cards = alsa.cards()
    for name, description, only in cards:
        print(printable(f"{name:<32} {description}" + f" ({only.lower()} only)" * bool(only)))
    if not cards:
        print("ALSA knows of no sound card")


def show_level(device: Device, seconds: float) -> bool:
    """A line for each second. Returns whether the last one had no warning."""
    meter, count = Meter(device.rate, min(_METER_SPAN, seconds)), 0
    last: Optional[Level] = None
    with contextlib.suppress(EOFError):
        while count < seconds * device.rate:
            heard = device.read()
            device.write(np.zeros_like(heard), None)
            count += len(heard)
            if level := meter.add(heard):
                print("; ".join(filter(None, [str(level), level.warning()])), flush=True)
                last = level
    if last is None:
        raise OSError("the samples ended before a level was measured")
    return not last.warning()


def _press(key: Key) -> None:
    key.set(True)
    if not key.answer(_KEYING_WAIT):
        raise OSError("the radio could not be keyed")


def send_tone(device: Device, key: Optional[Key], frequency: float, level: float, seconds: float,
              tail: float) -> None:
    """Its amplitude is `level`, which is about as high as the bursts' peaks."""
    if frequency >= device.rate / 2:
        raise ValueError(f"a tone of {frequency:g} Hz needs a --sample-rate above twice that")
    if key:
        _press(key)
    done, length = 0, round(seconds * device.rate)
    with contextlib.suppress(EOFError):
        while done < length or device.backlog():
            index = done + np.arange(len(heard := device.read()))
            envelope = np.clip(np.minimum(index, length - index) / (_RAMP * device.rate), 0, 1)
            tone = level * envelope * np.exp(2j * np.pi * frequency / device.rate * index)
            device.write((tone.real if device.is_audio else tone).astype(heard.dtype),
                         max(length - done - len(heard), 0) if done < length else None)
            done += len(heard)
    if done < length:
        raise OSError(f"the samples ended {done / device.rate:.1f} s into the tone")
    time.sleep(tail if key else 0)


def try_key(key: Key, rig: guard.Rig, display: Display) -> bool:
    """Keys the radio without sound, and releases it. Returns whether it did not disobey."""
    def reads_as(down: bool) -> bool:
        time.sleep(rig.cache + _SETTLING)
        state = rig.is_down()
        display.say(f"{'keyed' if down else 'released'}: " + (
            "the radio cannot tell whether it obeyed, so look at it" if state is None else
            f"the key reads as {'down' if state else 'up'}"))
        return state in (None, down)
    rig.connect()
    _press(key)
    try:
        went_down = reads_as(True)
    finally:
        key.set(False)
    return reads_as(False) and went_down
