# SPDX-License-Identifier: GPL-3.0-or-later
"""Holds a block's keying back until the samples that it belongs to reach the end of the chain."""

import collections
import threading
import time
from typing import Any, Callable, Optional

from . import _load_blocks

_POLL = 0.004  # seconds
_STUCK = 0.5  # seconds without progress, after which a chain that is stopping counts as stopped
_JITTER = 0.3  # of a piece's length, for a sink that runs in real time
_MARGIN = 0.02  # seconds, on the safe side, of a change that is reckoned by the clock


class _Sink:
    """A sink takes many samples at once, and shows that only when it has played them."""

    def __init__(self) -> None:
        self.taken = self.piece = self.interval = 0.0
        self._moved_at = time.monotonic()

    def age(self) -> float:
        return time.monotonic() - self._moved_at

    def follow(self, taken: float) -> None:
        if taken > self.taken:
            self.taken, self.piece, self.interval = taken, taken - self.taken, self.age()
            self._moved_at = time.monotonic()


class KeyTimer:
    """Keying comes before its sample at the first sink, and a release after its own at the last.

    Without a `rate`, either may be a buffer's length from it.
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

    def _is_due(self, first: _Sink, last: _Sink) -> bool:
        offset, down = self._changes[0]
        if not self._rate:
            return down or last.taken >= offset
        if down:
            return first.taken + (first.age() + _MARGIN) * self._rate >= offset
        # Only a sink that has kept time can be trusted to be playing its next piece.
        keeps_time = abs(last.interval * self._rate - last.piece) < _JITTER * last.piece
        playing = min(last.age() * self._rate, last.piece) - _MARGIN * self._rate
        return last.taken + max(playing, 0) * keeps_time >= offset

    def _follow(self) -> None:
        first, last = _Sink(), _Sink()
        while True:
            played = _load_blocks()._items_played(self._block.gateway)
            for sink, taken in zip((first, last), played):
                sink.follow(taken)
            with self._lock:
                while self._changes and self._is_due(first, last):
                    self._set(self._changes.popleft()[1])
                if not self._changes or self._is_stopping and last.age() > _STUCK:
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
