#!/usr/bin/python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the blocks in flowgraphs, beside the core and gr-fec, in under a minute.

Speeds are in Msymbol/s of wall time, the best of several turns, so use an idle machine with at
least two cores. With --cpu they are per second of the measured block's own thread instead.
"""

import argparse
import os
import pathlib
import statistics
import tempfile
import time
from typing import Any, Callable

import numpy as np
from families import SEVEN
from gnuradio import blocks, fec, gr, upolar

SYMBOLS = 1 << 20  # of input, which repeats
TURNS, SECONDS = 3, 0.25


def thread_seconds(block: Any) -> float:
    """The CPU time of the thread that the scheduler named after the block."""
    return sum(int((task / "schedstat").read_text().split()[0]) * 1e-9
               for task in pathlib.Path("/proc/self/task").iterdir()
               if (task / "comm").read_text().startswith(block.name()[:10]))


class Bench:
    def __init__(self, folder: str, cpu: bool) -> None:
        self.path, self.cpu = os.path.join(folder, "input"), cpu

    def block(self, block: Any, items: Any, output_size: int, count_output: bool = False) -> float:
        """The speed of a block between a file source and a null sink, once it has settled."""
        items.tofile(self.path)
        top = gr.top_block()
        top.connect(blocks.file_source(items.itemsize, self.path, True), block,
                    blocks.null_sink(output_size))
        count = block.nitems_written if count_output else block.nitems_read

        def at_next_step() -> tuple[int, float]:
            before = count(0)
            while (after := count(0)) == before:
                time.sleep(0.0005)
            return after, thread_seconds(block) if self.cpu else time.perf_counter()

        top.start()
        time.sleep(SECONDS / 2)
        first, start = at_next_step()
        time.sleep(SECONDS)
        last, end = at_next_step()
        top.stop()
        top.wait()
        return 1e-6 * (last - first) / (end - start)

    def core(self, decoder: Any, y: Any) -> float:
        clock = time.thread_time if self.cpu else time.perf_counter
        decoder.decode(y)
        start, rounds = clock(), 0
        while clock() - start < SECONDS:
            decoder.decode(y)
            rounds += 1
        return float(1e-6 * rounds * y.size / (clock() - start))


def best(*measures: Callable[[], float]) -> list[float]:
    """Measures in turns, so that all see the same machine."""
    return [max(column) for column in zip(*([take() for take in measures] for _ in range(TURNS)))]


def arikan_code() -> tuple[Any, list[int]]:
    """fast:12 at rate 1/2, chosen by polarization weight, and its frozen phases."""
    weight = sum((np.arange(4096) >> bit & 1) * 2 ** (bit / 4) for bit in range(12))
    frozen = sorted(np.argsort(weight, kind="stable")[:2048].tolist())
    return upolar.Code.from_frozen("fast:12", frozen, crc=16), frozen


def random_bits(*shape: int) -> Any:
    return np.random.default_rng(1).integers(0, 2, shape, dtype=np.uint8)


def received(code: Any, channel: str) -> Any:
    bits = upolar.Encoder(code).encode(random_bits(SYMBOLS // code.n, code.k))
    return upolar.Channel(channel).simulate(bits, seed=1)


def decoders(bench: Bench) -> None:
    arikan, searched, awgn = arikan_code()[0], upolar.Code.load("n16384-r42"), "awgn:sigma=0.794"
    print(f"{'decoder':34}{'core':>8}{'block':>8}{'share':>8}{'2 threads':>11}{'gain':>6}")
    for label, code, channel, assumed, options in [
            ("fast:12, SC", arikan, awgn, awgn, {"list_size": 1}),
            ("fast:12, adaptive to 32", arikan, awgn, awgn, {"list_size": 32}),
            ("fast:12, whole list of 8", arikan, awgn, awgn, {"list_size": 8, "adaptive": False}),
            ("n16384-r42, impulse", searched, "impulse", "impulse", {"list_size": 8}),
            ("n16384-r42, impulse, auto", searched, "impulse", "auto", {"list_size": 8})]:
        y = received(code, channel)
        core, one, two = best(
            lambda: bench.core(upolar.Decoder(code, assumed, **options), y),
            lambda: bench.block(upolar.decoder_fb(code, assumed, **options), y, 1),
            lambda: 0.0 if bench.cpu else
            bench.block(upolar.decoder_fb(code, assumed, threads=2, **options), y, 1))
        threads = "" if bench.cpu else f"{two:11.1f}{two / one:6.2f}"
        print(f"{label:34}{core:8.1f}{one:8.1f}{one / core:8.0%}{threads}", flush=True)


def encoders(bench: Bench) -> None:
    (code, frozen), bits = arikan_code(), random_bits(SYMBOLS)
    stock = fec.polar_encoder.make(4096, 2048, frozen, [0] * 2048, False)
    ours, spread, theirs = best(
        lambda: bench.block(upolar.encoder_bb(code), bits, 1, True),
        lambda: bench.block(upolar.encoder_bb("n4096-r42"), bits, 1, True),
        lambda: bench.block(fec.encoder(stock, 1, 1), bits, 1, True))
    print(f"\nencoder: fast:12 {ours:.0f}, n4096-r42 {spread:.0f}, gr-fec's {theirs:.0f} "
          f"(ratios {ours / theirs:.1f} and {spread / theirs:.1f})")


def channels(bench: Bench) -> None:
    code, bits = upolar.Code.load("n16384-r42"), random_bits(SYMBOLS)
    print(f"\n{'n16384-r42 on':16}{'channel':>8}{'decoder':>9}")
    for name in SEVEN:
        simulating = bench.block(upolar.channel_bf(name, 1), bits, gr.sizeof_float)
        decoding = bench.block(upolar.decoder_fb(code, name, 8), received(code, name), 1)
        print(f"{name:16}{simulating:8.0f}{decoding:9.0f}", flush=True)


def hopeless_frames(bench: Bench) -> None:
    y = received(upolar.Code.load("n4096-r42"), "awgn:sigma=5")
    print()
    for budget in (0, 4):
        decoder = upolar.decoder_fb("n4096-r42", "impulse", 32, work_budget=budget)
        speed, counters = bench.block(decoder, y, 1), decoder.counters()
        print(f"hopeless frames, list 32, work budget {budget}: {speed:.1f}, "
              f"{counters['frames_limited']} of {counters['frames']} frames limited")


def lone_frames(channel: str, threads: int) -> float:
    """The median milliseconds from writing one frame to a pipe to its decoding."""
    decoder = upolar.decoder_fb("n4096-r42", channel, 8, threads=threads)
    top, (outlet, inlet), delays = gr.top_block(), os.pipe(), []
    top.connect(blocks.file_descriptor_source(gr.sizeof_float, outlet), decoder,
                blocks.null_sink(1))
    top.start()
    for done, frame in enumerate(received(upolar.Code.load("n4096-r42"), "impulse")[:50]):
        start = time.perf_counter()
        os.write(inlet, frame.tobytes())
        while decoder.counters()["frames"] == done:
            time.sleep(0.00002)
        delays.append(time.perf_counter() - start)
    os.close(inlet)
    top.wait()
    return 1e3 * statistics.median(delays)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cpu", action="store_true", help="count CPU time, for a busy machine")
    cpu = parser.parse_args().cpu
    print(f"Msymbol/s, on the {upolar.kernels_name()} kernels\n")
    with tempfile.TemporaryDirectory() as folder:
        for part in (decoders, encoders, channels, hopeless_frames):
            part(Bench(folder, cpu))
    for channel, threads in (("impulse", 1), ("impulse", 2), ("auto", 2)):
        delay = lone_frames(channel, threads)
        print(f"a lone frame, {channel}, {threads} thread(s): {delay:.2f} ms")


if __name__ == "__main__":
    main()
