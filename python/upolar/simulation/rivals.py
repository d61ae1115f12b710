# SPDX-License-Identifier: GPL-3.0-or-later
"""The codes of others: gr-fec's own blocks, and no code at all."""

import dataclasses
from typing import Any, Callable

import numpy as np
from numpy.typing import NDArray

from .._core import Channel
from ..benchmark import arikan_code, gr_polar_decoder, gr_polar_shape, run_block
from .channels import AnyChannel, Bits, Llrs, blind_llrs
from .trials import BatchTrial

_CONSTRAINT, _POLYNOMIALS = 7, [109, 79]  # CCSDS
_LEAST_DEPTH = 5  # below it, gr-fec's polar encoder is wrong with VOLK's faster kernels
_MOST_PATHS = 32

Codec = tuple[Callable[[Bits], Bits], Callable[[Llrs], Bits]]


@dataclasses.dataclass(frozen=True)
class Rival:
    n: int
    k: int
    make: Callable[[], Codec]  # for one thread
    batch_bits: int = 1 << 16  # a fraction of a second's work
    list_size: int = 1


def in_flowgraphs(encoder: Any, decoder: Any,
                  soft: Callable[[Llrs], NDArray[Any]] = np.asarray) -> Codec:
    """Of two FEC API objects. `soft` turns LLRs into what the decoder takes."""
    from gnuradio import fec

    def decode(llrs: Llrs) -> Bits:
        values = soft(llrs)
        return run_block(fec.decoder(decoder, values.itemsize, 1), values)[0]

    return lambda bits: run_block(fec.encoder(encoder, 1, 1), bits)[0], decode


def convolutional(n: int, k: int, list_size: int) -> Rival:
    """At rate 1/2, whatever `n` is, and terminated."""
    from gnuradio import fec

    shape = k, _CONSTRAINT, 2, _POLYNOMIALS, 0
    return Rival(2 * (k + _CONSTRAINT - 1), k, lambda: in_flowgraphs(
        fec.cc_encoder.make(*shape, fec.CC_TERMINATED, False),
        fec.cc_decoder.make(*shape, -1, fec.CC_TERMINATED, False),
        lambda llrs: (128.5 + 16 * llrs).clip(0, 255).astype(np.uint8)))


def polar(n: int, k: int, list_size: int) -> Rival:
    """At the next power of two, with a frozen set for the Gaussian noise at which it works."""
    from gnuradio import fec
    from scipy.optimize import brentq

    depth = max(_LEAST_DEPTH, (n - 1).bit_length(), k.bit_length())
    rate, list_size = k / 2**depth, min(list_size, _MOST_PATHS)
    capacity = rate + rate * (1 - rate) / 2
    sigma = brentq(lambda sigma: Channel(f"awgn:sigma={sigma}").information_rate() - capacity,
                   0.05, 2000, rtol=1e-4)
    code = arikan_code(depth, k, 0, Channel(f"awgn:sigma={sigma:.3g}"))
    return Rival(code.n, k, lambda: in_flowgraphs(
        fec.polar_encoder.make(*gr_polar_shape(code), False), gr_polar_decoder(code, list_size)),
        1 << 14, list_size)


def uncoded(n: int, k: int, list_size: int) -> Rival:
    return Rival(k, k, lambda: (np.asarray, lambda llrs: (llrs > 0).astype(np.uint8)))


RIVALS = {"cc": convolutional, "gr-polar": polar, "uncoded": uncoded}


class RivalTrial(BatchTrial):
    """With a random interleaver over each frame. A rival has no CRC, so it passes every frame."""

    def __init__(self, rival: Rival, channel: AnyChannel) -> None:
        super().__init__(rival.k, max(1, rival.batch_bits // rival.n))
        self._encode, self._decode = rival.make()
        self._order = np.random.default_rng(0).permutation(rival.n)
        self._channel, self._lists = channel, np.full(self.batch, rival.list_size)

    def send(self, bits: Bits, random: np.random.Generator) -> dict[str, NDArray[Any]]:
        sent = self._encode(bits)
        llrs = np.empty(sent.shape, np.float32)
        llrs[:, self._order] = blind_llrs(self._channel, sent[:, self._order], random)
        return {"bits": self._decode(llrs), "ok": np.ones(self.batch, bool),
                "list_size": self._lists, "work": self._lists, "erasures": (llrs == 0).sum(axis=1),
                "raw_errors": (np.where(sent, llrs, -llrs) < 0).sum(axis=1)}
