#!/usr/bin/python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""The tables of docs/shaping.md: shaped codes beside unshaped ones, each designed for its point."""

import argparse
import math

import numpy as np
from gnuradio import upolar

STAGES = "fast:12"
K = 1024
LIST_SIZE = 8
MARKOV = [0.64, 0.36]


def unshaped(channel: str) -> upolar.Code:
    return upolar.design(channel, stages=STAGES, payload=K, list_size=LIST_SIZE, frames=0).code


def shaped(channel: str, law: list[float], rule: str = "likeliest") -> upolar.Code:
    return upolar.design_shaped(STAGES, K, law, channel, list_size=LIST_SIZE, rule=rule)


def errors(code: upolar.Code, channel: str, frames: int) -> str:
    tally = upolar.simulate(code, channel, list_size=LIST_SIZE, frames=frames, errors=100, seed=1)
    return f"{tally.frame_errors}/{tally.frames}"


def describe(name: str, code: upolar.Code) -> None:
    encoder = upolar.Encoder(code)
    x = encoder.encode(np.random.default_rng(1).integers(0, 2, (200, K), np.uint8))
    after = [round(x[:, 1:][x[:, :-1] == bit].mean(), 4) for bit in (0, 1)]
    print(f"{name}: {np.count_nonzero(code.roles == code.SHAPING)} shaping phases; ones "
          f"{x.mean():.4f}, after a 0 and a 1 {after}, for the all-zero payload "
          f"{encoder.encode(np.zeros(K, np.uint8)).mean():.4f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=2000)
    frames = parser.parse_args().frames
    print("| SNR, dB | Unshaped | 25% ones, likeliest | 25% ones, drawn |")
    for snr in (-1, -0.5, 0, 0.5, 1):
        half, quarter = (f"ook:sigma={math.sqrt(ones / 10**(snr / 10))}" for ones in (0.5, 0.25))
        likeliest, drawn = shaped(quarter, [0.25]), shaped(quarter, [0.25], "drawn")
        print(f"| {snr} | {errors(unshaped(half), half, frames)} "
              f"| {errors(likeliest, quarter, frames)} | {errors(drawn, quarter, frames)} |")
    describe("likeliest", likeliest)
    describe("drawn", drawn)
    print("| SNR, dB | Unshaped | Markov | Information rates |")
    for snr in (-2.75, -2.5, -2.25, -2):
        channel = f"isi:taps=0.707/-0.707,sigma={10**(-snr / 20)}"
        markov = shaped(channel, MARKOV)
        rates = [f"{upolar.Channel(channel).information_rate(law):.3f}" for law in (None, MARKOV)]
        print(f"| {snr} | {errors(unshaped(channel), channel, frames)} "
              f"| {errors(markov, channel, frames)} | {', '.join(rates)} |")
    describe("Markov", markov)


if __name__ == "__main__":
    main()
