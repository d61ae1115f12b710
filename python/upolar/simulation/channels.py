# SPDX-License-Identifier: GPL-3.0-or-later
"""The channels of a simulation: a Channel for bits, or a ComplexChannel under a modulation."""

import math
import os
from typing import Any, Optional, Union

import numpy as np
from numpy.typing import NDArray

from .._core import Baseband, Channel, Fading
from ..constellations import NAMES, constellation_points

ChannelSource = Union[Channel, str, "os.PathLike[str]"]
Bits = NDArray[np.uint8]
Llrs = NDArray[np.float32]

_LLR_LIMIT = 12
_RAYLEIGH = {"sigma": (0.3, 1e6), "spread": (0.001, 0.5)}  # the default and the most


def _split(name: str) -> tuple[str, dict[str, str]]:
    kind, _, rest = name.partition(":")
    pairs = (pair.partition("=") for pair in rest.split(",") if pair)
    return kind.strip().lower(), {key.strip().lower(): text for key, _, text in pairs}


def _joined(kind: str, values: dict[str, Any]) -> str:
    return f"{kind}:" + ",".join(f"{key}={value}" for key, value in values.items())


def _is_rayleigh(source: ChannelSource) -> bool:
    return isinstance(source, str) and _split(source)[0] == "rayleigh"


def _rayleigh(source: str) -> dict[str, float]:
    values = {key: default for key, (default, _) in _RAYLEIGH.items()}
    for key, text in _split(source)[1].items():
        if key not in values:
            raise ValueError(f"rayleigh takes sigma and spread, not {key!r}")
        try:
            values[key] = float(text)
        except ValueError:
            values[key] = math.nan
        if not 0 < values[key] <= _RAYLEIGH[key][1]:
            raise ValueError(f"rayleigh's {key} must be above 0 and at most {_RAYLEIGH[key][1]:g}, "
                             f"not {text!r}")
    return values


def draw_seed(random: np.random.Generator) -> int:
    return int(random.integers(2**63))


class ComplexChannel:
    """Noise, impulses or flat Rayleigh fading, on symbols of mean power 1.

    A sigma is that of each of I and Q. Runs are in symbols, and the spread in symbol rates.
    """

    def __init__(self, source: ChannelSource, modulation: str) -> None:
        if not isinstance(modulation, str) or modulation not in NAMES:
            raise ValueError(f"modulation must be one of {', '.join(NAMES)}, not {modulation!r}")
        self.modulation, self.points = modulation, constellation_points(modulation)
        if _is_rayleigh(source):
            values = _rayleigh(str(source))
            self.name = _joined("rayleigh", values)
        else:
            channel = Channel(source)
            self.name = channel.name
            kind, given = parameters(channel)
            if kind not in ("awgn", "impulsive"):
                raise ValueError("a modulation needs the channel awgn, impulsive or rayleigh, not "
                                 f"'{self.name}'")
            values = {key: float(text) for key, text in given.items()}
        self._gain, self._spread = values.get("gain", 1), values.get("spread", 0)
        self._runs = values.get("good_run", 1), values.get("bad_run", 1)
        self._sigmas = ((values["sigma"], values["sigma"]) if "sigma" in values
                        else (values["sigma_good"], values["sigma_bad"]))
        self._powers = 2 * np.maximum(self._sigmas, 1e-6)**2
        self.is_steady = not self._spread and self._sigmas[0] == self._sigmas[1]

    def to_json(self) -> str:
        return f'["{self.name}", "{self.modulation}"]'

    def _gains(self, count: int, random: np.random.Generator) -> NDArray[Any]:
        return Fading(spread=self._spread, seed=draw_seed(random)).run(np.full(count, self._gain))

    def carry(self, symbols: NDArray[Any],
              random: np.random.Generator) -> tuple[NDArray[Any], NDArray[Any]]:
        """What is heard, and the gain of each symbol."""
        gains = self._gains(len(symbols), random)
        noise = Baseband(self._runs, (1, 1), draw_seed(random))
        return noise.run(gains * symbols, self._sigmas), gains

    def snrs(self, count: int, random: np.random.Generator) -> NDArray[Any]:
        """Es/N0 for each of `count` symbols in a row."""
        good = Baseband(self._runs, (1, 0), draw_seed(random)).run(np.ones(count), (0, 0)).real
        return np.asarray(abs(self._gains(count, random))**2 / np.where(good, *self._powers))

    def llrs(self, bits: Bits, random: np.random.Generator) -> NDArray[Any]:
        width = len(self.points).bit_length() - 1
        weights = 1 << np.arange(width)[::-1]
        labels = np.append(bits, np.zeros(-bits.size % width, int)).reshape(-1, width) @ weights
        heard, gains = self.carry(self.points[labels], random)
        distances = abs(heard[:, None] - gains[:, None] * self.points).astype(float)**2
        logs = np.logaddexp(*(math.log(run / power) - distances / power
                              for run, power in zip(self._runs, self._powers)))
        chances = np.exp(logs - logs.max(axis=1, keepdims=True)) + 1e-30
        ones = np.arange(len(self.points))[:, None] & weights > 0
        return np.asarray(np.log((chances @ ones) / (chances @ ~ones))).ravel()[:bits.size]


AnyChannel = Union[Channel, ComplexChannel]


def open_channel(source: ChannelSource, modulation: Optional[str]) -> AnyChannel:
    if modulation is not None:
        return ComplexChannel(source, modulation)
    if _is_rayleigh(source):
        raise ValueError("the channel rayleigh needs a modulation, such as bpsk")
    return Channel(source)


def parameters(channel: AnyChannel) -> tuple[str, dict[str, str]]:
    """The kind and the values of a channel string. A model from a file has neither."""
    try:
        if isinstance(channel, ComplexChannel) or Channel(channel.name) == channel:
            return _split(channel.name)
    except ValueError:
        pass
    return "", {}


def changed(channel: AnyChannel, name: str, value: float) -> AnyChannel:
    kind, values = parameters(channel)
    return open_channel(_joined(kind, {**values, name: value}),
                        getattr(channel, "modulation", None))


def _binary_llrs(channel: Channel, bits: Bits, random: np.random.Generator) -> NDArray[Any]:
    moves = channel.likelihoods(np.full(1, np.nan, np.float32))[0].sum(axis=0).astype(float)
    # Staying put half of the time has the same stationary law, and no period.
    lazy = (moves / moves.sum(axis=1, keepdims=True) + np.eye(len(moves))) / 2
    stationary = np.linalg.matrix_power(lazy, 1 << 24)[0]
    heard = channel.simulate(bits, draw_seed(random)).ravel()
    zero, one = np.log(channel.likelihoods(heard).sum(axis=3) @ stationary + 1e-30).T
    return np.asarray(one - zero)


def blind_llrs(channel: AnyChannel, bits: Bits, random: np.random.Generator) -> Llrs:
    """Sends the frames, and gives the best LLRs that ignore the channel's memory.

    Under a modulation they are told the gain of each symbol.
    """
    llrs = (_binary_llrs(channel, bits, random) if isinstance(channel, Channel)
            else channel.llrs(bits, random))
    return np.asarray(llrs.clip(-_LLR_LIMIT, _LLR_LIMIT), np.float32).reshape(bits.shape)
