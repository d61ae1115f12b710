# SPDX-License-Identifier: GPL-3.0-or-later
"""What GNU Radio's audio blocks do not tell: which cards there are, and which rates they have."""

import contextlib
import ctypes
import functools
from ctypes import byref, c_char_p, c_void_p
from typing import Iterable, Optional

PLAYBACK, CAPTURE = 0, 1
_NONBLOCK = 1


@functools.cache
def _library() -> Optional[ctypes.CDLL]:
    try:
        library = ctypes.CDLL("libasound.so.2")
    except OSError:
        return None
    library.snd_device_name_get_hint.restype = c_void_p
    library.snd_strerror.restype = c_char_p
    return library


def _hint(alsa: ctypes.CDLL, hint: int, key: bytes) -> str:
    if not (address := alsa.snd_device_name_get_hint(c_void_p(hint), key)):
        return ""
    text = ctypes.string_at(address).decode(errors="replace")
    ctypes.CDLL(None).free(c_void_p(address))
    return ", ".join(text.splitlines())


def cards() -> list[tuple[str, str, str]]:
    """Each card's name, its description, and "Input" or "Output" if it is only that."""
    alsa, hints = _library(), ctypes.POINTER(c_void_p)()
    if alsa is None:
        raise OSError("sound cards can be listed only through ALSA, which is not installed")
    if (status := alsa.snd_device_name_hint(-1, b"pcm", byref(hints))) < 0:
        raise OSError(f"cannot list the sound cards: {alsa.snd_strerror(status).decode()}")
    found: list[tuple[str, str, str]] = []
    while hint := hints[len(found)]:
        found.append((_hint(alsa, hint, b"NAME"), _hint(alsa, hint, b"DESC"),
                      _hint(alsa, hint, b"IOID")))
    alsa.snd_device_name_free_hint(hints)
    return found


def rates(name: str, direction: int, wanted: Iterable[int]) -> list[int]:
    """Those of the `wanted` that a card has, or ALSA makes for it. Without ALSA, all of them."""
    alsa, card, choices = _library(), c_void_p(), c_void_p()
    if alsa is None:
        return list(wanted)

    def check(status: int) -> None:
        if alsa and status < 0:
            raise OSError(f"cannot open the sound card {name!r} for "
                          f"{'input' if direction == CAPTURE else 'output'}: "
                          f"{alsa.snd_strerror(status).decode()}; see --list-sound-cards")
    with contextlib.ExitStack() as stack:
        check(alsa.snd_pcm_open(byref(card), name.encode(), direction, _NONBLOCK))
        stack.callback(alsa.snd_pcm_close, card)
        check(alsa.snd_pcm_hw_params_malloc(byref(choices)))
        stack.callback(alsa.snd_pcm_hw_params_free, choices)
        check(alsa.snd_pcm_hw_params_any(card, choices))
        found = [rate for rate in wanted
                 if alsa.snd_pcm_hw_params_test_rate(card, choices, rate, 0) == 0]
    return found
