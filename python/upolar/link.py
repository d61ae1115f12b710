# SPDX-License-Identifier: GPL-3.0-or-later
"""A half-duplex station that delivers messages at the rate that the channel allows."""

import secrets
from typing import Any, NamedTuple, Optional, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from .errors import QueueFull

# The default times: of a Link with "sps" in symbols; and in seconds of one with a "preset", of the
# "tnc", and of the block in "grc".
TIMING = {name: _core.link_timing(name) for name in ("sps", "preset", "tnc", "grc")}
WIDTHS = {"hf-500": 500, "hf-2300": 2300, "hf-2750": 2750}  # hertz

# In the order of the enums of <upolar/link.h>.
_STATES = ("idle", "calling", "connected", "ending")
_CAUSES = (None, "hung up", "peer hung up", "no answer", "peer lost", "aborted")
_KINDS = {"connected": "{source} is connected to {destination}",
          "disconnected": "the call from {source} to {destination} has ended: {cause}",
          "call": "{source} calls {destination}",
          "answer": "{source} answers {destination}",
          "hang-up": "{source} hangs up on {destination}",
          "id": "{source} identifies",
          "duplicate": "another station has this one's address, {source}: one of them must change"}
_OWN_KINDS = ("connected", "disconnected", "duplicate")


class Message(NamedTuple):
    data: bytes
    sender: Union[int, str]  # an address, or in a call the call sign
    broadcast: bool


class Undelivered(NamedTuple):
    """A message that was given up. If `may_have_arrived`, only its acknowledgement is missing."""

    number: int
    data: bytes
    may_have_arrived: bool


class Status(NamedTuple):
    """The fields of upolar_link_status, which <upolar/link.h> describes."""

    clock: int
    keyed: bool
    keyed_for: int
    busy: bool
    connected: bool
    esn0_db: float
    information_rate: float
    rate: float
    bits_per_symbol: int
    queued: int
    room: int
    largest_broadcast: int
    bursts: int
    retries: int
    timeouts: int
    acknowledged: int
    undelivered: int
    received: int
    overheard: int
    broadcasts_lost: int


class Details(NamedTuple):
    """The fields of upolar_link_details. `state` is "idle", "calling", "connected" or "ending"."""

    state: str
    call: Optional[str]
    peer_call: Optional[str]
    preset: Optional[str]
    width: int
    version: int
    occupied: bool
    awaiting_key: bool
    owes_id: bool
    queued_bytes: int
    duplicates: int
    repeats: int
    stale_broadcasts: int
    key_failures: int
    events_lost: int


class Event(NamedTuple):
    """What happened to this station's call, or a burst that was heard. As text it is one line.

    "connected", "disconnected"         `source` called `destination`; an end has a `cause`
    "call", "answer", "hang-up", "id"   a burst from `source`, whoever it was for
    "duplicate"                         another station has the address or call sign `source`
    """

    kind: str
    clock: int
    source: str
    destination: str
    preset: Optional[str]
    width: int
    esn0_db: float
    cause: Optional[str]

    def __str__(self) -> str:
        text = _KINDS[self.kind].format(**self._asdict()).strip()
        if self.kind in _OWN_KINDS:
            return text + (f" in {self.preset}" if self.preset and self.kind == "connected" else "")
        return f"{text} ({self.preset + ', ' if self.preset else ''}Es/N0 {self.esn0_db:.0f} dB)"


def _events(rows: list[tuple[Any, ...]]) -> list[Event]:
    return [Event._make((list(_KINDS)[kind], *rest, _CAUSES[cause])) for kind, cause, *rest in rows]


class Link:
    """One station. Give it `sps`, or a `preset` and a `sample_rate`; with neither, sps is 4.

    Addresses are 0 to 254. With a `peer` it talks to that station. With none, but a `call` sign, it
    makes and answers calls, and needs no address. Any station can broadcast, and with neither
    address nor call sign it only listens. Samples are its only clock, and all times are counts of
    them:

    turnaround   from the end of a burst that was heard to keying the transmitter
    key_delay    from keying to the burst; with `vox` it holds a tone
    latency      one way, buffers included: 768 symbols, or 0.25 s with a preset
    max_burst    the longest time keyed: 65536 symbols, or 15 s with a preset
    patience     how long to try without progress: 2**21 symbols, or 300 s with a preset
    call_patience        how long to call with no answer: a fifth of the patience
    id_interval          the longest time between call signs: 600 s. `morse` adds them in Morse
    broadcast_lifetime   how long a broadcast may wait to be sent or taken; by default only the
                         first is limited, by the patience

    It does not begin over a signal of another mode, unless `ignore_busy` is set. With
    `wait_for_key`, each burst waits for `key_ready`.

    With `audio_centre`, in hertz, samples are real audio. `queue_limit` is in bytes, and
    `broadcast_rate` in bits per symbol. The `seed` of the backoff is random unless given.
    Threads may share a station.
    """

    def __init__(self, address: Optional[int] = None, peer: Optional[int] = None,
                 sps: Optional[float] = None, *,
                 preset: Optional[str] = None, sample_rate: Optional[float] = None,
                 max_offset: Optional[float] = None, audio_centre: Optional[float] = None,
                 turnaround: int = 0, key_delay: int = 0, vox: bool = False,
                 latency: Optional[int] = None, max_burst: Optional[int] = None,
                 patience: Optional[int] = None, queue_limit: int = 4 << 20,
                 broadcast_rate: float = 0.5, list_size: int = 8,
                 seed: Optional[int] = None, call: Optional[str] = None, morse: bool = False,
                 wait_for_key: bool = False, ignore_busy: bool = False,
                 id_interval: Optional[int] = None, call_patience: Optional[int] = None,
                 broadcast_lifetime: Optional[int] = None) -> None:
        self.dtype = np.dtype(np.complex64 if audio_centre is None else np.float32)
        self._station = _core.Station(dict(
            address=address, peer=peer, sps=4 if sps is None and preset is None else sps,
            preset=preset, sample_rate=sample_rate, max_offset=max_offset,
            audio_centre=audio_centre, turnaround=turnaround, key_delay=key_delay, vox=vox,
            latency=latency, max_burst=max_burst, patience=patience, queue_limit=queue_limit,
            broadcast_rate=broadcast_rate, list_size=list_size, call=call, morse=morse,
            wait_for_key=wait_for_key, ignore_busy=ignore_busy, id_interval=id_interval,
            call_patience=call_patience, broadcast_lifetime=broadcast_lifetime,
            seed=secrets.randbits(64) if seed is None else seed))

    def send(self, data: bytes, broadcast: bool = False) -> int:
        """Queues up to 65535 bytes, and returns the message's number.

        Raises QueueFull if there is no room for now, and ValueError if there never will be. A
        broadcast is sent once, unacknowledged, and has to fit one burst.
        """
        number = self._station.send(memoryview(data).tobytes(), broadcast)
        if isinstance(number, str):
            raise QueueFull(number)
        return number

    def exchange(self, heard: ArrayLike) -> NDArray[Any]:
        """Takes what was heard, and returns as many samples to send: a burst, or exact zeros."""
        samples = np.asarray(heard)
        if samples.dtype.kind != self.dtype.kind and samples.size:
            wanted = "complex" if self.dtype.kind == "c" else "real, as audio_centre is set"
            raise TypeError(f"the samples must be {wanted}, not {samples.dtype}")
        if samples.ndim != 1:
            raise ValueError(f"the samples must have one dimension, not the shape {samples.shape}")
        floats = np.ascontiguousarray(samples, self.dtype).view(np.float32)
        return self._station.exchange(floats).view(self.dtype)

    def received(self) -> list[bytes]:
        """The messages delivered since the last call, each once and in order."""
        return [message.data for message in self.received_from()]

    def received_from(self) -> list[Message]:
        """Takes the same messages as `received`, each with its sender."""
        return [Message(*fields) for fields in self._station.received()]

    def undelivered(self) -> list[Undelivered]:
        """The messages given up since the last call. Until then they hold their room."""
        return [Undelivered(*fields) for fields in self._station.undelivered()]

    def give_up(self) -> None:
        """Moves every queued message to `undelivered`, before shutting down, say."""
        self._station.give_up()

    def status(self) -> Status:
        return Status(*self._station.status())

    def details(self) -> Details:
        state, *rest = self._station.details()
        return Details(_STATES[state], *rest)

    def is_queued(self, number: int) -> bool:
        """False once that message is acknowledged, broadcast or given up."""
        return self._station.is_queued(number)

    def set_device_delay(self, latency: int, turnaround: int) -> None:
        """What a device's buffers add to those two times. Each call replaces the last."""
        self._station.set_device_delay(latency, turnaround)

    def key_ready(self) -> None:
        """With `wait_for_key`: the transmitter is keyed, so the key delay starts now."""
        self._station.key_ready()

    def key_failed(self) -> None:
        """The transmitter could not be keyed. That burst is lost, as if to noise."""
        self._station.key_failed()

    def set_call(self, call: str) -> None:
        """The station's call sign. It cannot change during a call."""
        self._station.set_call(call)

    def set_preset(self, preset: str) -> None:
        """The band from the next call on. A station also answers in the narrower of WIDTHS."""
        self._station.set_preset(preset)

    def set_morse(self, on: bool) -> None:
        self._station.set_morse(on)

    def listen(self, on: bool = True) -> None:
        """Whether calls are answered. They are at first."""
        self._station.listen(on)

    def connect(self, call: str) -> None:
        """Calls that station. Messages may follow at once. It ends in a "disconnected" event."""
        self._station.connect(call)

    def disconnect(self) -> None:
        """Hangs up once all messages are delivered."""
        self._station.disconnect()

    def abort(self) -> None:
        """Moves the call's messages to `undelivered`, and hangs up with one burst.

        Outside a call, it sends the call sign if that is owed.
        """
        self._station.abort()

    def events(self) -> list[Event]:
        """Takes the events since the last call. 64 are kept."""
        return _events(self._station.events())

    def heard(self) -> list[Event]:
        """The last burst of each of the last 32 call signs that were heard, the newest first."""
        return _events(self._station.heard())
