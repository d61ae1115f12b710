# SPDX-License-Identifier: GPL-3.0-or-later
"""The process that holds a radio's key, through Hamlib's rigctld.

It lets go when the station's end of their pipe closes, which the system does however the station
dies, and when the key has been down too long. It runs this file as a script, so this imports only
the standard library.
"""

import contextlib
import math
import os
import select
import signal
import socket
import sys
import time
from typing import Callable, Optional

DOWN, UP = b"1", b"0"  # the station's orders
KEYED, FAILED, FATAL = "keyed", "failed", "fatal"  # the first words of the guard's lines
PTT = {"default": 1, "mic": 2, "data": 3}  # Hamlib's ways to key

_TIMEOUT = 3.0  # seconds; rigctld itself retries a slow radio
_SLOWEST_KEYING = 15.0
_USUAL_CACHE = 0.5  # seconds for which rigctld answers from memory after the key was set
_CACHE_MARGIN = 0.1
_UNSUPPORTED = ("RPRT -4", "RPRT -11")
_FIRST_PATIENCE = 20.0  # seconds of failures that end a station which has never keyed
_LEAST_REFUSALS = 3
_REMIND_EVERY = 10.0
_ORPHAN_PATIENCE = 600.0  # seconds for which the guard outlives both the station and rigctld


class Rig:
    def __init__(self, host: str, port: int) -> None:
        self.name = f"rigctld at {host}:{port}"
        self.cache = _USUAL_CACHE
        self._address, self._vfo = (host, port), ""
        self._connection: Optional[socket.socket] = None

    def _ask(self, command: str, timeout: float = _TIMEOUT) -> str:
        assert self._connection
        try:
            self._connection.settimeout(timeout)
            self._connection.sendall(command.encode() + b"\n")
            with self._connection.makefile("rb") as replies:
                if reply := replies.readline(80):
                    return reply.decode("ascii", "replace").strip()
            raise ConnectionResetError("it closed the connection")
        except OSError:
            self.close()
            raise

    def connect(self) -> None:
        """Does so anew if rigctld has closed the connection, or said more than it was asked."""
        if self._connection and not select.select([self._connection], [], [], 0)[0]:
            return
        self.close()
        self._connection = socket.create_connection(self._address, _TIMEOUT)
        self._vfo = " currVFO" if self._ask("\\chk_vfo") in ("1", "CHKVFO 1") else ""
        # A Hamlib too old to know this command, and to have a cache, may not answer at all.
        try:
            cache = self._ask("\\get_cache")
        except socket.timeout:
            self._connection = socket.create_connection(self._address, _TIMEOUT)
        else:
            self.cache = int(cache) / 1000 if cache.isdecimal() else _USUAL_CACHE

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    def set(self, ptt: int) -> None:
        self.connect()
        reply = self._ask(f"T{self._vfo} {ptt}", _SLOWEST_KEYING if ptt else _TIMEOUT)
        if reply != "RPRT 0":
            raise OSError(f"it answered {reply!r}")

    def is_down(self) -> Optional[bool]:
        """None if the radio cannot tell. It is rigctld's guess until `cache` after a `set`."""
        self.connect()
        reply = self._ask(f"t{self._vfo}")
        if reply.isdecimal() or reply in _UNSUPPORTED:
            return reply != "0" if reply.isdecimal() else None
        raise OSError(f"it answered {reply!r}")


def cause_of(error: OSError) -> str:
    return error.strerror or str(error)


def _write(descriptor: int, line: str) -> None:
    with contextlib.suppress(OSError):
        os.write(descriptor, f"{line}\n".encode())


def _warn(message: str) -> None:
    _write(2, ("\r\x1b[K" if os.isatty(2) else "") + f"upolar: {message}")


class Guard:
    """At most one step waits for its time. An order from the station takes its place."""

    def __init__(self, rig: Rig, ptt: int, limit: float, patience: float) -> None:
        self._rig, self._ptt, self._limit, self._patience = rig, ptt, limit, patience
        self._step: Optional[Callable[[], None]] = None
        self._step_at = self._deadline = math.inf
        self._may_be_down = self._has_keyed = self._is_disobeyed = self._was_overdue = False
        self._failures: list[float] = []  # the times of the keyings in a row that failed
        self._refusal = ""  # of the last release
        self._reminded_at: Optional[float] = None
        self._reached_at = time.monotonic()

    def _later(self, step: Optional[Callable[[], None]], delay: Optional[float] = None) -> None:
        """By default, when rigctld's cache has expired."""
        delay = self._rig.cache + _CACHE_MARGIN if delay is None else delay
        self._step, self._step_at = step, time.monotonic() + delay if step else math.inf

    def _give_up_if_hopeless(self, cause: str, tries: int) -> None:
        patience = self._patience if self._has_keyed else min(self._patience, _FIRST_PATIENCE)
        if len(self._failures) >= tries and time.monotonic() > self._failures[0] + patience:
            _write(1, f"{FATAL} {self._rig.name} did not key the radio for {patience:g} s: {cause}")

    def _fail(self, cause: str) -> None:
        self._failures.append(time.monotonic())
        _warn(f"{self._rig.name} did not key the radio, so a burst is lost: {cause}")
        self._give_up_if_hopeless(cause, _LEAST_REFUSALS)

    def _press(self) -> None:
        try:
            self._rig.connect()
            self._may_be_down = True
            self._rig.set(self._ptt)
        except OSError as error:
            self._fail(cause_of(error))
            _write(1, FAILED)
            return self._release()
        _write(1, KEYED)
        self._deadline = time.monotonic() + self._limit
        self._later(self._confirm_press)

    def _confirm_press(self) -> None:
        with contextlib.suppress(OSError):  # many a radio is deaf to its cable while it sends
            self._is_disobeyed = self._rig.is_down() is False
            if self._is_disobeyed:
                self._fail("it said yes, but the key reads as up")

    def _end_burst(self) -> None:
        if self._deadline < math.inf and not self._is_disobeyed:
            self._has_keyed, self._failures = True, []
        self._deadline, self._may_be_down = math.inf, True
        self._release()

    def _release(self) -> None:
        """After a failed keying, this also finds out whether rigctld is still there."""
        self._refusal = ""
        try:
            self._rig.connect()
        except OSError as error:
            self._refusal = cause_of(error)
            self._give_up_if_hopeless(self._refusal, 1)
        else:
            self._reached_at = time.monotonic()
            try:
                self._rig.set(0)
            except OSError as error:
                self._refusal = cause_of(error)
        self._later(self._confirm_release)

    def _confirm_release(self) -> None:
        try:
            down = self._rig.is_down()
        except OSError as error:
            down, self._refusal = True, self._refusal or cause_of(error)
        if down or down is None and self._refusal:
            self._remind()
            return self._release()
        if self._was_overdue:
            _warn(f"the key was down for {self._limit:.1f} s, and has been released")
        elif self._reminded_at is not None:
            _warn("the key has been released")
        self._may_be_down, self._was_overdue, self._reminded_at = False, False, None

    def _remind(self) -> None:
        now = time.monotonic()
        if self._may_be_down and (self._reminded_at is None
                                  or now > self._reminded_at + _REMIND_EVERY):
            self._reminded_at = now
            _warn(f"the radio may still be sending, as {self._rig.name} did not release it: "
                  f"{self._refusal or 'it said yes, but the key reads as down'}; trying on")

    def _take_step(self) -> None:
        step = self._step
        self._later(None)
        if time.monotonic() >= self._deadline:
            self._was_overdue = True
            self._end_burst()
        elif step:
            step()

    def run(self) -> None:
        while True:
            wait = max(min(self._step_at, self._deadline) - time.monotonic(), 0)
            if not select.select([0], [], [], None if wait == math.inf else wait)[0]:
                self._take_step()
            elif (order := os.read(0, 1)) == DOWN:
                self._press()
            elif order or self._deadline < math.inf:
                self._end_burst()
            else:
                break
        self._reached_at = time.monotonic()
        while self._may_be_down and self._step:
            if time.monotonic() > self._reached_at + _ORPHAN_PATIENCE:
                return _warn(f"check that the radio is not sending: {self._rig.name} has gone")
            time.sleep(max(self._step_at - time.monotonic(), 0))
            self._take_step()


def main(host: str, port: str, ptt: str, limit: str, patience: str) -> None:
    # A signal meant for the station leaves the guard to see the pipe close.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT):
        signal.signal(number, signal.SIG_IGN)
    Guard(Rig(host, int(port)), PTT[ptt], float(limit), float(patience)).run()


if __name__ == "__main__":
    main(*sys.argv[1:])
