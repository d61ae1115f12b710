#!/usr/bin/python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""The table of docs/choosing-a-code.md: gr-fec's stock codes beside searched ones.

Each stock code gets a random interleaver over its frame, and the best LLRs that ignore the
channel's memory. Its frame is lost if any payload bit is wrong.
"""

import argparse
import dataclasses
import math
import pathlib
import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from families import LIST, REFERENCE, SEVEN, header, lost, row
from gnuradio import blocks, fec, gr, upolar

MATRICES = pathlib.Path(gr.prefix(), "share/gnuradio/fec/ldpc")
CCSDS = [109, 79]
EBN0 = (2, 3, 4)
ENOUGH_ERRORS = 20
BATCH = 25
LLR_LIMIT = 12


@dataclasses.dataclass
class Stock:
    name: str
    encoder: Any
    decoder: Any
    soft: Callable[[np.ndarray], np.ndarray]  # from LLRs to what the decoder takes


def ldpc(matrix: str) -> Stock:
    path = str(MATRICES / f"{matrix}.alist")

    def soft(llrs: np.ndarray) -> np.ndarray:
        """What GNU Radio 3.10.5's decoder does best with: it fails on zeros and on large values."""
        return 0.45 * np.where(llrs == 0, np.float32(0.01), llrs).clip(-7, 7)

    return Stock(f"LDPC `{matrix}`", fec.ldpc_encoder.make(path),
                 fec.ldpc_decoder.make(path, 0.5, 50), soft)


def convolutional(k: int) -> Stock:
    return Stock("Convolutional, K = 7",
                 fec.cc_encoder.make(k, 7, 2, CCSDS, 0, fec.CC_TERMINATED, False),
                 fec.cc_decoder.make(k, 7, 2, CCSDS, 0, -1, fec.CC_TERMINATED, False),
                 lambda llrs: (128.5 + 16 * llrs).clip(0, 255).astype(np.uint8))


def polar(n: int, k: int) -> Stock:
    """With a frozen set from this project, for AWGN."""
    ranked = upolar.design(awgn(2, k / n), stages=f"fast:{n.bit_length() - 1}", payload=k, crc=0,
                           list_size=1, frames=0).code
    frozen = np.flatnonzero(ranked.roles != ranked.DATA).tolist()
    zeros = [0] * len(frozen)
    return Stock("Polar, list 8", fec.polar_encoder.make(n, k, frozen, zeros, False),
                 fec.polar_decoder_sc_list.make(8, n, k, frozen, zeros), lambda llrs: llrs)


def awgn(ebn0: float, rate: float) -> str:
    return f"awgn:sigma={math.sqrt(10**(-ebn0 / 10) / (2 * rate))}"


def blind_llrs(channel: upolar.Channel, y: np.ndarray) -> np.ndarray:
    moves = channel.likelihoods(np.full(1, np.nan, np.float32))[0].sum(axis=0).astype(float)
    stationary = np.linalg.matrix_power(moves / moves.sum(axis=1, keepdims=True), 4096)[0]
    zero, one = np.log(channel.likelihoods(y.ravel()).sum(axis=3) @ stationary + 1e-30).T
    return (one - zero).clip(-LLR_LIMIT, LLR_LIMIT).astype(np.float32).reshape(y.shape)


def through(block: Any, frames: np.ndarray) -> tuple[np.ndarray, float]:
    """The block's output, and the CPU seconds of the flowgraph."""
    source = blocks.vector_source_f if frames.dtype == np.float32 else blocks.vector_source_b
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(source(frames.ravel().tolist()), block, sink)
    start = time.process_time()
    graph.run()
    seconds = time.process_time() - start
    return np.array(sink.data(), np.uint8).reshape(len(frames), -1), seconds


def measure(code: Stock, name: str, frames: int) -> tuple[str, float]:
    """Frames lost, and payload bits decoded in a CPU second."""
    channel, random = upolar.Channel(name), np.random.default_rng(1)
    k, order = code.encoder.get_input_size(), random.permutation(code.encoder.get_output_size())
    sent = errors = 0
    seconds = 0.0
    while sent < frames and errors < ENOUGH_ERRORS:
        bits = random.integers(0, 2, (min(max(BATCH, sent), frames - sent), k), np.uint8)
        x = through(fec.encoder(code.encoder, 1, 1), bits)[0]
        llrs = blind_llrs(channel, channel.simulate(x[:, order], seed=sent))
        soft = code.soft(llrs[:, np.argsort(order)])
        decoded, took = through(fec.decoder(code.decoder, soft.itemsize, 1), soft)
        sent, seconds = sent + len(bits), seconds + took
        errors += np.count_nonzero((decoded != bits).any(axis=1))
    return f"{errors}/{sent}", k * sent / seconds


def searched(name: str, family: Iterable[str], n: int, k: int) -> None:
    code = upolar.design(family, length=n, payload=k).code
    channels = [*SEVEN, *(awgn(ebn0, code.rate) for ebn0 in EBN0)]
    bits = np.random.default_rng(1).integers(0, 2, (2000, k), np.uint8)
    y = upolar.Channel(channels[-1]).simulate(upolar.Encoder(code).encode(bits))
    decoder, start = upolar.Decoder(code, channels[-1], list_size=LIST), time.process_time()
    decoder.decode(y)
    speed = bits.size / (time.process_time() - start)
    row(name, n, k, *(lost(code, channel, 2000) for channel in channels),
        f"{speed / 1e6:.3g}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=400, help="for each cell of a stock code")
    frames = parser.parse_args().frames
    header(["Code", "n", "k", *SEVEN, *(f"{ebn0} dB" for ebn0 in EBN0), "Mbit/s"])
    for group in ([ldpc("n_1800_k_0902_gap_28"), convolutional(896), polar(2048, 1024)],
                  [ldpc("n_1300_k_0522_gap_30")]):
        sizes = [(code.encoder.get_output_size(), code.encoder.get_input_size()) for code in group]
        for code, (n, k) in zip(group, sizes):
            cells, speeds = zip(*(measure(code, channel, frames) for channel in
                                  (*SEVEN, *(awgn(ebn0, k / n) for ebn0 in EBN0))))
            row(code.name, n, k, *cells, f"{speeds[-1] / 1e6:.3g}")
        searched("Ours, for the four", REFERENCE, *sizes[0])
        searched("Ours, for awgn", ["awgn"], *sizes[0])


if __name__ == "__main__":
    main()
