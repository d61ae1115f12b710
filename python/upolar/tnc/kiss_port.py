# SPDX-License-Identifier: GPL-3.0-or-later
"""What KISS clients' frames mean to a link."""

import time
from typing import Callable, Collection, Union

from ..errors import QueueFull
from ..link import Link, Message
from .display import Display
from .kiss import ACKMODE, DATA, Frame, Server

BROADCAST_PORT = 1


class KissPort:
    """Port 0 goes to the peer or, with `in_calls`, to whoever has called. All else is broadcast.

    A `peer` that is a call sign is called when there are frames for it, and the call is ended after
    `idle` seconds without any.
    """

    def __init__(self, link: Link, server: Server, display: Display, peer: Union[int, str, None],
                 idle: float, in_calls: bool, may_send: bool) -> None:
        self._link, self._server, self._display = link, server, display
        self._peer, self._idle, self._in_calls, self._may_send = peer, idle, in_calls, may_send
        # For the peer's messages and for broadcasts, each of which end in order, by their numbers.
        self._receipts: list[dict[int, Callable[[], None]]] = [{}, {}]
        self._has_called, self._used_at = False, time.monotonic()

    def _has_peer(self) -> bool:
        return self._peer is not None or self._in_calls and self._link.details().state != "idle"

    def _is_through(self) -> bool:
        """Calls the peer if need be. Its frames wait while a call ends, or is with another."""
        details = self._link.details()
        if not isinstance(self._peer, str):
            return details.state != "ending"
        if details.state == "idle":
            self._link.connect(self._peer)
            self._has_called = True
            return True
        return details.state != "ending" and details.peer_call == self._peer

    def _send(self, frame: Frame, data: bytes) -> bool:
        broadcast = frame.port == BROADCAST_PORT or not self._has_peer()
        try:
            if not (broadcast or self._is_through()):
                return False
            number = self._link.send(data, broadcast)
        except QueueFull:
            return False
        except ValueError as error:
            self._display.say(f"a frame is not sent: {error}")
            return True
        if frame.command == ACKMODE:
            answer, receipt = self._server.sender(), frame._replace(data=frame.data[:2])
            self._receipts[broadcast][number] = lambda: answer(receipt)
        return True

    def _take(self, frame: Frame) -> bool:
        data = frame.data[2:] if frame.command == ACKMODE else frame.data
        if frame.command not in (DATA, ACKMODE):
            ignored = "KISS commands other than data"
        elif frame.port > BROADCAST_PORT:
            ignored = f"frames for KISS ports above {BROADCAST_PORT}"
        elif not data:
            ignored = "empty frames"
        elif not self._may_send:
            ignored = "a monitor never sends, so frames"
        else:
            return self._send(frame, data)
        self._display.say_once(f"{ignored} are ignored")
        return True

    def _hang_up_if_idle(self) -> None:
        state = self._link.details().state
        self._has_called &= state != "idle"
        if self._link.status().queued:
            self._used_at = time.monotonic()
        elif self._has_called and time.monotonic() > self._used_at + self._idle:
            self._link.disconnect()
            self._has_called = False

    def poll(self, lost: Collection[int]) -> None:
        """`lost` has the numbers of the messages that were given up since the last call."""
        for receipts in self._receipts:
            for number in lost:
                receipts.pop(number, None)
            while receipts and not self._link.is_queued(oldest := next(iter(receipts))):
                receipts.pop(oldest)()
        self._server.poll(self._take)
        if self._has_called:
            self._hang_up_if_idle()

    def is_ready(self) -> bool:
        return self._server.has_reader()

    def deliver(self, message: Message) -> None:
        self._used_at = time.monotonic()
        self._server.deliver(
            Frame(BROADCAST_PORT if message.broadcast and self._has_peer() else 0, message.data))
