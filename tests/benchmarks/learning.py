#!/usr/bin/python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the "auto" decoder beside one that is told the channel: see docs/learning.md."""

import argparse
import math
import time

import numpy as np
from gnuradio import upolar
from scipy.optimize import brentq

# The parameter that makes each channel worse, and how far it may go.
CHANNELS = {"awgn": ("awgn:sigma=", 0.5, 2), "burst": ("burst:p_good=", 0, 0.3),
            "impulse": ("impulse:sigma_good=", 0.3, 2), "dicode": ("dicode:sigma=", 0.5, 2),
            "bsc": ("bsc:p=", 0.01, 0.3), "bec": ("bec:e=", 0.1, 0.9),
            "fade": ("fade:sigma=", 0.3, 2)}
SETTLING = 10
BATCH = 50


class Link:
    def __init__(self, args):
        self.code, self.list_size = upolar.Code(args.code), args.list
        self.random = np.random.default_rng(args.seed)

    def decoder(self, channel="auto"):
        return upolar.Decoder(self.code, channel, self.list_size)

    def gain(self):
        return np.float32(10 ** self.random.uniform(-2, 2))

    def send(self, channel, frames):
        bits = self.random.integers(0, 2, (frames, self.code.k), dtype=np.uint8)
        seed = int(self.random.integers(2**62))
        return bits, upolar.Channel(channel).simulate(upolar.Encoder(self.code).encode(bits), seed)

    def compare(self, channel, frames):
        """Frames lost while settling; then frames lost and CPU seconds, for auto and when told."""
        decoders, gain = (self.decoder(), self.decoder(channel)), self.gain()
        bits, y = self.send(channel, SETTLING)
        early = lost(decoders[0].decode(gain * y), bits).sum()
        errors, seconds = np.zeros(2, int), np.zeros(2)
        for _ in range(frames // BATCH):
            bits, y = self.send(channel, BATCH)
            for index, samples in enumerate((gain * y, y)):
                start = time.process_time()
                result = decoders[index].decode(samples)
                seconds[index] += time.process_time() - start
                errors[index] += lost(result, bits).sum()
        return early, errors, seconds


def lost(result, bits):
    return ~result.ok | (result.bits != bits).any(axis=1)


def steady(link, frames):
    print(f"channel   lost of the first {SETTLING}   of the next {frames}: auto, told   speed")
    for name in CHANNELS:
        early, (auto, told), seconds = link.compare(name, frames)
        print(f"{name:8} {early:21} {auto:25} {told:5} {seconds[1] / seconds[0]:7.2f}")


def changes(link, frames):
    """Each change comes to a decoder that has settled, and brings a new gain half of the time."""
    decoder, early, late, count = link.decoder(), 0, 0, 0
    for repeat in range(max(frames // 500, 1)):
        for old in CHANNELS:
            for new in [name for name in CHANNELS if name != old]:
                gain = link.gain()
                decoder.decode(gain * link.send(old, 40)[1])
                bits, y = link.send(new, 15)
                missed = lost(decoder.decode((link.gain() if repeat % 2 else gain) * y), bits)
                early, late, count = early + missed[:5].sum(), late + missed[5:].sum(), count + 1
                if missed.any():
                    print(f"{old} to {new}: lost frames {np.flatnonzero(missed).tolist()}")
    print(f"{count} changes: lost {early} of the {5 * count} frames within five of a change, "
          f"and {late} of the {10 * count} that followed")


def with_rate(name, rate):
    prefix, low, high = CHANNELS[name]
    value = brentq(lambda x: upolar.Channel(prefix + repr(x)).information_rate() - rate,
                   low, high, xtol=2e-4)
    return f"{prefix}{value:.4f}"


def cost(link, frames):
    """Worsens each channel until frames fail, and turns auto's extra losses into rate."""
    step = 0.015
    print(f"channel   rate   lost of {frames}: auto, told   at rate + {step}: auto, told   cost")
    for name in CHANNELS:
        rate = 0.6
        while True:
            bits, y = link.send(with_rate(name, rate), BATCH)
            if lost(link.decoder(with_rate(name, rate)).decode(y), bits).mean() >= 0.1:
                break
            rate -= step / 2
        worse, better = (link.compare(with_rate(name, r), frames)[1] for r in (rate, rate + step))
        slope = math.log((worse[1] + 0.5) / (better[1] + 0.5)) / step
        auto, told = worse + better
        print(f"{name:8} {rate:.3f} {worse[0]:20} {worse[1]:5} {better[0]:23} {better[1]:5} "
              f"{math.log(auto / told) / slope:+8.4f}")


def main():
    parts = {part.__name__: part for part in (steady, changes, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--code", default="n16384-r44")
    parser.add_argument("--list", type=int, default=8)
    parser.add_argument("--frames", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    parts[args.part](Link(args), args.frames)


if __name__ == "__main__":
    main()
