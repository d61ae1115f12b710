# SPDX-License-Identifier: GPL-3.0-or-later
"""Trials whose frames go through blocks or arrays, with the interface of the core's Trial."""

import abc
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core import Code, SymbolDecoder, SymbolEncoder
from .channels import Bits, ComplexChannel

_STREAM_SYMBOLS = 1 << 13  # long enough that the decoder's start does not show


class BatchTrial(abc.ABC):
    """Sends `batch` frames at a time. They depend on the seed and the batch's number alone."""

    def __init__(self, k: int, batch: int) -> None:
        self.k, self.batch = k, batch

    @abc.abstractmethod
    def send(self, bits: Bits, random: np.random.Generator) -> dict[str, NDArray[Any]]:
        """For each frame: `bits`, `ok`, `list_size`, and any further counts of a Tally."""

    def run(self, seed: int, first: int, count: int, max_errors: int) -> dict[str, Any]:
        """The frames must lie in one batch."""
        number, start = divmod(first, self.batch)
        random = np.random.default_rng([seed, number])
        bits = random.integers(0, 2, (self.batch, self.k), np.uint8)
        each = self.send(bits, random)
        wrong, ok = (each.pop("bits") != bits).sum(axis=1), each.pop("ok")
        lost = (wrong > 0) | ~ok
        count = min(count, int((lost[start:].cumsum() < min(max_errors, count)).sum()) + 1)
        counted = slice(start, start + count)
        lists = np.ceil(np.log2(each.pop("list_size")[counted].clip(1, 256))).astype(int)
        each.update(frame_errors=lost, undetected=lost & ok, bit_errors=wrong)
        return {"frames": count, "lists": tuple(np.bincount(lists, minlength=9).tolist()),
                **{name: int(counts[counted].sum()) for name, counts in each.items()}}

    def cancel(self) -> None:
        """A batch is short, and is left to end."""


class SymbolTrial(BatchTrial):
    """The path of encoder_bc and decoder_cb. The decoder is told only where a batch starts."""

    def __init__(self, code: Code, channel: ComplexChannel, **decoding: Any) -> None:
        self._encoder = SymbolEncoder(code, channel.points)
        self._decoder = SymbolDecoder(code, channel.points, aligned=True, **decoding)
        self._channel = channel
        super().__init__(code.k, math.ceil(_STREAM_SYMBOLS / self._encoder.frame_symbols))

    def send(self, bits: Bits, random: np.random.Generator) -> dict[str, NDArray[Any]]:
        self._encoder.reset()
        result = self._decoder.decode(self._channel.carry(self._encoder.encode(bits), random)[0])
        return {name: getattr(result, name) for name in ("bits", "ok", "list_size", "work")}
