#!/usr/bin/python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""The chain of apps/examples/gmsk_link.grc on noise: our code beside gr-fec's convolutional one.

Both get the stock demodulator's hard bits. Ours finds its own frames; the other is told where each
of its frames lies.
"""

import argparse

import numpy as np
from gnuradio import blocks, channels, digital, fec, filter, gr, upolar

from gains import count_lost, threshold

CODE = upolar.Code.load("universal-4096-r50")
SPS = 2
FRAMES = 102  # in a run
LEAD = 2048  # bits before and after the frames, in which the symbol clock settles
MOST_DRIFT = 16  # bits from one frame to the next


def through(items, *chain):
    """The bytes that come of an array out of a chain of blocks."""
    source = blocks.vector_source_f if items.dtype == np.float32 else blocks.vector_source_b
    top, sink = gr.top_block(), blocks.vector_sink_b()
    top.connect(source(items.ravel().tolist()), *chain, sink)
    top.run()
    return np.uint8(sink.data())


def payloads(seed):
    return np.random.default_rng(seed).integers(0, 2, (FRAMES, CODE.k), dtype=np.uint8)


def hard_bits(coded, rate, ebn0_db, seed):
    """As -1 and +1."""
    filler = np.random.default_rng(seed).integers(0, 2, LEAD, dtype=np.uint8)
    voltage = (SPS / rate / 10 ** (ebn0_db / 10)) ** 0.5
    return 2 * np.float32(through(
        np.r_[filler, coded, filler], blocks.pack_k_bits_bb(8), digital.gmsk_mod(SPS, 0.35),
        channels.channel_model(voltage, noise_seed=seed),
        filter.fir_filter_ccf(1, filter.firdes.low_pass(1, SPS, 0.55, 0.5)),
        digital.gmsk_demod(SPS, gain_mu=0.01, omega_relative_limit=1e-4))) - 1


def convolutional(ebn0_db, seed):
    settings = (CODE.k, 7, 2, [109, 79], 0)
    encoder = fec.cc_encoder_make(*settings, fec.CC_TERMINATED, False)
    decoder = fec.cc_decoder.make(*settings, -1, fec.CC_TERMINATED, False)
    sent, n = payloads(seed), encoder.get_output_size()
    coded = through(sent, fec.extended_encoder(encoder, None, "11"))
    y, end, frames = hard_bits(coded, CODE.k / n, ebn0_db, seed), LEAD, []
    for word in 2 * np.float32(coded).reshape(-1, n) - 1:
        first = end - MOST_DRIFT
        end = first + np.correlate(y[first:end + n + MOST_DRIFT], word).argmax() + n
        frames.append(y[end - n:end])
    return count_lost(sent, through(np.concatenate(frames), fec.extended_decoder(decoder, None)))


def universal_polar(ebn0_db, seed):
    sent = payloads(seed)
    y = hard_bits(upolar.Encoder(CODE).encode(sent).ravel(), CODE.k / CODE.n, ebn0_db, seed)
    return count_lost(sent, through(y, upolar.decoder_fb(CODE, "auto", 8, sync=True)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=1000, help="the most for each point")
    frames = parser.parse_args().frames
    gain = (threshold("convolutional", convolutional, 11.5, frames)
            - threshold("universal polar", universal_polar, 8.5, frames))
    print(f"gain: {gain:.1f} dB")
