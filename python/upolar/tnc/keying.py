# SPDX-License-Identifier: GPL-3.0-or-later
"""When the key goes down and up."""

import time
from typing import Callable, Optional

from .key import Key

_USUAL_KEYING = 0.01  # seconds that are waited for at once, before the samples go on


class Keying:
    """Works the `key`, and tells whoever else may key the radio."""

    def __init__(self, key: Optional[Key], tail: float, tell: Callable[[bool], None]) -> None:
        self._key, self._tail, self._tell = key, tail, tell
        self._release_at: Optional[float] = None
        self.is_down = False

    def _set(self, down: bool) -> None:
        self.is_down, self._release_at = down, None
        if self._key:
            self._key.set(down)
        self._tell(down)

    def press(self) -> None:
        """The guard times each burst from its own keying, so a tail is cut short."""
        if self.is_down:
            self._set(False)
        self._set(True)

    def release_after(self, seconds: float) -> None:
        """The tail is added."""
        self._release_at = time.monotonic() + seconds + self._tail

    def poll(self, is_awaited: bool) -> Optional[bool]:
        """Gives the radio's answer to `press`, once: whether it is keyed."""
        if self._release_at is not None and time.monotonic() >= self._release_at:
            self._set(False)
        answer = self._key.answer(_USUAL_KEYING * is_awaited) if self._key else None
        if answer is False:
            self.is_down = False
            self._tell(False)
        return answer
