# SPDX-License-Identifier: GPL-3.0-or-later
"""The layout of symbols, against its page in the manual and against stored streams."""

import hashlib
import json
import math
import pathlib

import numpy as np
import pytest
from gnuradio import digital, upolar

STORED = pathlib.Path(__file__).parents[1] / "stored"
LINES = [json.loads(line) for line in (STORED / "symbols.jsonl").read_text().splitlines()]


def splitmix(seed, index):
    z = (seed + (index + 1) * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def labels_on_paper(codewords, m):
    """Written from docs/formats/symbols.md alone."""
    n = codewords.shape[1]
    d = math.ceil(n / m)
    f = math.ceil(1920 / d)
    cycle = 16 * math.ceil(f * d / 15)
    order = list(range(n))
    for i in range(n):
        j = splitmix(2, i) % (i + 1)
        order[i], order[j] = order[j], order[i]
    bits = np.pad(codewords[:, order], ((0, 0), (0, d * m - n))).reshape(-1, m)
    data = bits @ (1 << np.arange(m)[::-1])
    labels = [splitmix(1, t % cycle) >> 64 - m for t in range(cycle * math.ceil(len(data) / d / f))]
    for number, label in enumerate(data):
        j = number % (f * d)
        labels[t := number // (f * d) * cycle + j + j // 15 + 1] ^= int(label)
    return labels[:t + 1] if len(codewords) % f else labels


def labels_sent(code, m, payloads):
    """With the points 0, 1, 2 ..., each symbol is its own label."""
    return upolar.SymbolEncoder(code, range(1 << m)).encode(payloads).real.astype(np.uint8)


@pytest.mark.parametrize("name, m, frames", [
    ("universal-4096-r50", 2, 2), ("awgn-1024-r50", 1, 3), ("n256-r50", 3, 24),
    ("universal-256-r25", 7, 60), ("awgn-256-r50", 8, 15)])
def test_the_manual_describes_the_symbols(name, m, frames):
    code = upolar.Code.load(name)
    payloads = np.random.default_rng(m).integers(0, 2, (frames, code.k), np.uint8)
    assert labels_sent(code, m, payloads).tolist() == labels_on_paper(
        upolar.Encoder(code).encode(payloads), m)


@pytest.mark.parametrize("line", LINES, ids=lambda line: f"{line['code']}-{line['bits']}")
def test_stored_streams_stay_as_they_are_and_decode(line):
    code = upolar.Code.load(STORED / line["code"])
    payload = np.array(list(line["payload"]), np.uint8)
    payloads = np.array([np.roll(payload, frame) for frame in range(line["frames"])])
    labels = labels_sent(code, line["bits"], payloads)
    assert line["version"] == 1 and labels[:32].tobytes().hex() == line["first_labels"]
    assert hashlib.sha256(labels).hexdigest() == line["sha256"]
    index = np.arange(1 << line["bits"])
    spiral = np.sqrt(index + 0.5) * np.exp(2.4j * index)
    result = upolar.SymbolDecoder(code, spiral).decode(spiral[labels])
    assert result.ok.all() and np.array_equal(result.bits, payloads)


@pytest.mark.parametrize("m", range(1, 9))
def test_known_symbols_cost_under_8_percent(m):
    for n in (256, 1024, 4096, 65536):
        encoder = upolar.SymbolEncoder(f"awgn-{n}-r50", range(1 << m))
        assert 16 / 15 <= encoder.frame_symbols / math.ceil(n / m) < 1.075


def test_a_symbol_map_labels_the_points_as_the_stock_soft_decoder_does():
    for constellation in (digital.psk_constellation(8), digital.constellation_dqpsk(),
                          digital.constellation_qpsk().base(), digital.constellation_16qam()):
        points = upolar.constellation_points(constellation)
        heard = ["".join(str(int(soft > 0)) for soft in constellation.calc_soft_dec(point, 0.01))
                 for point in points.tolist()]
        assert [int(bits, 2) for bits in heard] == list(range(len(points)))


@pytest.mark.parametrize("name, bits", [("bpsk", 1), ("qpsk", 2), ("8psk", 3), ("16qam", 4),
                                        ("64qam", 6), ("256qam", 8)])
def test_named_constellations_are_gray_coded_at_power_1(name, bits):
    points = upolar.constellation_points(name)
    distances = abs(points[:, None] - points) + 9 * np.eye(1 << bits)
    assert np.mean(abs(points) ** 2) == pytest.approx(1)
    assert all(bin(a ^ b).count("1") == 1
               for a, b in np.argwhere(distances < 1.01 * distances.min()))


@pytest.mark.parametrize("constellation, reason", [
    ([1, -1, 1j], "2, 4, 8 ... 256 points, not 3"), (range(512), "not 512"),
    ([1, 1j, -1, 1j], r"points 1 and 3 .* both 0\+1j"), ([1, np.nan], "point 1 .* not finite"),
    ("qam", "one of bpsk"), (None, "not None"), (digital.constellation_qpsk, "gnuradio.digital"),
    (digital.constellation_calcdist([1, 1, -1, -1], [], 1, 2), "dimensionality of 1, not 2"),
    (digital.constellation_calcdist([1, 1j, -1, -1j], [0, 1, 1, 2], 4, 1), "symbol map")])
def test_bad_constellations_are_named(constellation, reason):
    for make in (upolar.SymbolEncoder, upolar.SymbolDecoder):
        with pytest.raises((TypeError, ValueError), match=reason):
            make("n256-r50", constellation)
