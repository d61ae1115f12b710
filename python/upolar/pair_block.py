# SPDX-License-Identifier: GPL-3.0-or-later
"""Two stations and the channel between them as one block, since a flowgraph can have no loop."""

import collections
import io
import math
from typing import Any, Optional

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from . import hf, replay, samples, waveform
from ._core import Baseband, Channel
from .files import Path
from .link import Link
from .link_air import BURST_POWER, Air
from .link_block import StationPorts, in_samples
from .python_block import keep_alive

_STEP = 128  # symbols, which a signal takes to reach the other station
_TEST_BYTES = 200
_TEST_BACKLOG = 400  # messages: more than the longest burst holds
_SPEED_SECONDS = 60  # over which the throughput is averaged
_Samples = NDArray[np.complex64]


def _decibels(name: str, value: float) -> float:
    if not abs(value) <= 200:
        raise ValueError(f"{name} must be from -200 to 200, not {value!r}")
    return value


class _Path(Air):
    """Air with any of the project's channels that can carry complex samples.

    `snr_db` sets the noise of the good state, and the bad state keeps its ratio to that.
    """

    def __init__(self, channel: str, rate: float, sps: float, offset: float, seed: int) -> None:
        profile = hf.PROFILES.get(hf.NAMES.get(channel, channel))
        kind, _, text = ("awgn" if profile else Channel(channel).name).partition(":")
        if kind not in ("awgn", "impulsive", "fading", "isi"):
            raise ValueError(f"the channel {channel!r} cannot carry a waveform: give an HF profile "
                             f"({', '.join(hf.NAMES)}), or awgn, impulsive, fading or isi")
        delay, spread = profile or (0, 0)
        super().__init__(math.inf, [0, round(delay * rate)] if spread else [0], spread / rate,
                         offset / rate, seed)
        given = dict(pair.split("=") for pair in text.split(",") if pair)
        taps = [float(tap) for tap in given.pop("taps", "1").split("/")]
        self._taps = np.zeros(round((len(taps) - 1) * sps) + 1)
        self._taps[np.round(np.arange(len(taps)) * sps).astype(int)] = taps
        self._tails = [np.zeros(len(self._taps) - 1, np.complex64)] * 2
        model = collections.defaultdict(lambda: 1.0, {key: float(given[key]) for key in given})
        if not model["sigma_good"]:
            raise ValueError("sigma_good must be above 0, since the SNR scales the channel's noise")
        self._bad_noise = model["sigma_bad"] / model["sigma_good"]
        self._states = [Baseband((model["good_run"] * sps, model["bad_run"] * sps),
                                 (1, model["gain_bad"]), 2 * seed + way) for way in range(2)]

    def hear(self, sent: list[_Samples], sigma: float) -> list[_Samples]:
        heard = []
        for way, faded in enumerate(self.exchange(*sent)):
            joined = np.concatenate([self._tails[way], faded])
            self._tails[way] = joined[len(faded):]
            heard.append(self._states[way].run(np.convolve(joined, self._taps, "valid"),
                                               (sigma, sigma * self._bad_noise)))
        return heard


def _read_interference(path: Path) -> _Samples:
    """At the power of a burst."""
    with samples.Reader(path, None, iq=True) as reader, io.BytesIO() as copy:
        _, rms = replay.copy_as_complex(reader, False, copy)
        return np.frombuffer(copy.getvalue(), np.complex64) * np.float32(BURST_POWER ** 0.5 / rms)


class link_pair(gr.sync_block):  # type: ignore[misc]
    """Stations `a` and `b`, on simulated time. The output is the frequency as B has it.

    Time goes by as the output is read, so a Throttle sets the speed and a Head ends the run. Each
    station has a Link Station's ports, such as "a_in" and "b_out". With `test_traffic`, A is kept
    busy with random messages. "stats" gives the bit/s that reach B and A, each simulated second.

    `channel` is an HF profile, or a channel of noise, impulses, fades or echoes, whose runs and
    taps are in symbols. `snr_db` is in 3 kHz with a preset, and else Es/N0. `offset` is in hertz.
    Both hear the `recording` in a loop, at `interference_db` over the signal. `seconds` and the
    further options are those of link_station.
    """

    def __init__(self, channel: str = "awgn", snr_db: float = 10, *, preset: Optional[str] = None,
                 sps: Optional[float] = None, sample_rate: float = 8000, offset: float = 0,
                 recording: Optional[Path] = None, interference_db: float = -10,
                 test_traffic: bool = False, seed: int = 0,
                 seconds: Optional[dict[str, Optional[float]]] = None, **options: Any) -> None:
        if not 0 < sample_rate < math.inf or not abs(offset) <= sample_rate / 2:
            raise ValueError("sample_rate must be above 0 and the offset within half of it, not "
                             f"{sample_rate!r} and {offset!r}")
        options.update(in_samples(seconds or {}, sample_rate))
        links = [Link(address, 3 - address, sps, preset=preset, sample_rate=sample_rate,
                      seed=2 * (seed % 2**62) + address, **options) for address in (1, 2)]
        sps = waveform.settings(preset=preset, sample_rate=sample_rate).sps if preset else sps or 4
        path = _Path(channel, sample_rate, sps, offset, seed % 2**62)
        super().__init__("upolar_link_pair", None, [np.complex64])
        self.a, self.b = links
        self._path, self._rate, self._test_traffic = path, sample_rate, test_traffic
        self._bands = sample_rate / hf.NOISE_BAND if preset else sps  # of noise, in the samples
        self._interference = _read_interference(recording) if recording else np.zeros(1, "F")
        self.set_snr_db(snr_db)
        self.set_interference_db(interference_db)
        self._random = np.random.default_rng(seed % 2**62)
        self._sent = [np.zeros(round(_STEP * sps), np.complex64)] * 2
        self._unread = self._sent[0][:0]
        self._bytes = collections.deque([(0.0, 0)], _SPEED_SECONDS + 1)
        self._ports = [StationPorts(self, link, True, prefix)
                       for link, prefix in zip(links, ("a_", "b_"))]
        self.message_port_register_out(pmt.intern("stats"))
        self.set_msg_handler(pmt.intern("a_in"), self.take_for_a)
        self.set_msg_handler(pmt.intern("b_in"), self.take_for_b)
        keep_alive(self)

    # GNU Radio looks a handler up on the block, by its name.
    def take_for_a(self, message: Any) -> None:
        self._ports[0].take(message)

    def take_for_b(self, message: Any) -> None:
        self._ports[1].take(message)

    def set_snr_db(self, snr_db: float) -> None:
        noise = BURST_POWER * self._bands / 10 ** (_decibels("snr_db", snr_db) / 10)
        self._sigma = math.sqrt(noise / 2)

    def set_interference_db(self, interference_db: float) -> None:
        self._level = 10 ** (_decibels("interference_db", interference_db) / 20)

    def stats(self) -> dict[str, float]:
        """`bit_rate` is of both ways, over the last minute. The others are A's."""
        (start, before), (now, total) = self._bytes[0], self._bytes[-1]
        status = self.a.status()
        return {"bit_rate": 8 * (total - before) / (now - start or 1), "seconds": now,
                "bytes": total, "bursts": status.bursts, "retries": status.retries,
                "rate": status.rate, "esn0_db": status.esn0_db}

    def summary(self) -> str:
        return ("{bit_rate:.0f} bit/s; {bytes} bytes in {seconds:.0f} s, with {retries} retries in "
                "{bursts} bursts").format(**self.stats())

    def _step(self) -> _Samples:
        while self._test_traffic and (status := self.a.status()).queued < _TEST_BACKLOG and (
                status.room > 2 * _TEST_BYTES):
            self.a.send(self._random.bytes(_TEST_BYTES))
        clock = self._path.clock + np.arange(len(self._sent[0]))
        added = self._level * self._interference[clock % len(self._interference)]
        heard = [way + added for way in self._path.hear(self._sent[::-1], self._sigma)]
        self._sent = [link.exchange(way) for link, way in zip((self.a, self.b), heard)]
        for ports in self._ports:
            ports.publish_news()
        if (now := self._path.clock / self._rate) >= self._bytes[-1][0] + 1:
            self._bytes.append((now, sum(ports.bytes_received for ports in self._ports)))
            stats = self.stats()
            self.message_port_pub(pmt.intern("stats"),
                                  pmt.cons(pmt.to_pmt(stats), pmt.from_double(stats["bit_rate"])))
        return np.asarray(heard[1] + self._sent[1], np.complex64)

    def work(self, _: Any, output_items: Any) -> int:
        if not len(self._unread):
            self._unread = self._step()
        count = min(len(self._unread), len(output_items[0]))
        output_items[0][:count], self._unread = self._unread[:count], self._unread[count:]
        return count
