#!/usr/bin/python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""The gain of apps/examples/psk_link.grc over its convolutional code, for docs/symbols.md.

Both links send frames of 2048 bits in QPSK at rate 1/2. Eb/N0 pays for headers and known symbols.
"""

import argparse
import functools
from typing import Any

import numpy as np
from gains import count_lost, threshold
from gnuradio import blocks, channels, digital, fec, gr, upolar
from gnuradio import filter as filters

CODE, FRAME_BYTES, HEADER_BITS = "universal-4096-r50", 256, 64
RUN, SETTLING = 262, 10
SPS, PHASES, ROLLOFF = 4, 32, 0.35
CARRIER_OFFSET, CLOCK_RATIO = 1e-4, 1.00002
SYNC_WORD = f"{0x1ACFFC1D:032b}"
QPSK = digital.constellation_qpsk().base()
POINTS = np.array(QPSK.points()) / abs(QPSK.points()[0])
# The tutorial's width of both loops, and the example's widths, for timing and carrier.
TUTORIAL, NARROW = (0.0628, 0.0628), (0.002, 0.005)


def pulse(gain: float, sps: int) -> list[float]:
    return list(filters.firdes.root_raised_cosine(gain, sps, 1, ROLLOFF, 11 * sps))


def air(esn0_db: float, seed: int, loop: float) -> list[Any]:
    """From symbols of power 1 to the same with noise, through the tutorial's filters and clock."""
    noise = np.sqrt(SPS * 10 ** (-esn0_db / 10))
    return [filters.interp_fir_filter_ccf(SPS, pulse(SPS, SPS)),
            channels.channel_model(noise, CARRIER_OFFSET, CLOCK_RATIO, [1], seed, True),
            digital.symbol_sync_cc(digital.TED_SIGNAL_TIMES_SLOPE_ML, SPS, loop, 1, 1, 0.002, 1,
                                   QPSK, digital.IR_PFB_MF, PHASES, pulse(PHASES, SPS * PHASES))]


def carrier_recovery(loop: float) -> list[Any]:
    algorithm = digital.adaptive_algorithm_cma(QPSK, 1e-4, 1).base()
    return [digital.linear_equalizer(11, 1, algorithm), digital.costas_loop_cc(loop, 4)]


def polar(top: Any, source: Any, ebn0_db: float, seed: int, loops: Any,
          costas: bool = False) -> np.ndarray:
    sink = blocks.vector_sink_b()
    symbols = upolar.SymbolEncoder(CODE, POINTS).frame_symbols
    top.connect(source, upolar.encoder_bc(CODE, POINTS, packed=True),
                *air(ebn0_db + 10 * np.log10(8 * FRAME_BYTES / symbols), seed, loops[0]),
                *(carrier_recovery(loops[1]) if costas else []),
                upolar.decoder_cb(CODE, POINTS, packed=True), sink)
    top.run()
    return np.array(sink.data())


def convolutional(top: Any, source: Any, ebn0_db: float, seed: int, loops: Any) -> np.ndarray:
    """As CCSDS has it: differential coding outside the code undoes a half turn of the carrier, and
    a second decoder a quarter turn. With no `loops`, timing and carrier are perfect."""
    esn0_db = ebn0_db - 10 * np.log10(1 + HEADER_BITS / (8 * FRAME_BYTES))
    cut = blocks.stream_to_tagged_stream(1, 1, FRAME_BYTES, "sent")
    joined, parts = blocks.tagged_stream_mux(1, "sent"), blocks.complex_to_float()
    header = digital.header_format_default(SYNC_WORD, 0)
    top.connect(source, cut, (joined, 1))
    top.connect(cut, digital.protocol_formatter_bb(header, "sent"), joined)
    way = (air(esn0_db, seed, loops[0]) + carrier_recovery(loops[1]) if loops
           else [channels.channel_model(10 ** (-esn0_db / 20), noise_seed=seed, taps=[1])])
    top.connect(joined, blocks.unpack_k_bits_bb(8), digital.diff_encoder_bb(2),
                fec.extended_encoder(fec.cc_encoder.make(2048, 7, 2, [109, 79]), None, "11"),
                blocks.pack_k_bits_bb(2), digital.chunks_to_symbols_bc(POINTS), *way, parts)
    negated, sinks = blocks.multiply_const_ff(-1), [blocks.vector_sink_b() for _ in range(2)]
    top.connect((parts, 1), negated)
    for first, second, sink in zip([(parts, 1), (parts, 0)], [(parts, 0), negated], sinks):
        pairs = blocks.interleave(gr.sizeof_float)
        decoder = fec.extended_decoder(fec.cc_decoder.make(2048, 7, 2, [109, 79]), None, None, "11")
        top.connect(first, (pairs, 0))
        top.connect(second, (pairs, 1))
        top.connect(pairs, decoder, digital.diff_decoder_bb(2),
                    digital.correlate_access_code_bb_ts(SYNC_WORD, 1, "got"), sink)
    top.run()
    frames = [bits[tag.offset:tag.offset + 8 * FRAME_BYTES]
              for sink in sinks for bits in [np.array(sink.data(), np.uint8)]
              for tag in sink.tags() if str(tag.key) == "got"]
    whole = [bits for bits in frames if len(bits) == 8 * FRAME_BYTES]
    return np.packbits(np.array(whole, np.uint8))


def run(link: Any, ebn0_db: float, seed: int, **options: Any) -> tuple[int, int]:
    sent = np.random.default_rng(seed).integers(0, 256, (RUN, FRAME_BYTES), np.uint8)
    source = blocks.vector_source_b(sent.ravel().tolist())
    return count_lost(sent, link(gr.top_block(), source, ebn0_db, seed, **options), SETTLING)


# Name: the link, its options, and an Eb/N0 near its threshold.
LINKS = {
    "polar": (polar, {"loops": NARROW}, 1.5),
    "convolutional": (convolutional, {"loops": NARROW}, 4.25),
    "convolutional-perfect-sync": (convolutional, {"loops": None}, 4.25),
    "polar-behind-costas": (polar, {"loops": NARROW, "costas": True}, 2),
    "polar-wide-loop": (polar, {"loops": TUTORIAL}, 2),
    "convolutional-wide-loops": (convolutional, {"loops": TUTORIAL}, 7),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("links", nargs="*", default=list(LINKS), help=", ".join(LINKS))
    parser.add_argument("--frames", type=int, default=2000, help="the most for each point")
    arguments = parser.parse_args()
    gr.logging().set_default_level(gr.log_levels.err)
    for name in arguments.links:
        link, options, first_db = LINKS[name]
        threshold(name, functools.partial(run, link, **options), first_db, arguments.frames)


if __name__ == "__main__":
    main()
