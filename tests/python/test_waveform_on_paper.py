# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmitter written from docs/formats/waveform.md alone gives the stored samples, which
tests/core/test_waveform.c holds the library to. Only the polar encoder is the library's."""
import bisect
import json
import pathlib

import numpy as np
from gnuradio import upolar

STORED = pathlib.Path(__file__).parents[1] / "stored" / "waveform.cs16"
# Bits a symbol, pilot spacing, repeats, body, sender, bytes.
BURSTS = [(1, 12, 6, 224, 0, 3), (2, 12, 2, 992, 50, 70), (4, 24, 1, 96, 100, 20),
          (6, 24, 1, 186, 150, 100), (8, 24, 1, 340, 200, 300)]

PHI = [2 ** 31]
for step in range(1024):
    PHI.append(PHI[-1] - PHI[-1] // 65 - PHI[-1] // (66 + 3 * step))
RISING = [-value for value in PHI[:1024]]


def phi(mean):
    i, rest = divmod(mean, 4096)
    return PHI[i] - (PHI[i] - PHI[i + 1]) * rest // 4096 if i < 1024 else 0


def check(a, b):
    shift = max(0, min(a, b) - 40 * 65536)
    p, q = phi(a - shift), phi(b - shift)
    value = p + q - p * q // 2 ** 31
    i = bisect.bisect_right(RISING, -value) - 1
    return shift + 4096 * i + (PHI[i] - value) * 4096 // (PHI[i] - PHI[i + 1])


def evolve(means):
    pairs = list(zip(means[:len(means) // 2], means[len(means) // 2:]))
    if not pairs:
        return means
    return evolve([check(a, b) for a, b in pairs]) + evolve([min(a + b, 2 ** 40) for a, b in pairs])


def encode(n, payload, crc):
    depth, data = max(5, (n - 1).bit_length()), len(payload) + crc
    table = [0, 38, 81, 130, 189, 260, 350, 470, 640, 940, 1600, 1600]
    tenth, rest = divmod(10 * data, n)
    mean = (table[tenth] * (n - rest) + table[tenth + 1] * rest) * 65536 // (100 * n)
    means = evolve([mean] * n + [2 ** 40] * (2 ** depth - n))
    order = sorted(range(n), key=lambda phase: (means[phase], phase), reverse=True)
    roles, first = np.full(2 ** depth, "f"), min(order[:data])
    roles[order[:data]] = "d"
    roles[[phase for phase in order[data:] if phase > first][:32 + n // 32]] = "c"
    text = json.dumps({"format": "upolar-code", "version": 1, "stages": f"fast:{depth}", "n": n,
                       "crc": crc, "spread": True, "roles": "".join(roles)})
    return upolar.Encoder(upolar.Code.load(text)).encode(np.array(payload, np.uint8))


def modulate(bits, each):
    def axis(labels):
        width = labels.shape[1]
        level = np.cumsum(labels, axis=1) % 2 @ (1 << np.arange(width)[::-1])
        return (2.0 * level + 1 - 2 ** width) / np.sqrt((4 ** width - 1) / 3)
    labels = bits.astype(int).reshape(-1, each)
    if each == 1:
        return list(axis(labels))
    return list((axis(labels[:, :each // 2]) + 1j * axis(labels[:, each // 2:])) / np.sqrt(2))


def digits(value, count):
    return [value >> place & 1 for place in reversed(range(count))]


def turn(k):
    z = (2 + (k // 64 + 1) * 0x9E3779B97F4A7C15) % 2 ** 64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2 ** 64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2 ** 64
    return 1j ** (k % 4) * (-1) ** ((z ^ z >> 31) >> k % 64 & 1)


def burst(each, spacing, repeats, body, sender, size):
    lengths = [(64 + f % 64) << (f // 64 - 1) if f >= 64 else f for f in range(1024)]
    header = (digits(1, 2) + digits(each // 2, 3) + digits([8, 12, 24, 64].index(spacing), 2)
              + digits([1, 2, 3, 4, 6, 10, 16, 24].index(repeats), 3)
              + digits(lengths.index(body), 10)
              + digits(sender, 8) + digits(0, 8) + digits(size, 16))
    coded = modulate(encode(208, header, 16), 2)
    groups = [coded[at:at + 8] for at in range(0, 104, 8)]
    unit = (sum(([1] + group for group in groups[:6]), []) + [None] * 48
            + sum((group + [1] for group in groups[6:]), []))
    payload = sum((digits(j * j % 256, 8) for j in range(size)), [])
    data = modulate(encode(body * each, payload, 32), each)
    rest = sum((data[at:at + spacing - 1] + [1] for at in range(0, body, spacing - 1)), [])
    gap = 768 - 165 if repeats <= 4 and len(rest) >= (repeats - 1) * (768 - 165) else 0
    symbols = unit[:]
    for _ in range(repeats - 1):
        symbols, rest = symbols + rest[:gap] + unit, rest[gap:]
    sync = iter(digits(0x5A3F4D98EBEB, 48) * repeats)
    return [2 * next(sync) - 1 if symbol is None else symbol * turn(k)
            for k, symbol in enumerate(symbols + rest)]


def shape(symbols, rolloff=0.35):
    t = np.arange(-11, 12) / 2 + 1e-7
    pulse = ((np.sin(np.pi * t * (1 - rolloff))
              + 4 * rolloff * t * np.cos(np.pi * t * (1 + rolloff)))
             / (np.pi * t * (1 - (4 * rolloff * t) ** 2)))
    return np.r_[0, 0.5 * np.convolve(np.kron(symbols, [1, 0]), pulse)][:2 * len(symbols) + 22]


def samples():
    return np.concatenate([shape(burst(*settings)) for settings in BURSTS])


def test_the_manual_gives_the_stored_samples():
    assert np.abs(np.fromfile(STORED, "<i2") - 16384 * samples().view(float)).max() < 1
