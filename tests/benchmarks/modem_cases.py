#!/usr/bin/python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures of docs/modem-results.md: losses on noise, and under what cheap radios do."""

import argparse
import multiprocessing
import sys
import tempfile
import time

import numpy as np
import pmt
import scipy.optimize
import scipy.signal
from families import header, row
from gnuradio import blocks, gr, upolar

SPS, SIZE = 8, 200
WAVEFORMS = {"Burst": {"code": "auto", "rate": 0.42}, "Frame": {"code": "n4096-r42"}}


def transmit(packets, **settings):
    top, sink, transmitter = gr.top_block(), blocks.vector_sink_c(), upolar.modem_tx(**settings)
    top.connect(transmitter, sink)
    for packet in packets:
        transmitter.send(packet)
    transmitter.finish()
    top.run()
    return np.array(sink.data())


def receive(samples, **settings):
    """The good packets, and the CPU seconds that they took."""
    with tempfile.NamedTemporaryFile() as file:
        samples.astype(np.complex64).tofile(file.name)
        top, receiver, store = gr.top_block(), upolar.modem_rx(**settings), blocks.message_debug()
        top.connect(blocks.file_source(gr.sizeof_gr_complex, file.name), receiver)
        top.msg_connect(receiver, "out", store, "store")
        start = time.process_time()
        top.run()
        seconds = time.process_time() - start
    return [bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(i))))
            for i in range(store.num_messages())], seconds


def white(count, random):
    return random.normal(0, np.sqrt(0.5), 2 * count).view(complex)


def turning(x, offset, drift=0.0):
    """In symbol rates, and symbol rates a symbol."""
    symbols = np.arange(len(x)) / SPS
    return np.exp(2j * np.pi * symbols * (offset + drift * symbols / 2))


def late(x, symbols):
    return np.fft.ifft(np.fft.fft(x) * np.exp(-2j * np.pi * np.fft.fftfreq(len(x)) * symbols * SPS))


def fading(x, delays, spread, random):
    """In symbols, and symbol rates."""
    return upolar.Fading([SPS * delay for delay in delays], spread / SPS,
                         seed=int(random.integers(2**32))).run(x)


# Es/N0 in dB, the impairment, and the receiver's settings.
CASES = {
    "Noise alone": (-1, lambda x, _: x, {}),
    "A DC spur, 20 dB over the signal": (0, lambda x, _: x + 10, {}),
    "A carrier in the band, 20 dB over it": (
        0, lambda x, random: x + 10 * turning(x, random.uniform(-0.4, 0.4)), {}),
    "Up to two symbol rates off tune": (
        0, lambda x, random: x * turning(x, random.uniform(-2, 2)), {"max_offset": 2}),
    "A drift of 3e-5 symbol rates a symbol": (
        2, lambda x, _: x * turning(x, 0, 3e-5), {"max_offset": 0.2}),
    "I and Q swapped": (0, lambda x, _: 1j * x.conj(), {}),
    "4.7 samples a symbol": (0, lambda x, _: scipy.signal.resample_poly(x, 47, 80), {"sps": 4.7}),
    "An echo of 0.9, 20.3 symbols late": (
        0, lambda x, _: (x + 0.9j * late(x, 20.3)) / np.hypot(1, 0.9), {}),
    "Two paths 3 symbols apart, spread 0.001": (
        8, lambda x, random: fading(x, [0, 3], 0.001, random), {}),
    "One path, spread 0.01": (8, lambda x, random: fading(x, [0], 0.01, random), {})}


def losses(sending, case, count, random):
    esn0_db, impair, own = case
    settings, lost = {"code": sending["code"], "sps": SPS, **own}, 0
    if sending["code"] != "auto" and settings.get("max_offset", 0) > 0.2:
        return "out of range"
    for _ in range(count):
        packet = random.bytes(SIZE)
        burst = transmit([packet], modulation="bpsk", sps=SPS, amplitude=1, **sending)
        x = impair(np.pad(burst, (random.integers(2000, 4000), 4000)), random)
        x = x * turning(x, random.uniform(-0.01, 0.01)) * np.exp(2j * np.pi * random.uniform())
        heard, _ = receive(x + white(len(x), random) * upolar.noise_voltage(
            esn0_db, settings["sps"], 1), **settings)
        if set(heard) - {packet}:
            sys.exit("a wrong packet was delivered")
        lost += not heard
    return lost


def case_row(name, count, seed):
    random, case = np.random.default_rng(seed), CASES[name]
    row(name, f"{case[0]} dB", *(losses(each, case, count, random) for each in WAVEFORMS.values()))


def cases(args, _):
    """A process for each, since GNU Radio never frees the buffers of a modem block."""
    header([f"Lost of {args.packets}", "Es/N0", *WAVEFORMS])
    for number, name in enumerate(CASES):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            pool.apply(case_row, (name, args.packets, [args.seed, number]))


def capacity_db(bits, rate):
    """The Es/N0 at which square QAM, or BPSK, carries `rate` of its bits."""
    axes, (points, weights) = min(bits, 2), np.polynomial.hermite_e.hermegauss(40)
    levels = np.arange(2.0 ** (bits // axes))
    levels = (levels - levels.mean()) / levels.std() / np.sqrt(axes)

    def excess(esn0_db):
        gaps = (levels[:, None] - levels)[..., None] * np.sqrt(2 * 10 ** (esn0_db / 10))
        doubt = np.log2(np.exp((points ** 2 - (gaps + points) ** 2) / 2).sum(1))
        return bits * (1 - rate) - axes * np.average(doubt.mean(0), weights=weights)
    return scipy.optimize.brentq(excess, -20, 30)


def noise(args, random):
    """Each at the lowest Eb/N0, in steps of 0.25 dB, that loses at most a tenth."""
    header(["Packet", "Symbols", "Eb/N0", "Over capacity", f"Lost of {args.packets}"])
    waveform = upolar.waveform
    for size, modulation in [(20, "qpsk"), *((1000, name) for name in waveform.BITS_PER_SYMBOL)]:
        settings = waveform.settings(modulation=modulation, sps=2, amplitude=1)
        bits, sent = settings.bits_per_symbol, [random.bytes(size) for _ in range(args.packets)]
        bursts = list(map(waveform.Transmitter(settings).burst, sent))
        x = np.concatenate([np.pad(burst, 500) for burst in bursts])
        energy = np.sum(np.abs(x) ** 2) / (8 * size * len(sent))
        least = capacity_db(bits, 0.5) - 10 * np.log10(bits / 2)
        for ebn0_db in np.arange(np.ceil(4 * least) / 4 + (1 if size > 100 else 4), 20, 0.25):
            receiver = waveform.Receiver(settings)
            y = x * turning(x, 0.04) + white(len(x), random) * np.sqrt(energy / 10**(ebn0_db / 10))
            lost = len(set(sent) - {burst["data"] for burst in receiver.push(y) + receiver.flush()})
            if lost <= len(sent) / 10:
                break
        row(f"{size} bytes, {modulation}", len(bursts[0]) // 2, f"{ebn0_db:.2f} dB",
            f"{ebn0_db - least:.1f} dB", lost)


def rate_on(samples, **settings):
    """Millions of symbols a CPU second at 4 samples each, the best of three runs."""
    runs = [receive(samples, **settings) for _ in range(3)]
    return len(samples) / 4e6 / min(seconds for _, seconds in runs), len(runs[0][0])


def speed(args, random):
    header(["Receiver", "Input", "Msymbol/s"])
    empty = white(8_000_000, random)
    for name, sending in WAVEFORMS.items():
        row(name, "Noise", f"{rate_on(empty, code=sending['code'])[0]:.2f}")
        x = transmit([random.bytes(1000) for _ in range(100)], modulation="qpsk", **sending)
        rate, heard = rate_on(x + white(len(x), random) * upolar.noise_voltage(6),
                              code=sending["code"], modulation="qpsk")
        row(name, f"QPSK packets back to back at 6 dB: {heard} of 100 heard", f"{rate:.2f}")


def main():
    figures = {"noise": noise, "cases": cases, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figure", choices=figures)
    parser.add_argument("--packets", type=int, default=50, help="for each case")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    figures[args.figure](args, np.random.default_rng(args.seed))


if __name__ == "__main__":
    main()
