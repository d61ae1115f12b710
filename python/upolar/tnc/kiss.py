# SPDX-License-Identifier: GPL-3.0-or-later
"""KISS framing, and a server for it that never waits for a client."""

import collections
import re
from typing import Callable, NamedTuple, Optional, Union

from .connections import Connection, Listener, Terminal

FEND, FESC, TFEND, TFESC = b"\xc0", b"\xdb", b"\xdc", b"\xdd"
DATA = 0
ACKMODE = 12  # data, led by two bytes that come back once it has been sent
MAX_FRAME = 65535
MAX_CLIENTS = 16
_LONGEST_ESCAPED = 2 * (1 + MAX_FRAME)
_BAD_ESCAPE = re.compile(b"\xdb(?![\xdc\xdd])")
_READ_SIZE = 1 << 14
_SMACK = 8  # added to the port of a data frame that ends in a checksum


class Frame(NamedTuple):
    port: int
    data: bytes
    command: int = DATA

    def encode(self) -> bytes:
        plain = bytes([self.port << 4 | self.command]) + self.data
        return FEND + plain.replace(FESC, FESC + TFESC).replace(FEND, FESC + TFEND) + FEND


class Deframer:
    """Finds frames in a stream. Malformed ones are counted, and what it holds is bounded."""

    def __init__(self) -> None:
        self.malformed = 0
        self._open: Optional[bytearray] = None  # None until a frame starts

    def _add(self, piece: bytes) -> None:
        if self._open is not None:
            self._open += piece
            if len(self._open) > _LONGEST_ESCAPED:
                self._open = None
                self.malformed += 1

    def _close(self) -> Optional[Frame]:
        escaped, self._open = bytes(self._open or b""), bytearray()
        plain = escaped.replace(FESC + TFEND, FEND).replace(FESC + TFESC, FESC)
        if _BAD_ESCAPE.search(escaped) or len(plain) > 1 + MAX_FRAME:
            self.malformed += 1
            return None
        return Frame(plain[0] >> 4, plain[1:], plain[0] & 15) if plain else None

    def feed(self, data: bytes) -> list[Frame]:
        first, *others = data.split(FEND)
        self._add(first)
        frames = []
        for piece in others:
            frames.append(self._close())
            self._add(piece)
        return [frame for frame in frames if frame]


def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = crc >> 1 ^ 0xA001 * (crc & 1)
    return crc


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]


def with_checksum(frame: Frame) -> Frame:
    """The frame in SMACK: CRC-16/ARC of all its bytes follows them, low byte first."""
    crc = _CRC_TABLE[(frame.port | _SMACK) << 4]
    for byte in frame.data:
        crc = crc >> 8 ^ _CRC_TABLE[(crc ^ byte) & 255]
    return Frame(frame.port | _SMACK, frame.data + crc.to_bytes(2, "little"))


class _Parcel:
    """A frame for the clients. It is `taken` once it has reached one of them."""

    def __init__(self, frame: Frame) -> None:
        self.frame, self.taken, self.holders = frame, False, 0


class _Client:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.deframer = Deframer()
        self.frames: collections.deque[Frame] = collections.deque()
        self.parcels: collections.deque[tuple[int, _Parcel]] = collections.deque()  # by their ends
        self._given, self._speaks_smack = 0, False

    def tell(self, frame: Frame) -> None:
        if self._speaks_smack and frame.command == DATA:
            frame = with_checksum(frame)
        encoded = frame.encode()
        self.connection.backlog += encoded
        self._given += len(encoded)

    def give(self, parcel: _Parcel) -> None:
        self.tell(parcel.frame)
        self.parcels.append((self._given, parcel))
        parcel.holders += 1

    def _accept(self, frame: Frame) -> None:
        if frame.command == DATA and frame.port & _SMACK:
            plain = Frame(frame.port - _SMACK, frame.data[:-2])
            if with_checksum(plain) != frame:
                self.deframer.malformed += 1
                return
            frame, self._speaks_smack = plain, True
        self.frames.append(frame)

    def exchange(self) -> None:
        """Reads only when its earlier frames were taken, so that TCP holds a fast client back."""
        self.connection.flush()
        if self.parcels:
            confirmed = self._given - self.connection.unconfirmed()
            while self.parcels and self.parcels[0][0] <= confirmed:
                self.parcels.popleft()[1].taken = True
        if not self.frames:
            for frame in self.deframer.feed(self.connection.read(_READ_SIZE)):
                self._accept(frame)


class Server:
    """Every client gets every frame. One that falls `max_backlog` bytes behind is dropped.

    A frame that reached no client before all had gone waits for the next. With no `port`, there is
    only the pseudo-terminal at `terminal`.
    """

    def __init__(self, host: str, port: Optional[int], max_backlog: int,
                 say: Callable[[str], None], terminal: Optional[str] = None) -> None:
        self._doors: list[Union[Listener, Terminal]] = []
        self.port = port
        if port is not None:
            self._doors.append(listener := Listener(host, port, "KISS clients"))
            self.port = listener.port
        if terminal is not None:
            self._doors.append(Terminal(terminal))
        self._clients: list[_Client] = []
        self._returned: list[_Parcel] = []
        self._max_backlog, self._say = max_backlog, say

    def close(self) -> None:
        for client in list(self._clients):
            client.exchange()
            self._drop(client, "is disconnected")
        if self._returned:
            self._say(f"{len(self._returned)} frames were received, but their clients had gone")
        for door in self._doors:
            door.close()

    def _drop(self, client: _Client, why: str) -> None:
        losses = [(client.deframer.malformed, "malformed frames were ignored"),
                  (len(client.frames), "of its frames were not sent"),
                  (client.connection.backlog.count(FEND) // 2 if client.parcels else 0,
                   "frames did not reach it")]
        self._say("; ".join([f"client {client.connection.name} {why}",
                             *(f"{count} {what}" for count, what in losses if count)]))
        client.connection.close()
        self._clients.remove(client)

    def _take_back(self, client: _Client) -> None:
        while client.parcels:
            _, parcel = client.parcels.popleft()
            parcel.holders -= 1
            if not (parcel.taken or parcel.holders):
                self._returned.append(parcel)

    def _accept(self) -> None:
        for door in self._doors:
            while connection := door.accept():
                if len(self._clients) < MAX_CLIENTS:
                    self._clients.append(_Client(connection))
                    self._say(f"client {connection.name} is connected")
                else:
                    connection.close()
                    self._say(f"client {connection.name} is refused: there are {MAX_CLIENTS} "
                              "already")

    def _readers(self) -> list[_Client]:
        return [client for client in self._clients if not client.connection.gone]

    def poll(self, take: Callable[[Frame], bool]) -> None:
        """Offers the clients' frames to `take`, in turns. One that it refuses is offered again."""
        self._accept()
        for client in list(self._clients):
            client.exchange()
            if client.connection.gone:
                self._take_back(client)
            if len(client.connection.backlog) > self._max_backlog:
                self._drop(client, "is dropped, as it does not read")
            elif client.connection.ended and not client.frames:
                self._drop(client, "has left")
        while self._returned and self._readers():
            self.deliver(self._returned.pop(0).frame)
        while waiting := [client for client in self._clients if client.frames]:
            if not take(waiting[0].frames[0]):
                return
            waiting[0].frames.popleft()
            self._clients.remove(waiting[0])
            self._clients.append(waiting[0])

    def sender(self) -> Callable[[Frame], None]:
        """Within `take`: a function that answers the client whose frame is on offer."""
        return next(client for client in self._clients if client.frames).tell

    def has_reader(self) -> bool:
        """Whether some client has taken all that it was given."""
        return any(not client.connection.backlog for client in self._readers())

    def deliver(self, frame: Frame) -> None:
        parcel = _Parcel(frame)
        for client in self._readers():
            client.give(parcel)
