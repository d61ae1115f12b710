# SPDX-License-Identifier: GPL-3.0-or-later
"""Holds a block's keying back until the samples that it belongs to reach the end of the chain."""

import collections
import threading
import time
from typing import Any, Callable, Optional

from . import _load_blocks

_POLL = 0.004  # seconds
_STUCK = 0.5  # seconds without progress, after which a chain that is stopping counts as stopped


class KeyTimer:
    """With a `rate`, keying comes just before its sample. Without, it may come a buffer early.

    A release always comes after its sample has been taken by every sink.
    """

    def __init__(self, block: Any, rate: Optional[float], key: Callable[[bool], None]) -> None:
        self._block, self._rate, self._key = block, rate, key
        self._changes: collections.deque[tuple[int, bool]] = collections.deque()
        self._lock = threading.Lock()
        self._thread: Optional[threading.Thread] = None
        self._is_down = self._is_stopping = False

    def change_at(self, offset: int, down: bool) -> None:
        with self._lock:
            if down and self._changes and self._changes[-1][0] >= offset:
                self._changes.pop()  # the last burst's tail reaches this burst
                return
            self._changes.append((offset, down))
            if self._thread is None:
                self._thread = threading.Thread(target=self._follow, daemon=True)
                self._thread.start()

    def _is_due(self, first: float, last: float, since: float) -> bool:
        """A sink takes many samples at once, and then plays them. `since` is for how long."""
        offset, down = self._changes[0]
        if not down:
            return last >= offset
        return not self._rate or first + (since + 2 * _POLL) * self._rate >= offset

    def _follow(self) -> None:
        first = last = 0.0
        first_moved = last_moved = time.monotonic()
        while True:
            lead, lag = _load_blocks()._items_played(self._block.gateway)
            now = time.monotonic()
            if lead > first:
                first, first_moved = lead, now
            if lag > last:
                last, last_moved = lag, now
            with self._lock:
                while self._changes and self._is_due(first, last, now - first_moved):
                    self._set(self._changes.popleft()[1])
                if not self._changes or self._is_stopping and now > last_moved + _STUCK:
                    self._thread = None
                    return
            time.sleep(_POLL)

    def _set(self, down: bool) -> None:
        if down != self._is_down:
            self._key(down)
        self._is_down = down

    def stop(self) -> None:
        """Lets the chain play what it has, if it still runs, and then releases the key."""
        self._is_stopping = True
        if thread := self._thread:
            thread.join()
        self._changes.clear()
        self._set(False)
        self._is_stopping = False
