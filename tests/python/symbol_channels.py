# SPDX-License-Identifier: GPL-3.0-or-later
"""What may lie between the two ends of a stream of symbols. Each channel takes Es/N0 in dB."""

import numpy as np
from gnuradio import upolar
from scipy import ndimage


def noise(rng, count, db=0):
    return rng.standard_normal(2 * count).view(complex) / np.sqrt(2) * 10 ** (-db / 20)


def send(rng, code, constellation, frames):
    bits = rng.integers(0, 2, (frames, code.k), np.uint8)
    x = upolar.SymbolEncoder(code, constellation).encode(bits)
    return bits, x / np.sqrt(np.mean(abs(x) ** 2))


def off_tune(rng, x, db, offset=0.005):
    phase = np.cumsum(2 * np.pi * offset + np.radians(0.5) * rng.standard_normal(len(x)))
    return x * np.exp(1j * phase) + noise(rng, len(x), db)


def impulses(rng, x, db):
    runs = np.c_[rng.geometric(1 / 40, len(x)), rng.geometric(1 / 10, len(x))].ravel()
    return x + noise(rng, len(x), db) * np.repeat(np.resize([1, 10], len(runs)), runs)[:len(x)]


def rayleigh(rng, x, db):
    gain = ndimage.gaussian_filter1d(noise(rng, len(x)), 1 / (np.sqrt(2) * np.pi * 0.004))
    return x * gain / np.std(gain) + noise(rng, len(x), db)


def quarter_turns(rng, x, db):
    return x * 1j ** (np.arange(len(x)) // 3000) + noise(rng, len(x), db)


def steady(rng, x, db):
    return x * np.exp(2j) + noise(rng, len(x), db)


def echo(rng, x, db):
    return steady(rng, 0.8 * x + 0.6j * np.roll(x, 2), db)
