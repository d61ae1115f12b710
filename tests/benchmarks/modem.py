# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame waveform's figures: a file through GNU Radio's channel model, and an hour of noise."""

import argparse
import cmath
import math
import resource
import tempfile
import time

import numpy as np
import pmt
from gnuradio import analog, blocks, channels, gr, upolar

SPS = 4
PACKET = 1000
PACKET_OVERHEAD = 11
TARGET = 0.01
DOPPLER = 1e-3  # of the symbol rate
SLIP_PERIOD, DROPOUT, DROPOUT_PERIOD = 10_007, 20_011, 25  # symbols, symbols, dropouts

# Channel, modulation, and dB above what the bare code needs, per code bit.
ROWS = [("noise", "bpsk", (1, 0.25)),
        ("noise", "qpsk", (1, 0.25)),
        ("echo", "bpsk", (1,)),
        ("echo", "qpsk", (1,)),
        ("impulses", "bpsk", (1,)),
        ("slips", "bpsk", (1, 2)),
        ("dropouts", "bpsk", (1,)),
        ("rician", "bpsk", (1, 4)),
        ("rayleigh", "bpsk", (1, 7))]


def frames_in_packet(code):
    return math.ceil(8 * (PACKET + PACKET_OVERHEAD) / code.k)


def bare_threshold(code):
    """The Es/N0, to 0.05 dB, at which the code alone, knowing the channel, loses 1% of packets."""
    allowed = 1 - (1 - TARGET) ** (1 / frames_in_packet(code))
    low, high = -8.0, 4.8
    while high - low > 0.051:
        middle = (low + high) / 2
        tally = upolar.simulate(code, f"awgn:sigma={math.sqrt(10 ** (-middle / 10) / 2)}",
                                frames=round(50 / allowed), errors=50, jobs=1)
        print(f"bare code at {middle:.2f} dB: {tally.frame_errors}/{tally.frames} frames lost")
        low, high = (low, middle) if tally.fer <= allowed else (middle, high)
    return high


class SteppedGain(gr.hier_block2):
    """Multiplies by each of `gains` in turn, for so many symbols."""

    def __init__(self, gains, symbols):
        stream = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("stepped_gain", stream, stream)
        product = blocks.multiply_cc()
        self.connect(blocks.vector_source_c(gains, True),
                     blocks.repeat(gr.sizeof_gr_complex, symbols * SPS), (product, 1))
        self.connect(self, product, self)


def fading(name, sps, seed):
    return channels.fading_model(8, DOPPLER / sps, name == "rician", 4, seed)


def channel(name, esn0_db, seed):
    """The blocks between the two ends. Es/N0 is the mean over all paths, impulses not counted."""
    random = np.random.default_rng(seed)
    voltage = upolar.noise_voltage(esn0_db, SPS)
    echo = [0] * (SPS - 1) + [0.5 * cmath.exp(1j)] if name == "echo" else []
    taps = np.array([1, *echo]) * cmath.exp(2j * math.pi * random.uniform())
    chain = []
    if name == "slips":
        chain.append(SteppedGain([1, -1], SLIP_PERIOD))
    if name == "dropouts":
        chain.append(SteppedGain([1] * (DROPOUT_PERIOD - 1) + [0], DROPOUT))
    if name in ("rician", "rayleigh"):
        chain.append(fading(name, SPS, seed))
    chain.append(blocks.vector_insert_c([0] * int(random.integers(1, 20000)), 2 ** 31 - 1, 0))
    chain.append(channels.channel_model(voltage, 0.01 / SPS, 1 + 50e-6,
                                        list(taps / np.linalg.norm(taps)), seed))
    if name == "impulses":
        sigma = 10 * voltage / math.sqrt(2)
        chain.append(upolar.impulsive_channel_cc(190 * SPS, 10 * SPS, 0, sigma, seed))
    return [*chain, blocks.multiply_const_cc(10 ** random.uniform(-4, 4))]


def send_file(code, modulation, chain, size):
    """The numbers of the packets lost, and a line on them."""
    data = np.random.default_rng(0).bytes(size)
    sent = [data[at:at + PACKET] for at in range(0, size, PACKET)]
    top, store = gr.top_block(), blocks.message_debug()
    tx, rx = upolar.modem_tx(code, modulation, SPS), upolar.modem_rx(code, modulation, SPS)
    top.connect(tx, *chain, rx)
    top.msg_connect(rx, "out", store, "store")
    for packet in sent:
        tx.send(packet)
    tx.finish()
    top.run()
    got = [(pmt.to_python(pmt.car(pdu))["sequence"], bytes(pmt.u8vector_elements(pmt.cdr(pdu))))
           for pdu in map(store.get_message, range(store.num_messages()))]
    wrong = sum(packet != sent[number] for number, packet in got)
    lost = set(range(len(sent))) - {number for number, _ in got}
    return lost, (f"lost {len(lost)}/{len(sent)}, counted {rx.counters()['packets_lost']}, "
                  f"wrong {wrong}")


def meets_dropout(code, number):
    length = frames_in_packet(code) * upolar.frame_modulator(code).frame_symbols()
    steps = range(number * length // DROPOUT, ((number + 1) * length - 1) // DROPOUT + 1)
    return any(step % DROPOUT_PERIOD == DROPOUT_PERIOD - 1 for step in steps)


def lost_knowing_the_gain(code, name, esn0_db, seed, packets):
    """What the bare code loses on the same kind of fading, told the gain of every symbol."""
    random, variance = np.random.default_rng(seed), 10 ** (-esn0_db / 10) / 2
    shape = (packets, frames_in_packet(code), code.n)
    encoder, decoder = upolar.Encoder(code), upolar.Decoder(code, "llr", 8)
    with tempfile.NamedTemporaryFile() as gains:
        top, sink = gr.top_block(), blocks.file_sink(gr.sizeof_float, gains.name)
        sink.set_unbuffered(True)
        top.connect(blocks.vector_source_c([1] * 4096, True),
                    blocks.head(gr.sizeof_gr_complex, math.prod(shape)), fading(name, 1, seed),
                    blocks.complex_to_mag(), sink)
        top.run()
        lost = 0
        for gain in np.fromfile(gains, np.float32).reshape(shape):
            bits = encoder.encode(random.integers(0, 2, (len(gain), code.k), np.uint8))
            y = gain * (2.0 * bits - 1) + random.normal(0, math.sqrt(variance), gain.shape)
            lost += not decoder.decode((2 * gain * y / variance).astype(np.float32)).ok.all()
    return lost


def files(args):
    code = upolar.Code.load(args.code)
    bare = bare_threshold(code) if args.bare is None else args.bare
    print(f"the bare code needs {bare:.2f} dB")
    for row, (name, modulation, margins) in enumerate(ROWS):
        for margin in (args.margin or margins) if name in (args.channel or [name]) else ():
            esn0_db = bare + margin + (10 * math.log10(2) if modulation == "qpsk" else 0)
            seed = 100 * args.seed + row
            lost, line = send_file(code, modulation, channel(name, esn0_db, seed), args.size)
            if name == "dropouts":
                line += f"; {sum(not meets_dropout(code, each) for each in lost)} outside a dropout"
            if name in ("rician", "rayleigh"):
                ideal = lost_knowing_the_gain(code, name, esn0_db, seed, args.size // PACKET)
                line += f"; knowing the gain, {ideal}"
            print(f"{name} {modulation} at {esn0_db:.2f} dB (+{margin}): {line}", flush=True)


def noise(args):
    """Fresh Gaussian samples throughout: the stock fast noise source repeats a small pool."""
    symbols = round(args.seconds * 100_000)
    top, rx = gr.top_block(), upolar.modem_rx(args.code, "bpsk", SPS)
    head = blocks.head(gr.sizeof_gr_complex, symbols * SPS)
    source = upolar.impulsive_channel_cc(1e6, 1e6, 1, 1, args.seed)
    top.connect(analog.sig_source_c(1, analog.GR_CONST_WAVE, 0, 0), head, source, rx)
    top.start()
    for tenth in range(1, 10):
        while head.nitems_written(0) < symbols * SPS * tenth // 10:
            time.sleep(0.1)
        print(f"{tenth}0%: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss} KiB", flush=True)
    top.wait()
    usage = resource.getrusage(resource.RUSAGE_SELF)
    print(f"{symbols} symbols in {usage.ru_utime + usage.ru_stime:.0f} CPU seconds, at most "
          f"{usage.ru_maxrss} KiB: {rx.counters()}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figure", choices=["file", "noise"])
    parser.add_argument("--code", default="n4096-r42")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--size", type=int, default=1_000_000, help="bytes in the file")
    parser.add_argument("--bare", type=float, help="the bare code's Es/N0, if already known")
    parser.add_argument("--channel", action="append", choices=sorted({row[0] for row in ROWS}))
    parser.add_argument("--margin", action="append", type=float, help="dB above the bare code")
    parser.add_argument("--seconds", type=float, default=3600, help="of noise at 100 ksym/s")
    args = parser.parse_args()
    {"file": files, "noise": noise}[args.figure](args)


if __name__ == "__main__":
    main()
