# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of docs/modem.md: a file through GNU Radio's channel model, and an hour of noise."""

import argparse
import cmath
import math
import resource
import time

import numpy as np
import pmt
from gnuradio import analog, blocks, channels, gr, upolar

SPS = 4
PACKET = 1000
PACKET_OVERHEAD = 11
TARGET = 0.01

# Name, modulation, impairment, and dB above what the bare code needs, per code bit.
ROWS = [("noise", "bpsk", None, (1, 0.5, 0.25)),
        ("noise", "qpsk", None, (1, 0.5)),
        ("echo", "bpsk", "echo", (1, 1.5, 2)),
        ("impulses", "bpsk", "impulses", (1, 2)),
        ("rician", "bpsk", "rician", (1, 3)),
        ("rayleigh", "bpsk", "rayleigh", (1, 5))]


def bare_threshold(code):
    """The Es/N0, to 0.05 dB, at which the code alone, knowing the channel, loses 1% of packets."""
    frames = math.ceil(8 * (PACKET + PACKET_OVERHEAD) / code.k)
    allowed = 1 - (1 - TARGET) ** (1 / frames)
    low, high = -8.0, 4.8
    while high - low > 0.051:
        middle = (low + high) / 2
        tally = upolar.simulate(code, f"awgn:sigma={math.sqrt(10 ** (-middle / 10) / 2)}",
                                frames=round(50 / allowed), errors=50, jobs=1)
        print(f"bare code at {middle:.2f} dB: {tally.frame_errors}/{tally.frames} frames lost")
        low, high = (low, middle) if tally.fer <= allowed else (middle, high)
    return high


def channel(impairment, esn0_db, seed):
    """The blocks between the two ends. Es/N0 is the mean over all paths, impulses not counted."""
    random = np.random.default_rng(seed)
    voltage = upolar.noise_voltage(esn0_db, SPS)
    echo = [0] * (SPS - 1) + [0.5 * cmath.exp(1j)] if impairment == "echo" else []
    taps = np.array([1, *echo]) * cmath.exp(2j * math.pi * random.uniform())
    chain = [blocks.vector_insert_c([0] * int(random.integers(1, 20000)), 2 ** 31 - 1, 0)]
    if impairment in ("rician", "rayleigh"):
        chain.append(channels.fading_model(8, 1e-3 / SPS, impairment == "rician", 4, seed))
    chain.append(channels.channel_model(voltage, 0.01 / SPS, 1 + 50e-6,
                                        list(taps / np.linalg.norm(taps)), seed))
    if impairment == "impulses":
        sigma = 10 * voltage / math.sqrt(2)
        chain.append(upolar.impulsive_channel_cc(190 * SPS, 10 * SPS, 0, sigma, seed))
    return [*chain, blocks.multiply_const_cc(10 ** random.uniform(-4, 4))]


def send_file(code, modulation, chain, size):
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
    pdus = [store.get_message(i) for i in range(store.num_messages())]
    wrong = sum(bytes(pmt.u8vector_elements(pmt.cdr(pdu)))
                != sent[pmt.to_python(pmt.car(pdu))["sequence"]] for pdu in pdus)
    return (f"lost {len(sent) - len(pdus)}/{len(sent)}, counted {rx.counters()['packets_lost']}, "
            f"wrong {wrong}")


def files(args):
    code = upolar.Code.load(args.code)
    bare = bare_threshold(code) if args.bare is None else args.bare
    print(f"the bare code needs {bare:.2f} dB")
    for row, (name, modulation, impairment, margins) in enumerate(ROWS):
        for margin in (args.margin or margins) if name in (args.channel or [name]) else ():
            esn0_db = bare + margin + (10 * math.log10(2) if modulation == "qpsk" else 0)
            chain = channel(impairment, esn0_db, args.seed + row)
            print(f"{name} {modulation} at {esn0_db:.2f} dB (+{margin}): "
                  f"{send_file(code, modulation, chain, args.size)}", flush=True)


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
