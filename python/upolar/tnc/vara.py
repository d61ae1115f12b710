# SPDX-License-Identifier: GPL-3.0-or-later
"""The command and data ports that programs written for the VARA modem use.

Only the ports are VARA's. On the air is the link, so both ends need gr-upolar.
"""

import contextlib
import re
import time
from typing import Callable, Optional

from .. import __version__
from ..errors import QueueFull
from ..link import WIDTHS, Event, Link
from .connections import Connection, Listener

_LONGEST_COMMAND = 200  # bytes
_MESSAGE = 500  # bytes of the stream at most, since the peer gets a message only when it is whole
_READ_SIZE = 1 << 14
_MOST_DISCARDED = 1 << 26  # bytes at a time
_MAX_BACKLOG = 1 << 16  # bytes of replies, to a program that does not read them
_REPORT_EVERY = 30.0  # seconds; programs give up after a minute without news
_DATA_LAG = 0.3  # seconds by which data may come after the DISCONNECT that was written later
_LONGEST_DRAIN = 30.0  # seconds for a program to read the last of a call's data
# Settings that change nothing here.
_ACCEPTED = re.compile("(PUBLIC|CHAT) (ON|OFF)|COMPRESSION (OFF|TEXT|FILES)|(P2P|WINLINK) SESSION")
_SWITCH = {"ON": True, "OFF": False}


class _Program:
    """The command port's connection: lines that end in CR."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.call = ""  # as it was spelt
        self.has_hung_up = False  # on the call under way
        self.told: dict[str, str] = {"PTT": "OFF", "BUSY": "OFF", "BUFFER": "0"}
        self.report_at = time.monotonic() + _REPORT_EVERY
        self._line = b""

    def commands(self) -> list[bytes]:
        """An overlong one is cut, and stays overlong."""
        *lines, rest = re.split(b"[\r\n]", self._line + self.connection.read(_READ_SIZE))
        self._line = rest[:_LONGEST_COMMAND + 1]
        return [line for line in lines if line]

    def tell(self, line: str) -> None:
        self.connection.backlog += line.encode() + b"\r"
        self.connection.flush()

    def update(self, name: str, value: str) -> None:
        if self.told[name] != value:
            self.told[name] = value
            self.tell(f"{name} {value}")


class Vara:
    """Serves one program at a time. What it sets lasts until it leaves."""

    def __init__(self, link: Link, host: str, port: int, preset: Optional[str],
                 morse: bool, say: Callable[[str], None]) -> None:
        self._link, self._say = link, say
        self._preset, self._morse = preset, morse
        with contextlib.ExitStack() as stack:
            self._command_port = stack.enter_context(contextlib.closing(
                Listener(host, port, "VARA commands")))
            self._data_port = Listener(host, port + 1, "VARA data")
            stack.pop_all()
        self._program: Optional[_Program] = None
        self._data: Optional[Connection] = None
        self._is_data_left_open = False  # by a program that has left the command port
        self._unsent = b""
        self._dialled = ""
        self._in_call = False  # from CONNECT or CONNECTED until the program hears DISCONNECTED
        self._hang_up_at: Optional[float] = None
        self._ended_at: Optional[float] = None
        self._is_keyed = False
        self._reset()

    def _reset(self) -> None:
        self._link.listen(False)
        self._link.set_morse(self._morse)
        if self._preset in WIDTHS:
            self._link.set_preset(self._preset)

    def close(self) -> None:
        self.set_key(False)
        if self._program and self._in_call:
            self._program.tell("DISCONNECTED")
        commands = self._program.connection if self._program else None
        for part in (commands, self._data, self._command_port, self._data_port):
            if part:
                part.close()

    def _set_call(self, program: _Program, call: str) -> None:
        if call.upper() != self._link.details().call:
            self._link.set_call(call)
        program.call = call

    def _obey(self, program: _Program, words: list[str]) -> None:
        """Raises ValueError for a command that is wrong, or wrong now."""
        name, values = words[0].upper(), words[1:]
        switch = _SWITCH.get(" ".join(values).upper())
        if name == "MYCALL" and values:
            self._set_call(program, values[0])
            if values[1:]:
                self._say(f"only the first call sign is answered, not {' '.join(values[1:])}")
        elif name == "LISTEN" and switch is not None:
            self._link.listen(switch)
        elif name == "CWID" and switch is not None:
            self._link.set_morse(switch or self._morse)
        elif name.startswith("BW") and f"hf-{name[2:]}" in WIDTHS and not values:
            if self._preset not in WIDTHS:
                raise ValueError(f"it needs a --preset of {', '.join(WIDTHS)}")
            self._link.set_preset(f"hf-{name[2:]}")
        elif name == "CONNECT" and len(values) == 2:
            if self._in_call:
                raise ValueError("a call is under way")
            self._set_call(program, values[0])
            self._link.connect(values[1])
            self._in_call, self._dialled = True, values[1]
        elif name == "DISCONNECT" and not values:
            self._hang_up()
            program.has_hung_up = self._in_call
        elif name == "ABORT" and not values:
            self._abort()
        elif not _ACCEPTED.fullmatch(" ".join(words).upper()):
            raise ValueError("there is no such command")

    def _hang_up(self) -> None:
        if self._in_call and self._hang_up_at is None:
            self._hang_up_at = time.monotonic() + _DATA_LAG

    def _abort(self) -> None:
        self._link.abort()
        self._discard()

    def _answer(self, program: _Program, line: bytes) -> None:
        words = line.decode("ascii", "replace").split()
        command = " ".join(words).upper()
        try:
            if len(line) > _LONGEST_COMMAND or not words:
                raise ValueError(f"a command has 1 to {_LONGEST_COMMAND} bytes")
            if command == "VERSION":
                return program.tell(f"VERSION gr-upolar {__version__}")
            self._obey(program, words)
        except ValueError as error:
            self._say(f"the program's {' '.join(words)[:40]!r} is refused: {error}")
            return program.tell("WRONG")
        program.tell("OK")
        if command == "DISCONNECT" and not self._in_call:
            program.tell("DISCONNECTED")

    def _discard(self) -> None:
        """Data of one call must never begin the next."""
        count, self._unsent = len(self._unsent), b""
        while self._data and count < _MOST_DISCARDED and (data := self._data.read(_READ_SIZE)):
            count += len(data)
        if count:
            self._say(f"{count} bytes from the program are not sent, as there is no call")

    def _send(self) -> None:
        """What the queue has no room for stays unread, so that TCP holds the program back."""
        state = self._link.details().state
        if not self._in_call or self._ended_at or state not in ("calling", "connected"):
            return self._discard() if self._unsent else None
        if self._unsent and self._hang_up_at:
            self._hang_up_at = time.monotonic() + _DATA_LAG
        with contextlib.suppress(QueueFull):
            while self._unsent:
                self._link.send(self._unsent[:_MESSAGE])
                self._unsent = self._unsent[_MESSAGE:]
        if self._hang_up_at and not self._unsent and time.monotonic() >= self._hang_up_at:
            self._link.disconnect()

    def _part(self, program: _Program, why: str) -> None:
        """A call that the program has asked to end still delivers its data."""
        self._say(f"program {program.connection.name} {why}")
        program.connection.close()
        self._program, self._is_data_left_open = None, self._data is not None
        if not program.has_hung_up:
            self._abort()
        self._reset()

    def _close_data(self, data: Connection) -> None:
        if data.backlog:
            self._say(f"{len(data.backlog)} bytes were received, but the program did not take them")
        data.close()
        self._data, self._is_data_left_open = None, False

    def _accept(self) -> None:
        while connection := self._command_port.accept():
            if self._program:
                self._refuse(connection)
            else:
                self._program = _Program(connection)
                self._say(f"program {connection.name} is connected")
        while not (self._data and self._data.gone) and (connection := self._data_port.accept()):
            if self._data:
                self._refuse(connection)
            else:
                self._data = connection

    def _refuse(self, connection: Connection) -> None:
        self._say(f"program {connection.name} is refused: the VARA ports serve one at a time")
        connection.close()

    def _finish_call(self) -> None:
        """The program may leave at once, and it may be what keys the last burst."""
        details = self._link.details()
        is_reading = self._data and self._data.backlog and not self._data.gone
        if self._ended_at is None or (
                (is_reading or self._is_keyed or details.owes_id or details.state == "ending")
                and time.monotonic() < self._ended_at + _LONGEST_DRAIN):
            return
        self._discard()
        self._in_call, self._dialled, self._ended_at, self._hang_up_at = False, "", None, None
        if self._program:
            self._program.has_hung_up = False
            self._program.update("BUFFER", "0")
            self._program.tell("DISCONNECTED")

    def _report(self, program: _Program) -> None:
        if time.monotonic() >= program.report_at:
            program.report_at = time.monotonic() + _REPORT_EVERY
            program.tell("IAMALIVE")
            if self._in_call:
                program.told["BUFFER"] = ""
        if self._in_call and not self._ended_at:
            program.update("BUFFER", str(self._link.details().queued_bytes + len(self._unsent)))
        program.update("BUSY", "ON" if self._link.status().busy else "OFF")

    def poll(self) -> None:
        # Data is read first and sent last, so the commands that were written before it come first.
        if self._data:
            self._data.flush()
            self._unsent = self._unsent or self._data.read(_READ_SIZE)
        if program := self._program:
            program.connection.flush()
            for line in program.commands():
                self._answer(program, line)
            if program.connection.ended:
                self._part(program, "has left")
            elif len(program.connection.backlog) > _MAX_BACKLOG:
                self._part(program, "is dropped, as it does not read")
        self._send()
        if self._data and self._data.gone:
            self._hang_up()
            if self._data.ended:
                self._close_data(self._data)
        self._finish_call()
        if self._data and self._is_data_left_open and not self._in_call:
            self._close_data(self._data)
        if not (self._in_call and self._program is None):
            self._accept()
        if self._program:
            self._report(self._program)

    def set_key(self, down: bool) -> None:
        self._is_keyed = down
        if self._program:
            self._program.update("PTT", "ON" if down else "OFF")

    def hear(self, event: Event) -> None:
        if event.kind == "disconnected" and self._in_call:
            self._ended_at = time.monotonic()
        elif event.kind == "connected" and self._program:
            if self._ended_at:  # a new call has come before the last was wound up
                self._ended_at -= _LONGEST_DRAIN
                self._finish_call()
            own = self._program.call or self._link.details().call
            ends = (own, self._dialled) if self._dialled else (event.source, own)
            self._in_call = True
            self._program.tell(f"CONNECTED {ends[0]} {ends[1]} {event.width:.0f}")

    def is_in_call(self) -> bool:
        return self._in_call

    def is_ready(self) -> bool:
        return bool(self._data and (self._data.gone or not self._data.backlog))

    def deliver(self, data: bytes) -> bool:
        """Whether there is a program to take it."""
        if not self._data or self._data.gone:
            return False
        self._data.backlog += data
        return True
