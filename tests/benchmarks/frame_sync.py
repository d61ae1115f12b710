#!/usr/bin/python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""What frame sync costs, and how often it is wrong: see docs/frame-sync.md. Times are CPU times."""

import argparse
import time

import numpy as np
from gnuradio import blocks, gr, upolar

RANDOM = np.random.default_rng(1)


def noise(count):
    return RANDOM.standard_normal(count, np.float32)


def signal(code, frames, sigma):
    sent = RANDOM.integers(0, 2, (frames, code.k), dtype=np.uint8)
    x = 2 * np.float32(upolar.Encoder(code).encode(sent)) - 1
    return sent, x + sigma * noise(x.shape)


def seconds(function, *arguments):
    start = time.process_time()
    function(*arguments)
    return time.process_time() - start


def search(args):
    """The time of a search on noise at each length, and the rate with a work budget of 4."""
    for n in (256, 1024, 4096, 16384, 65536):
        free, rationed = (upolar.FrameSync(f"universal-{n}-r50", work_budget=b) for b in (0, 4))
        each = seconds(free.push, noise(max(3 * n, 1 << 17))) / free.counters()["searches"]
        rationed.push(noise(8 * n))  # spends its savings
        count = round(2 * n * (32 + n / 64))  # eight searches
        spent = sum(seconds(rationed.push, noise(count // 16)) for _ in range(16))
        print(f"n = {n}: {1e3 * each:.2f} ms a search, {n / each / 1e6:.2f} Msample/s; "
              f"with the budget {count / spent / 1e6:.1f}", flush=True)


def locked(args):
    """decoder_fb's own time with sync over that without: the median of several turns."""
    code = upolar.Code.load(args.code)
    for channel, sigma, count in (("auto", 0.84, 10000), ("auto", 0.5, 20000),
                                  ("awgn:sigma=0.5", 0.5, 40000)):
        y = signal(code, 128, sigma)[1].ravel()
        plain, synced = (blocks.vector_source_f((sign * y).tolist(), True)
                         for sign in (1, -1 if args.inverted else 1))

        def cost(source, *decoders):
            source.rewind()
            top, size = gr.top_block(), 1 if decoders else 4
            top.connect(source, blocks.head(4, count * code.n), *decoders, blocks.null_sink(size))
            return seconds(top.run)

        ratios, feeding = [], min(cost(plain) for _ in range(3))
        for _ in range(7):
            on = cost(synced, upolar.decoder_fb(code, channel, sync=True))
            off = cost(plain, upolar.decoder_fb(code, channel))
            ratios.append((on - feeding) / (off - feeding))
        print(f"{channel} at sigma {sigma}: {np.median(ratios):.2f} times as long, "
              f"from {min(ratios):.2f} to {max(ratios):.2f}", flush=True)


def false_locks(args):
    """The locks and frames that noise gives, with every window searched."""
    sync = upolar.FrameSync(args.code)
    frames = sum(len(sync.push(noise(100 * sync.code.n)).ok) for _ in range(args.frames // 100))
    print(f"{args.code}: {frames} frames from {args.frames} of noise;", sync.counters())


def every_code(args):
    """Joins each ready-made code mid-frame, in either polarity, 4.4 dB from Shannon's limit."""
    missed = []
    for i, name in enumerate(upolar.ready_made_codes()):
        code = upolar.Code.load(name)
        rate = code.k / code.n
        sent, y = signal(code, 4, 0.6 / (4 ** rate - 1) ** 0.5)
        frames = upolar.FrameSync(code).push((-1) ** i * y.ravel()[RANDOM.integers(1, code.n):])
        missed += [name] * (not np.array_equal(frames.bits[-3:], sent[1:]))
    print(f"{len(missed)} of {i + 1} codes lost a whole frame:", *missed)


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (search, locked, false_locks, every_code)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--code", default="universal-4096-r42")
    parser.add_argument("--frames", type=int, default=100_000)
    parser.add_argument("--inverted", action="store_true", help="for `locked`")
    arguments = parser.parse_args()
    PARTS[arguments.part](arguments)
