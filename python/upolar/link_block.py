# SPDX-License-Identifier: GPL-3.0-or-later
"""A link's station as a block."""

import math
from typing import Any, Mapping, Optional

import pmt
from gnuradio import gr

from .errors import QueueFull
from .key_timer import KeyTimer
from .link import Link
from .pdus import bytes_of, pdu_of
from .python_block import keep_alive
from .radio.stream_blocks import TIMING_TAG, widen_buffer

_KEY_STEP = 0.01  # seconds, to which the time of keying is known
_USUAL_SYMBOL_RATE = 20000  # of an SDR, to size the buffer when there is no sample_rate
_MAY_BE_ZERO = ("turnaround", "key_delay", "key_tail")
_COMMANDS = ("connect", "disconnect", "abort", "listen", "key_ready", "key_failed")


def in_samples(seconds: Mapping[str, Optional[float]], rate: Optional[float]) -> dict[str, int]:
    if seconds and not (rate and 0 < rate < math.inf):
        raise ValueError(f"times in seconds need a sample_rate above 0, not {rate}")
    samples = {}
    for name, value in seconds.items():
        if value is not None and rate:
            if not (0 < value < 1e7 or value == 0 and name in _MAY_BE_ZERO):
                raise ValueError(f"{name} must be {'from' if name in _MAY_BE_ZERO else 'above'} 0 "
                                 f"and below 1e7 seconds, not {value:g}")
            samples[name] = round(value * rate)
    return samples


class StationPorts:
    """A station's ports for PDUs and news, on a block that may have several stations."""

    def __init__(self, block: Any, link: Link, has_peer: bool, prefix: str = "") -> None:
        self._block, self.link, self._has_peer, self._prefix = block, link, has_peer, prefix
        self._log, self._told = gr.logger(block.name()), (0, 0, 0)
        self.bytes_received = 0
        block.message_port_register_in(pmt.intern(prefix + "in"))
        for port in ("out", "undelivered", "status", "events"):
            block.message_port_register_out(pmt.intern(prefix + port))

    def _publish(self, port: str, message: Any) -> None:
        self._block.message_port_pub(pmt.intern(self._prefix + port), message)

    def _return(self, data: bytes, reason: str, may_have_arrived: bool = False) -> None:
        self._log.warn(f"a message of {len(data)} bytes is undelivered: {reason}")
        self._publish("undelivered",
                      pdu_of(data, {"reason": reason, "may_have_arrived": may_have_arrived}))

    def take(self, message: Any) -> None:
        data = bytes_of(message)
        if data is None:
            self._log.warn("a message that is no PDU of bytes is ignored")
            return
        metadata = pmt.car(message)
        asked = pmt.is_dict(metadata) and pmt.is_true(
            pmt.dict_ref(metadata, pmt.intern("broadcast"), pmt.PMT_F))
        try:
            has_peer = self._has_peer or self.link.details().state != "idle"
            self.link.send(data, asked or not has_peer)
        except (QueueFull, ValueError) as error:
            self._return(data, str(error))

    def publish_news(self) -> None:
        for data, sender, broadcast in self.link.received_from():
            self.bytes_received += len(data)
            self._publish("out", pdu_of(data, {"sender": sender, "broadcast": broadcast}))
        for lost in self.link.undelivered():
            self._return(lost.data, "the peer did not answer or has restarted, the call has ended, "
                         "or the broadcast waited too long", lost.may_have_arrived)
        for event in self.link.events():
            if event.kind == "duplicate":
                self._log.warn(str(event))
            self._publish("events", pmt.to_pmt(event._asdict()))
        status = self.link.status()
        told, self._told = self._told, (status.bursts, status.acknowledged, status.received)
        if told != self._told:
            self._publish("status", pmt.to_pmt(status._asdict()))


class link_station(gr.sync_block):  # type: ignore[misc]
    """Takes what is heard, and gives as many samples to send. The arguments are those of Link.

    PDUs on "in" go to the peer, or to everyone if there is none or their metadata has `broadcast`.
    Messages come on "out". Those that are refused or given up come back on "undelivered", with a
    `reason`. "status" follows each burst, and "events" tells of calls and of duplicate addresses.
    "command" takes a pair, such as ("connect", "N0CALL"), of a method of Link and its argument.

    "key" tells when to key the transmitter, as the samples reach the flowgraph's sinks. The release
    comes `key_tail` samples later, for the sink's own buffers. `seconds` gives any of the times in
    seconds instead, as in dict(latency=0.5).
    """

    def __init__(self, address: Optional[int] = None, peer: Optional[int] = None,
                 sps: Optional[float] = None, *,
                 seconds: Optional[Mapping[str, Optional[float]]] = None, **options: Any) -> None:
        rate = options.get("sample_rate")
        options.update(in_samples(seconds or {}, rate))
        key_tail = options.pop("key_tail", 0)
        if not key_tail >= 0:
            raise ValueError(f"key_tail must be 0 or more samples, not {key_tail}")
        link = Link(address, peer, sps, **options)
        super().__init__("upolar_link_station", [link.dtype], [link.dtype])
        self.link = link
        self._ports, self._keyed = StationPorts(self, link, peer is not None), False
        self._rate, self._key_tail = rate, key_tail
        self._timer = KeyTimer(self, rate, self._publish_key)
        self._log = gr.logger("upolar_link_station")
        self.message_port_register_in(pmt.intern("command"))
        self.message_port_register_out(pmt.intern("key"))
        for port, handler in (("in", self.take), ("command", self._obey)):
            self.set_msg_handler(pmt.intern(port), handler)
        widen_buffer(self, rate or _USUAL_SYMBOL_RATE * (sps or 0))
        keep_alive(self)

    def _publish_key(self, down: bool) -> None:
        self.message_port_pub(pmt.intern("key"), pmt.cons(pmt.intern("key"), pmt.from_bool(down)))

    def take(self, message: Any) -> None:
        self._ports.take(message)

    def _obey(self, message: Any) -> None:
        try:
            name, value = pmt.to_python(message) if pmt.is_pair(message) else (str(message), None)
            if name not in _COMMANDS:
                raise ValueError(f"it is none of {', '.join(_COMMANDS)}")
            getattr(self.link, name)(*[value] * (name in ("connect", "listen")))
        except (ValueError, TypeError) as error:
            self._log.warn(f"the command {message} is ignored: {error}")

    def _count_radio_in(self, count: int) -> None:
        for tag in self.get_tags_in_window(0, 0, count, pmt.intern(TIMING_TAG)):
            latency, turnaround, radio_rate = pmt.f64vector_elements(tag.value)
            rate = self._rate or radio_rate
            self.link.set_device_delay(round(latency * rate), round(turnaround * rate))

    def _exchange(self, heard: Any, sent: Any) -> None:
        step = math.ceil(_KEY_STEP * self._rate) if self._rate else len(heard)
        for start in range(0, len(heard), step):
            sent[start:start + step] = self.link.exchange(heard[start:start + step])
            status, offset = self.link.status(), self.nitems_written(0)
            if status.keyed and not self._keyed:
                self._timer.change_at(offset + start, True)
            elif self._keyed and not status.keyed:
                self._timer.change_at(offset + start + self._key_tail, False)
            self._keyed = status.keyed

    def work(self, input_items: Any, output_items: Any) -> int:
        self._count_radio_in(len(input_items[0]))
        self._exchange(input_items[0], output_items[0])
        self._ports.publish_news()
        return len(output_items[0])

    def stop(self) -> bool:
        """The queue is kept, since a flowgraph also stops when it is locked."""
        if self._keyed:
            self._timer.change_at(self.nitems_written(0), False)
        self._timer.stop()
        self._keyed = False
        if queued := self.link.status().queued:
            self._log.warn(f"the flowgraph stops with {queued} messages not yet delivered")
        return True
