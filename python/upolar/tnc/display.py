# SPDX-License-Identifier: GPL-3.0-or-later
"""What a station shows its operator."""

import math
import sys
import time

from ..link import Status
from ..text import printable

MODULATIONS = {1: "BPSK", 2: "QPSK", 4: "16-QAM", 6: "64-QAM", 8: "256-QAM"}
_SHOW_EVERY = 1.0  # seconds


def decibels(esn0_db: float) -> str:
    return "Es/N0 " + ("-" if math.isnan(esn0_db) else f"{esn0_db:.1f} dB")


def describe(status: Status) -> str:
    rate = f"{status.rate:.2f} {MODULATIONS[status.bits_per_symbol]}" if status.rate else "-"
    return (f"{decibels(status.esn0_db)}, rate {rate}, retries {status.retries}, "
            f"timeouts {status.timeouts}, queued {status.queued}, received {status.received}")


class Display:
    """Messages, and below them the status: rewritten on a terminal, and else a line per change."""

    def __init__(self) -> None:
        self._terminal = sys.stderr.isatty()
        self._line = ""
        self._due = 0.0
        self._said: set[str] = set()

    def _print(self, text: str) -> None:
        print(("\r\x1b[K" if self._terminal else "") + text, end="", file=sys.stderr, flush=True)

    def say(self, message: str) -> None:
        self._print(f"upolar: {printable(message)}\n" + (self._line if self._terminal else ""))

    def say_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self.say(message)

    def show(self, line: str) -> None:
        if time.monotonic() >= self._due and line != self._line:
            self._line = line
            self._due = time.monotonic() + _SHOW_EVERY
            self._print(line + ("" if self._terminal else "\n"))

    def close(self) -> None:
        if self._terminal and self._line:
            print(file=sys.stderr)
