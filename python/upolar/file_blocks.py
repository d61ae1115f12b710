# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that carry a file as packets."""

import threading
import weakref
from typing import Any, Callable, Optional

import pmt
from gnuradio import gr

from . import transfer
from ._core import FileCollector
from .files import Output, Path, check_writable, open_input
from .pdus import bytes_of, pdu_of, post_done
from .python_block import keep_alive
from .text import printable


def _sender_of(message: Any) -> int:
    if not (pmt.is_pair(message) and pmt.is_dict(pmt.car(message))):
        return 0
    sender = pmt.dict_ref(pmt.car(message), pmt.intern("sender"), pmt.PMT_NIL)
    is_number = pmt.is_integer(sender) or pmt.is_uint64(sender)
    return int(pmt.to_python(sender)) % 2**32 if is_number else 0


class file_sender(gr.basic_block):  # type: ignore[misc]
    """Gives a file on port "out" as PDUs of `packet_size` bytes, `repeat` times over, and ends."""

    def __init__(self, path: Path, packet_size: int = 1000, repeat: int = 1) -> None:
        super().__init__("upolar_file_sender", None, None)
        with open_input(path) as file:
            self._unsent = list(transfer.file_packets(file, packet_size, repeat))
        self.packets = len(self._unsent)
        self.message_port_register_out(pmt.intern("out"))
        keep_alive(self)

    def start(self) -> bool:
        for packet in self._unsent:
            self.message_port_pub(pmt.intern("out"), pdu_of(packet))
        self._unsent = []
        post_done(self)
        return True


class file_receiver(gr.basic_block):  # type: ignore[misc]
    """Takes a file_sender's PDUs on port "in", in any order, and writes the file once it is whole.

    It then sets `complete` and calls `then`, such as the flowgraph's `stop`; `then` is also called
    if the file cannot be written. If the flowgraph ends first, it logs what is missing.
    """

    def __init__(self, path: Path, then: Optional[Callable[[], Any]] = None) -> None:
        super().__init__("upolar_file_receiver", None, None)
        check_writable(path)
        self.complete = False
        self._path, self._failure = path, ""
        # A block that held its own flowgraph's method would keep both for ever.
        self._find_then: Callable[[], Any] = lambda: then
        if then and isinstance(getattr(then, "__self__", None), gr.hier_block2):
            self._find_then = weakref.WeakMethod(then)
        self._summary = ""
        self._collector = FileCollector(transfer.MEMORY_LIMIT)
        self._log = gr.logger("upolar_file_receiver")
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.take)
        keep_alive(self)

    def take(self, message: Any) -> None:
        if self.complete or self._failure:
            return
        try:
            self._collector.collect(bytes_of(message) or b"", _sender_of(message))
            if self._collector.state != "complete":
                return
            with Output(self._path) as output:
                transfer.write_collected(self._collector, output)
            self._summary, self.complete = self.report(), True
            self._collector = FileCollector(0)  # frees the file
        except (OSError, ValueError, MemoryError) as error:
            self._failure = f"; {printable(str(error))}"
        if then := self._find_then():
            # Apart, since stopping waits for an unlock() that waits for this thread.
            threading.Thread(target=then, daemon=True).start()

    def report(self) -> str:
        """How many packets have come, and which are missing."""
        return self._summary or transfer.describe_collected(self._collector) + self._failure

    def stop(self) -> bool:
        if not self.complete:
            self._log.warn(f"no file has been written: {self.report()}")
        return True
