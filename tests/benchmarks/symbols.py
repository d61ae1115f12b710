#!/usr/bin/python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of docs/symbols.md: frames lost by a decoder that is told nothing, and its speed."""

import argparse
import pathlib
import sys
import time
from typing import Any

import numpy as np
from gnuradio import blocks, digital, fec, gr, upolar

sys.path.insert(0, str(pathlib.Path(__file__).parents[1] / "python"))
import symbol_channels as air  # noqa: E402

CODE = upolar.Code.load("universal-4096-r50")
CASES = [("bpsk", air.off_tune, -1.4), ("qpsk", air.off_tune, 1.7), ("8psk", air.off_tune, 4.9),
         ("16qam", air.steady, 6.7), ("stock 16qam", air.steady, 9.7), ("64qam", air.steady, 11.2),
         ("qpsk", air.impulses, 3.7), ("qpsk", air.rayleigh, 6), ("qpsk", air.quarter_turns, 2.2),
         ("qpsk", air.echo, 3.7)]
FAST_DB = 3.5  # 2 dB above the threshold


def cpu_seconds(*chain: Any) -> float:
    top = gr.top_block()
    top.connect(*chain, blocks.null_sink(1))
    start = time.process_time()
    top.run()
    return time.process_time() - start


def speed(rng: np.random.Generator, frames: int) -> None:
    """The peer is gr-fec's Viterbi decoder alone, on as many code bits."""
    y = air.off_tune(rng, air.send(rng, CODE, "qpsk", frames)[1], FAST_DB).astype(np.complex64)
    ours = cpu_seconds(blocks.vector_source_c(y), upolar.decoder_cb(CODE, "qpsk"))
    peer = cpu_seconds(blocks.vector_source_f(y.view(np.float32)), fec.extended_decoder(
        fec.cc_decoder.make(CODE.k, 7, 2, [109, 79]), None, None, "11"))
    print(f"decoder_cb at {FAST_DB} dB: {len(y) / ours / 1e6:.1f} Msymbol/s, "
          f"{peer / ours:.2f} times the speed of the Viterbi decoder")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=500)
    frames, rng = parser.parse_args().frames, np.random.default_rng(1)
    for name, channel, db in CASES:
        points = digital.constellation_16qam() if name == "stock 16qam" else name
        bits, x = air.send(rng, CODE, points, frames + 1)
        result = upolar.SymbolDecoder(CODE, points).decode(channel(rng, x, db)[500:])
        came = {row.tobytes() for row in result.bits[result.ok]}
        lost = sum(row.tobytes() not in came for row in bits[1:])
        print(f"{name}, {channel.__name__}, {db} dB: {lost} of {frames} lost", flush=True)
    speed(rng, frames)


if __name__ == "__main__":
    main()
