#!/usr/bin/python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures of docs/modem-results.md: the burst receiver's speed, and what that costs.

It runs beside liquid-dsp's flexframesync, and beside any other build, on the same samples.
"""

import argparse
import ctypes
import ctypes.util
import mmap
import tempfile
import time

import numpy as np
import scipy.signal
from families import header, row
from gnuradio import blocks, gr, upolar
from gnuradio.upolar import waveform

SPS, SIZE, CHUNK = 4, 1000, 4096
POINTER, COUNT = ctypes.c_void_p, ctypes.c_size_t


def white(count, random):
    return random.standard_normal(2 * count, np.float32).view(np.complex64) * np.float32(0.5**0.5)


def paths(delays, spread):
    """In samples, and symbol rates."""
    return lambda x, random: upolar.Fading(delays, spread / SPS,
                                           seed=int(random.integers(2**32))).run(x)


def on_air(x, esn0_db, random, impair=None):
    """The samples have power 1, and end up 1% of the symbol rate off tune."""
    x = impair(x, random) if impair else x
    turns = np.resize(np.exp(2j * np.pi * np.arange(100 * SPS) / (100 * SPS)), len(x))
    return np.complex64(x * turns + white(len(x), random) * np.sqrt(SPS / 10**(esn0_db / 10)))


def bursts(count, random, size=SIZE, **settings):
    transmitter = waveform.Transmitter(waveform.settings(amplitude=1, **settings))
    return np.concatenate([transmitter.burst(random.bytes(size)) for _ in range(count)])


class Build:
    """The C receiver of one libupolar, with its default settings."""

    class Waveform(ctypes.Structure):
        _fields_ = [("opaque", ctypes.c_double * 10)]

    def __init__(self, path):
        self.library = ctypes.CDLL(path)
        self.library.upolar_waveform_defaults.restype = self.Waveform
        self.library.upolar_receiver_create.restype = POINTER

    def hear(self, y):
        """The number of good packets, and the CPU seconds that they took."""
        library, reception, good = self.library, (ctypes.c_bool * 256)(), 0
        receiver = POINTER(library.upolar_receiver_create(
            ctypes.byref(library.upolar_waveform_defaults()), None))
        start, address, done = time.process_time(), y.ctypes.data, 0
        while done <= len(y):
            if done == len(y):
                library.upolar_receiver_flush(receiver)
            done += library.upolar_receiver_push(receiver, POINTER(address + 8 * done),
                                                 COUNT(len(y) - done)) or 1
            while library.upolar_receiver_pull(receiver, reception) & 1:
                good += reception[0]
        seconds = time.process_time() - start
        library.upolar_receiver_destroy(receiver)
        return good, seconds


with open("/proc/self/maps") as maps:
    OURS = next(line.split()[-1] for line in maps if "/libupolar.so" in line)


def builds(args):
    return [Build(path) for path in (OURS, args.peer) if path]


def in_turns(receivers, y):
    """For each, its good packets and Msymbol/s: the best of five runs."""
    runs = [[receiver.hear(y) for receiver in receivers] for _ in range(5)]
    return [(own[0][0], len(y) / SPS / 1e6 / min(seconds for _, seconds in own))
            for own in zip(*runs)]


def speed(args, random):
    header(["Input", f"Good of {args.packets}", "Msymbol/s", *["Over the peer"] * bool(args.peer)])
    for name, esn0_db, settings in [("QPSK, rate 1/2, 6 dB", 6, {}),
                                    ("16-QAM, rate 1/2, 12 dB", 12, {"modulation": "16qam"}),
                                    ("QPSK, rate 0.8, 2 dB", 2, {"rate": 0.8}), ("Noise", -99, {})]:
        y = on_air(bursts(args.packets, random, **settings), esn0_db, random)
        (good, rate), *peer = in_turns(builds(args), y)
        row(name, good, f"{rate:.1f}", *(f"{rate / theirs:.2f}" for _, theirs in peer))


# Each near the Es/N0 at which it loses half of its packets.
EDGES = {"20 bytes, QPSK": (-0.2, None, {"size": 20}),
         "BPSK": (-2.2, None, {"size": 200, "modulation": "bpsk"}),
         "QPSK": (0.7, None, {}),
         "QPSK, rate 0.8": (4.55, None, {"rate": 0.8, "size": 500}),
         "16-QAM": (5.8, None, {"modulation": "16qam"}),
         "64-QAM": (9.9, None, {"modulation": "64qam"}),
         "QPSK, an equal echo": (2.6, paths([0, 9], 0), {"size": 200}),
         "QPSK, fast fading": (5.0, paths([0], 0.01), {"size": 200}),
         "QPSK, two fading paths": (3.2, paths([0, 13], 0.001), {"size": 200}),
         "16-QAM, two fading paths": (11.5, paths([0, 13], 0.001),
                                      {"size": 400, "modulation": "16qam", "pilot_spacing": 12})}


def cost(args, _):
    """This build must lose no more packets than the peer does with 0.1 dB less signal."""
    header([f"Lost of {args.packets}", "Es/N0", "This build", "The peer", "The peer, 0.1 dB lower"])
    ours, peer = builds(args)
    for number, (name, (esn0_db, impair, settings)) in enumerate(EDGES.items()):
        x = bursts(args.packets, np.random.default_rng(args.seed), **settings)
        y, less = (on_air(x, level, np.random.default_rng([args.seed, number]), impair)
                   for level in (esn0_db, esn0_db - 0.1))
        row(name, f"{esn0_db} dB", *(args.packets - build.hear(samples)[0]
                                     for build, samples in [(ours, y), (peer, y), (peer, less)]))


class Liquid:
    """flexframegen and flexframesync, with a CRC-32. They work at 2 samples a symbol."""

    def __init__(self, modulation, code):
        library = self.library = ctypes.CDLL(ctypes.util.find_library("liquid"))
        library.flexframegen_create.restype = library.flexframesync_create.restype = POINTER
        self.properties = (ctypes.c_uint * 4)(
            library.liquid_getopt_str2crc(b"crc32"), library.liquid_getopt_str2fec(code.encode()),
            library.liquid_getopt_str2fec(b"none"),
            library.liquid_getopt_str2mod(modulation.encode()))

    def bursts(self, count, random):
        library, frames = self.library, []
        generator = POINTER(library.flexframegen_create(self.properties))
        for _ in range(count):
            library.flexframegen_assemble(generator, None, random.bytes(SIZE), SIZE)
            frames.append(np.zeros(library.flexframegen_getframelen(generator) + 64, np.complex64))
            library.flexframegen_write_samples(generator, frames[-1].ctypes, len(frames[-1]))
        library.flexframegen_destroy(generator)
        x = scipy.signal.resample_poly(np.concatenate(frames), SPS // 2, 1)
        return x / np.sqrt(np.mean(abs(x)**2))

    def hear(self, y):
        """The filter down to its own rate is not timed."""
        y, valid = np.complex64(scipy.signal.resample_poly(np.pad(y, 2000), 1, SPS // 2)), []
        callback = ctypes.CFUNCTYPE(ctypes.c_int, POINTER, ctypes.c_int, POINTER, ctypes.c_uint,
                                    ctypes.c_int)(lambda *given: valid.append(given[4]) or 0)
        receiver = POINTER(self.library.flexframesync_create(callback, None))
        start = time.process_time()
        self.library.flexframesync_execute(receiver, y.ctypes, len(y))
        seconds = time.process_time() - start
        self.library.flexframesync_destroy(receiver)
        return sum(valid), seconds


def least_esn0(receiver, x, packets, random):
    """The lowest, in steps of 0.25 dB, that loses at most a tenth."""
    low, high = -4.0, 28.0
    while high - low > 0.25:
        middle = (low + high) / 2
        holds = receiver.hear(on_air(x, middle, random))[0] >= 0.9 * packets
        low, high = (low, middle) if holds else (middle, high)
    return high


def liquid(args, random):
    header(["Receiver", "Bits a symbol", "Es/N0 needed", "Msymbol/s, 5 dB above", "Mbit/s"])
    peers = [(f"flexframesync, QPSK, {code}", Liquid("qpsk", code)) for code in ("none", "g2412")]
    for name, receiver in [("This, QPSK, rate 1/2", builds(args)[0]), *peers]:
        x = getattr(receiver, "bursts", bursts)(args.packets, random)
        least = least_esn0(receiver, x, args.packets, random)
        (_, rate), = in_turns([receiver], on_air(x, least + 5, random))
        bits = 8 * SIZE * args.packets * SPS / len(x)
        row(name, f"{bits:.2f}", f"{least:.2f} dB", f"{rate:.1f}", f"{rate * bits:.1f}")


def through_block(y, clock, **options):
    """Msymbol/s by that clock, and the receiver's counters."""
    with tempfile.NamedTemporaryFile() as file:
        y.tofile(file.name)
        top, receiver = gr.top_block(), upolar.modem_rx("auto", **options)
        top.connect(blocks.file_source(gr.sizeof_gr_complex, file.name), receiver)
        start = clock()
        top.run()
        return len(y) / SPS / 1e6 / (clock() - start), receiver.counters()


def threads(args, random):
    header(["Input", "Msymbol/s, one thread", "Two threads, over one"])
    for name, esn0_db in [("QPSK at 6 dB", 6), ("QPSK at 1 dB", 1)]:
        y = on_air(bursts(args.packets, random), esn0_db, random)
        one, two = np.max([[through_block(y, time.monotonic, threads=count)[0] for count in (1, 2)]
                           for _ in range(5)], axis=0)
        row(name, f"{one:.1f}", f"{two / one:.2f}")


def hard_inputs(packets, random):
    """Each is named, and about as long as so many clean packets."""
    x = bursts(packets, random)
    time_ = np.arange(len(x))
    carriers = sum(np.exp(2j * np.pi * cycles * time_) for cycles in random.uniform(-.12, .12, 8))
    impulses = 30 * (time_ // SPS % 200 < 40) * white(len(x), random)
    neighbour = 20 * scipy.signal.lfilter(*scipy.signal.butter(4, 0.02), white(len(x), random))
    sync_words = np.resize(x[60 * SPS:108 * SPS], len(x))

    def sized(sizes, **settings):
        return np.resize(np.concatenate([bursts(1, random, size, **settings) for size in sizes]),
                         len(x))

    yield "QPSK at 0.5 dB", on_air(x, 0.5, random)
    yield "Two fading paths at 4 dB", on_air(x, 4, random, paths([0, 13], 0.001))
    yield "64-QAM on five fading paths", on_air(bursts(3 * packets, random, modulation="64qam"), 25,
                                                random, paths([0, 13, 30, 51, 77], 0.001))
    yield "64-QAM, ever new sizes", on_air(sized(range(40, 1500, 7), modulation="64qam", rate=0.8),
                                           24, random)
    for name, signal in [("Ever new sizes", sized(range(500, 1400, 9))),
                         ("Packets of 1 to 60 bytes", sized(range(1, 61))),
                         ("Packets of one byte", np.resize(bursts(256, random, 1), len(x))),
                         ("A header every 180 symbols", np.resize(x[:180 * SPS], len(x))),
                         ("Packets under eight carriers", x + carriers),
                         ("Packets under a narrow signal", x + neighbour),
                         ("Packets amid impulses", x + impulses),
                         ("One sync word, repeated", sync_words),
                         ("That, with carriers and impulses", sync_words + carriers + impulses)]:
        yield name, on_air(signal, 6, random)


def budget(args, random):
    """Speed over that on clean packets just before: the median of five turns. With no budget, a
    twentieth of the input is timed."""
    header(["Input", "No budget", "A budget of 3", "Good at 3", "Limited", "Skipped"])
    clean = on_air(bursts(args.packets, random), 6, random)
    for name, y in hard_inputs(args.packets, random):
        runs = [(y[:len(y) // 20], 0), (clean, 0), (y, 3)]
        turns = [[through_block(samples, time.process_time, work_budget=work)
                  for samples, work in runs] for _ in range(5)]
        shares = np.median([[free[0] / usual[0], held[0] / usual[0]]
                            for free, usual, held in turns], axis=0)
        counts = turns[0][-1][1]
        row(name, *(f"{share:.2f}" for share in shares),
            *(counts[key] for key in ("packets", "frames_limited", "headers_skipped")))


def memory(args, random):
    """One receiver with two threads hears good, weak and odd-sized packets and noise, in turns,
    at 1 Msample/s."""
    parts = [on_air(bursts(1, random, int(size)), esn0_db, random)
             for esn0_db in (6, 6, 0.5, -99) for size in random.integers(1, 1500, args.packets)]
    random.shuffle(parts)
    with tempfile.NamedTemporaryFile() as file:
        np.concatenate(parts).tofile(file.name)
        top, receiver = gr.top_block(), upolar.modem_rx("auto", threads=2, work_budget=3)
        top.connect(blocks.file_source(gr.sizeof_gr_complex, file.name, repeat=True),
                    blocks.throttle(gr.sizeof_gr_complex, 1e6), receiver)
        header(["Minutes", "Bursts", "Resident MiB"])
        top.start()
        for step in range(1, 7):
            time.sleep(10 * args.minutes)
            with open("/proc/self/statm") as pages:
                resident = int(pages.read().split()[1]) * mmap.PAGESIZE / 2**20
            row(f"{args.minutes * step / 6:.1f}", receiver.counters()["frames"], f"{resident:.1f}")
        top.stop()
        top.wait()


def main():
    figures = {"speed": speed, "cost": cost, "liquid": liquid, "threads": threads, "budget": budget,
               "memory": memory}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figure", choices=figures)
    parser.add_argument("--packets", type=int, default=100, help="for each case")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--minutes", type=float, default=60, help="that memory runs for")
    parser.add_argument("--peer", help="the libupolar.so of another build")
    args = parser.parse_args()
    if args.figure == "cost" and not args.peer:
        parser.error("cost needs a --peer")
    figures[args.figure](args, np.random.default_rng(args.seed))


if __name__ == "__main__":
    main()
