# SPDX-License-Identifier: GPL-3.0-or-later
"""SymbolDecoder on what a user's own demodulator may hand it."""

import pathlib

import numpy as np
import pytest
from gnuradio import digital, upolar
from symbol_channels import echo, impulses, noise, off_tune, quarter_turns, rayleigh, send, steady

LONG, SHORT = upolar.Code.load("universal-4096-r50"), upolar.Code.load("universal-256-r50")
STORED = pathlib.Path(__file__).parents[1] / "stored"


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def lost(result, bits):
    """The numbers of the frames that did not come. Those that did are right, and in order."""
    numbers = {row.tobytes(): number for number, row in enumerate(bits)}
    came = [numbers[row.tobytes()] for row in result.bits[result.ok]]
    assert came == sorted(set(came))
    return sorted(set(range(len(bits))) - set(came))


@pytest.mark.parametrize("constellation, db, channel", [
    (digital.constellation_bpsk(), -1.5, off_tune),
    (digital.constellation_qpsk(), 1.7, off_tune),
    (digital.constellation_8psk(), 4.9, off_tune),
    (digital.constellation_16qam(), 9.6, steady),
    ("64qam", 11.2, steady),
    ("qpsk", 1.6, lambda rng, x, db: steady(rng, x.conj(), db)),
    ("qpsk", 3.7, echo),
    ("qpsk", 1.8, lambda rng, x, db: off_tune(rng, x, db, -0.03)),
    ("qpsk", 4.1, impulses),
    ("qpsk", 6, rayleigh),
    ("qpsk", 2.4, quarter_turns),
    ([0, 1], 2.5, off_tune)])
def test_it_joins_mid_frame_and_works_near_the_limit(rng, constellation, db, channel):
    bits, x = send(rng, LONG, constellation, 31)
    y = 10 ** rng.uniform(-9, 9) * channel(rng, x, db)[500:]
    assert len(lost(upolar.SymbolDecoder(LONG, constellation).decode(y), bits)) <= 1 + 2


@pytest.mark.parametrize("m", range(1, 9))
def test_any_points_work_at_a_high_rate(rng, m):
    index = np.arange(1 << m)
    points, code = np.sqrt(index + 0.5) * np.exp(2.4j * index), upolar.Code.load("awgn-1024-r83")
    bits, x = send(rng, code, points, 12)
    result = upolar.SymbolDecoder(code, points).decode(steady(rng, x, 9 + 3.2 * m))
    assert lost(result, bits) == []


@pytest.mark.parametrize("name, db", [
    ("universal-1024-r10", -3.5), ("paper-4096-r25", 1.5), ("n1024-r42", 3),
    ("awgn-16384-r90", 7.5), (STORED / "shortened.json", 12), (STORED / "cascade.json", 12),
    (STORED / "shaped-iid-drawn.json", 12), (STORED / "shaped-markov-likeliest.json", 12)])
def test_any_code_works(rng, name, db):
    code = upolar.Code.load(name)
    bits, x = send(rng, code, "qpsk", 1 + 20000 // code.n)
    result = upolar.SymbolDecoder(code, "qpsk").decode(steady(rng, np.r_[np.zeros(77), x], db))
    assert result.ok.all() and np.array_equal(result.bits, bits)


@pytest.mark.parametrize("code, frames", [(LONG, 5), (SHORT, 70), (SHORT, 20)])
@pytest.mark.parametrize("constellation, db", [("qpsk", 5), ("64qam", 18)])
def test_noise_about_a_signal_costs_no_frame(rng, code, frames, constellation, db):
    bits, x = send(rng, code, constellation, frames)
    y = steady(rng, np.r_[np.zeros(9001), x, np.zeros(12000), 1j * x, np.zeros(7000)], db)
    y[:5000] *= 100
    result = upolar.SymbolDecoder(code, constellation).decode(y)
    assert np.array_equal(result.bits[result.ok], np.r_[bits, bits])
    assert result.start[result.ok][0] == 9001 and np.sum(~result.ok) <= 2


@pytest.mark.parametrize("code, frames, most", [(LONG, 12, 1), (SHORT, 150, 2)])
@pytest.mark.parametrize("slip", [-300, -1, 1, 16, 700])
def test_a_slip_loses_only_the_frames_that_it_hits(rng, code, frames, most, slip):
    bits, x = send(rng, code, "qpsk", frames)
    at, length = len(x) * 13 // 24, len(x) / frames
    y = steady(rng, np.r_[x[:at], np.zeros(max(slip, 0)), x[at - min(slip, 0):]], 5)
    missing = lost(upolar.SymbolDecoder(code, "qpsk").decode(y), bits)
    assert len(missing) <= most - min(slip, 0) // length
    assert all(at - length < number * length < at - min(slip, 0) + 1 for number in missing)


def test_idle_frames_are_scrambled_and_come_back():
    x = upolar.SymbolEncoder("awgn-1024-r50", "qpsk").encode(np.zeros((9, 512), np.uint8))
    assert abs(np.mean(x)) < 0.05
    result = upolar.SymbolDecoder("awgn-1024-r50", "qpsk").decode(x[600:])
    assert result.ok.tolist() == [True] * 8 and not result.bits.any()


@pytest.mark.parametrize("code", [LONG, SHORT, upolar.Code.from_frozen("fast:6", range(32), crc=0)])
def test_no_frame_comes_of_noise_silence_or_a_tone(rng, code):
    decoder = upolar.SymbolDecoder(code, "qpsk")
    for y in (noise(rng, 200000), np.zeros(20000), np.exp(0.1j * np.arange(20000)),
              np.full(20000, np.nan), []):
        assert decoder.decode(y).bits.shape == (0, code.k)


def test_wild_samples_cost_only_themselves(rng):
    bits, x = send(rng, LONG, "qpsk", 4)
    y = steady(rng, x, 4)
    y[100::1500], y[640::1500], y[977::1500] = np.nan, np.inf, 1e30
    assert lost(upolar.SymbolDecoder(LONG, "qpsk").decode(y), bits) == []


@pytest.mark.parametrize("frames, early", [(1, 0), (2, 11)])
def test_a_stream_too_short_to_search_decodes(rng, frames, early):
    bits, x = send(rng, SHORT, "qpsk", frames)
    y = steady(rng, np.r_[np.zeros(early), x], 20)[:len(x)]
    assert lost(upolar.SymbolDecoder(SHORT, "qpsk").decode(y), bits) == []


def test_how_the_stream_is_cut_changes_nothing(rng):
    _, x = send(rng, SHORT, "qpsk", 100)
    y = off_tune(rng, np.r_[np.zeros(5000), x[:6000], x[6100:], np.zeros(9000), x[:3000]], 2)
    decoder = upolar.SymbolDecoder(SHORT, "qpsk")
    whole = decoder.decode(y)
    parts = [decoder.decode(part, finish=False)
             for part in np.split(y, np.sort(rng.integers(0, len(y), 2000)))] + [decoder.decode([])]
    assert 0 < np.mean(~whole.ok) < 0.5
    for field in ("bits", "ok", "start", "work", "esn0_db"):
        assert np.array_equal(np.concatenate([getattr(part, field) for part in parts]),
                              getattr(whole, field))


def test_it_reports_the_carrier_and_the_equalised_symbols(rng):
    points = 3 * np.array(digital.constellation_qpsk().points())
    bits = rng.integers(0, 2, (3, LONG.k), np.uint8)
    x = upolar.SymbolEncoder(LONG, points).encode(bits)
    y = (x + 0.5j * np.roll(x, 3)) * np.exp(0.02j * np.pi * np.arange(len(x)))
    result = upolar.SymbolDecoder(LONG, points).decode(y + noise(rng, len(x), 10))
    assert result.carrier_offset == pytest.approx(0.01, abs=1e-4)
    data = x[np.arange(len(x)) % 16 != 0][:2048]
    assert np.mean(abs(result.symbols[0] - data) ** 2) < 0.02 * np.mean(abs(data) ** 2)


@pytest.mark.parametrize("constellation, db", [("bpsk", 0), ("qpsk", 8), ("64qam", 25)])
def test_it_measures_the_noise(rng, constellation, db):
    _, x = send(rng, LONG, constellation, 12)
    result = upolar.SymbolDecoder(LONG, constellation).decode(steady(rng, x, db))
    assert np.median(result.esn0_db) == pytest.approx(db, abs=1 + db / 20)


def test_an_aligned_decoder_gives_every_frame(rng):
    bits, x = send(rng, SHORT, "16qam", 40)
    decoder = upolar.SymbolDecoder(SHORT, "16qam", aligned=True)
    assert np.array_equal(decoder.decode(steady(rng, x, 12)).bits, bits)
    assert decoder.decode(steady(rng, x, -10)).ok.tolist() == [False] * 40
