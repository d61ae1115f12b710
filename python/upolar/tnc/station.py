# SPDX-License-Identifier: GPL-3.0-or-later
"""The loop that joins a link to its device, its key and its programs."""

import contextlib
import time
from typing import Optional

from ..link import Event, Link, Status
from .device import Device
from .display import Display, decibels, describe
from .keying import Keying
from .kiss_port import KissPort
from .meter import Meter
from .pipes import Pipes
from .vara import Vara

_METER_SPAN = 5.0  # seconds
_WARN_EVERY = 60.0  # seconds
_LONGEST_PARTING = 30.0  # seconds for the last burst of a call, when the station is interrupted
_OWN_EVENTS = ("connected", "disconnected", "duplicate")


class Station:
    """With `vara`, calls belong to the program there. A `monitor` shows all that it hears."""

    def __init__(self, link: Link, device: Device, keying: Keying, kiss: Optional[KissPort],
                 vara: Optional[Vara], display: Display, level: float, monitor: bool) -> None:
        self._link, self._device, self._keying = link, device, keying
        self._kiss, self._vara, self._display = kiss, vara, display
        self._level, self._monitor = level, monitor
        self._meter, self._quiet_until = Meter(device.rate, _METER_SPAN), 0.0
        self._is_sending = self._awaits_key = False
        self._stale = 0
        self._known: set[str] = set()
        self.wants_heard_list = False

    def _work_key(self, status: Status) -> None:
        if status.keyed and not self._is_sending:
            self._keying.press()
        self._is_sending = status.keyed
        self._awaits_key = self._link.details().awaiting_key

    def _exchange(self) -> Status:
        heard = self._device.read()
        sent = self._link.exchange(heard)
        status = self._link.status()
        self._work_key(status)
        on_air = status.keyed and not self._awaits_key
        self._device.write(self._level * sent, status.keyed_for if on_air else None)
        if on_air and not status.keyed_for:
            self._is_sending = False
            self._keying.release_after(self._device.backlog())
        answer = self._keying.poll(self._awaits_key)
        if answer and self._link.details().awaiting_key:
            self._link.key_ready()
        elif answer is False:
            self._link.key_failed()
            self._is_sending = False
        if not status.keyed and (level := self._meter.add(heard)):
            if level.clips and time.monotonic() >= self._quiet_until:
                self._quiet_until = time.monotonic() + _WARN_EVERY
                self._display.say(level.warning())
            elif level.is_silent and not isinstance(self._device, Pipes):
                self._display.say_once(level.warning())
        return status

    def _deliver(self, must: bool) -> None:
        """With nobody to read them, messages stay in the link, which then holds the peer back."""
        kiss, vara = self._kiss, self._vara
        reader = vara if vara and vara.is_in_call() else kiss
        if reader and not (reader.is_ready() or must and reader is vara):
            return
        has_client, dropped = kiss and kiss.is_ready(), 0
        for message in self._link.received_from():
            if vara and not message.broadcast:
                dropped += not vara.deliver(message.data)
            elif kiss and has_client:
                kiss.deliver(message)
            else:
                dropped += 1
        if dropped:
            self._display.say(f"{dropped} messages were received, but no program took them")

    def _tell(self, event: Event) -> None:
        if self._monitor or event.kind in _OWN_EVENTS:
            self._display.say(str(event))
        elif event.source not in self._known:
            self._display.say(f"heard {event.source}, {decibels(event.esn0_db)}")
        self._known = {heard.source for heard in self._link.heard()} & {*self._known, event.source}
        if self._vara:
            if event.kind == "disconnected":
                self._deliver(True)
            self._vara.hear(event)

    def _list_heard(self) -> None:
        self.wants_heard_list = False
        for event in self._link.heard():
            age = (self._link.status().clock - event.clock) / self._device.rate
            self._display.say(f"heard {event.source} {age:.0f} s ago, {decibels(event.esn0_db)}")

    def _report_losses(self) -> list[int]:
        lost, stale = self._link.undelivered(), self._link.details().stale_broadcasts
        if lost:
            doubtful = sum(message.may_have_arrived for message in lost)
            self._display.say(f"gave up on {len(lost)} frames; {doubtful} of them may have arrived")
        if stale != self._stale:
            self._display.say(f"{stale - self._stale} broadcasts waited too long, and are dropped")
            self._stale = stale
        return [message.number for message in lost]

    def _step(self) -> None:
        status = self._exchange()
        for event in self._link.events():
            self._tell(event)
        lost = self._report_losses()
        if self._kiss:
            self._kiss.poll(lost)
        if self._vara:
            self._vara.poll()
        self._deliver(False)
        if self.wants_heard_list:
            self._list_heard()
        self._display.show(describe(status))

    def _sign_off(self) -> None:
        """A call ends with the call signs, so the burst under way is cut, and that one is sent."""
        details = self._link.details()
        if details.state == "idle" and not details.owes_id:
            return
        self._display.say("signing off; interrupt again to stop at once")
        self._link.listen(False)
        if self._is_sending and not self._awaits_key:
            self._link.key_failed()
            self._is_sending = False
            self._keying.release_after(0)
        self._link.give_up()
        self._link.abort()
        deadline = time.monotonic() + _LONGEST_PARTING
        while time.monotonic() < deadline and (
                details.state != "idle" or details.owes_id or self._keying.is_down):
            self._exchange()
            details = self._link.details()

    def run(self) -> None:
        """Returns when the samples end."""
        try:
            while True:
                self._step()
        except EOFError:
            self._display.say("the samples have ended")
        except KeyboardInterrupt:
            with contextlib.suppress(EOFError, OSError):
                self._sign_off()
            raise
        finally:
            self._link.give_up()
            self._report_losses()
            if unread := len(self._link.received()):
                self._display.say(f"{unread} frames were received, but no client took them")
            self._list_heard()
