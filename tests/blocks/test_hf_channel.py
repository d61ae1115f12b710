# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from air import through
from flowgraphs import run, source, tag, tagged
from gnuradio import blocks, upolar

CLEAN = 300  # dB


def test_two_equal_rayleigh_paths_with_a_gaussian_spectrum():
    rate, spread, period, delay = 2000, 10, 8, 3
    pulses = np.resize(np.eye(period)[0], 400_000)
    channel = upolar.hf_channel(rate, snr_db=CLEAN, delay=delay / rate, spread=spread, seed=3)
    heard = through(pulses, channel).reshape(-1, period).T
    assert np.abs(np.delete(heard, [0, delay], 0)).max() < 1e-6
    assert abs(np.vdot(heard[0], heard[delay])) < 0.05 * np.vdot(heard[0], heard[0]).real
    for gain in heard[[0, delay]]:
        power = np.abs(gain) ** 2
        assert power.mean() == pytest.approx(0.5, rel=0.08)
        assert np.mean(power < 0.05) == pytest.approx(1 - np.exp(-0.1), abs=0.02)
        spectrum = np.abs(np.fft.fft(gain * np.hanning(len(gain)))) ** 2
        hertz = np.fft.fftfreq(len(gain), period / rate)
        second, fourth = (np.average(hertz ** order, weights=spectrum) for order in (2, 4))
        assert 2 * np.sqrt(second) == pytest.approx(spread, rel=0.06)
        assert fourth / second ** 2 == pytest.approx(3, abs=0.4)  # a vehicle's would be 1.5


@pytest.mark.parametrize("audio", [False, True])
def test_the_snr_is_in_3_khz_and_the_offset_in_hertz(audio):
    rate, count = 16000, 64000
    tone = 0.5 * np.exp(2j * np.pi * 1000 / rate * np.arange(count))
    channel = upolar.hf_channel(rate, "awgn", 7, offset=-20, audio=audio)
    heard = (run(source(tone.real.astype(np.float32)), channel, sink=blocks.vector_sink_f()).data()
             if audio else through(tone, channel))
    assert len(heard) == count
    spectrum, line = np.abs(np.fft.fft(heard)[:3000 * count // rate]) ** 2, 980 * count // rate
    assert 10 * np.log10(spectrum[line] / (spectrum.sum() - spectrum[line])) == pytest.approx(
        7, abs=0.2)


def test_the_seed_decides_and_tags_pass_once():
    first, again, other = (through(np.ones(999), upolar.hf_channel(seed=seed))
                           for seed in (0, 0, 1))
    assert np.allclose(first, again, atol=1e-5) and not np.allclose(first, other, atol=0.1)
    tags = blocks.vector_source_c([0] * 99, False, 1, [tag(5, "a", 1)])
    assert tagged(run(tags, upolar.hf_channel(), sink=blocks.vector_sink_c()), "a") == [(5, 1)]


def test_the_block_is_the_simulator_however_the_samples_are_split():
    sent = np.random.default_rng(1).standard_normal(20000).view(complex)
    settings = {"delays": (0, 16), "spread": 1 / 8000, "offset": 5 / 8000, "seed": 7}
    channel = upolar.Fading(**settings, noise=0.5 * np.sqrt(8 / 3), noise_seed=7)
    heard = np.concatenate([channel.run(part) for part in np.split(sent, [1, 8, 700])])
    for profile in ("poor", "mpp"):
        block = upolar.hf_channel(8000, profile, 0, offset=5, seed=7)
        assert np.allclose(through(sent, block), heard, atol=1e-5)
    other_way = upolar.Fading(**settings, noise_seed=8)
    assert np.std(heard - other_way.run(sent)) == pytest.approx(0.5 * np.sqrt(8 / 3), rel=0.03)


@pytest.mark.parametrize("name, value", [("sample_rate", -1), ("profile", "mpx"), ("delay", 2),
                                         ("spread", 999), ("offset", 4001), ("snr_db", np.nan)])
def test_bad_settings_are_refused_by_value(name, value):
    with pytest.raises(ValueError, match=str(value)):
        upolar.hf_channel(**{name: value})
