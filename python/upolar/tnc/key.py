# SPDX-License-Identifier: GPL-3.0-or-later
"""The station's side of the key, which a guard holds for it."""

import contextlib
import select
import subprocess
import sys
from typing import Callable, Optional

from . import guard

_PARTING = 5.0  # seconds that the station waits for its guard as it ends


class Key:
    """The key is never down for more than `limit` seconds at a time.

    Keyings that have all failed for `patience` seconds raise OSError.
    """

    def __init__(self, host: str, port: int, ptt: str, limit: float, patience: float,
                 say: Callable[[str], None]) -> None:
        with contextlib.closing(guard.Rig(host, port)) as rig:
            try:
                rig.set(0)
            except OSError as error:
                raise OSError(f"{rig.name} did not release the radio: "
                              f"{guard.cause_of(error)}") from None
        self._say = say
        self._command = [sys.executable, "-I", guard.__file__, host, str(port), ptt, str(limit),
                         str(patience)]
        self._guard = self._start_guard()

    def _start_guard(self) -> "subprocess.Popen[bytes]":
        return subprocess.Popen(self._command, bufsize=0, stdin=subprocess.PIPE,
                                stdout=subprocess.PIPE, stderr=sys.stderr, start_new_session=True)

    def set(self, down: bool) -> None:
        """It does not wait. `answer` tells how a keying went."""
        assert self._guard.stdin
        with contextlib.suppress(BrokenPipeError):
            self._guard.stdin.write(guard.DOWN if down else guard.UP)

    def answer(self, wait: float = 0) -> Optional[bool]:
        """Whether the radio was keyed, or None if there is no news within `wait` seconds."""
        assert self._guard.stdout
        if not select.select([self._guard.stdout], [], [], wait)[0]:
            return None
        word, _, cause = self._guard.stdout.readline().decode().strip().partition(" ")
        if word not in (guard.KEYED, guard.FAILED):
            if not word:
                self._guard.wait()
            raise OSError(cause or "the process that guards the key has ended")
        return word == guard.KEYED

    def close(self) -> None:
        if self._guard.poll() is not None:  # it was killed, so another takes over
            self._guard.communicate()
            self._guard = self._start_guard()
            self.set(False)
        try:
            self._guard.communicate(timeout=_PARTING)
        except subprocess.TimeoutExpired:
            self._say(f"the key may be down; process {self._guard.pid} goes on releasing it")
