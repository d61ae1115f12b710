# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from air import finish, through
from flowgraphs import random_bits, run, source
from gnuradio import blocks, gr, upolar
from gnuradio.upolar import samples as sample_files

COUNT = 300_000


def with_states(channel, count=COUNT, chunk=10_000_000):
    top, samples, states = gr.top_block(), blocks.vector_sink_c(), blocks.vector_sink_b()
    top.connect(blocks.vector_source_c([1j] * 1000, True), blocks.head(gr.sizeof_gr_complex, count),
                channel, samples)
    top.connect((channel, 1), states)
    channel.set_max_noutput_items(chunk)
    finish(top)
    return np.array(samples.data()), np.array(states.data())


def check_law(channel, runs, gains, sigmas):
    y, states = with_states(channel)
    for state in (0, 1):
        here = states == state
        stays = np.count_nonzero(here[:-1] & ~here[1:])
        assert here.sum() / stays == pytest.approx(runs[state], rel=0.06)
        noise = (y[here] - 1j * gains[state]) / sigmas[state]
        assert abs(noise.mean()) < 0.02
        assert np.cov(noise.real, noise.imag) == pytest.approx(np.eye(2), abs=0.03)


def test_the_defaults_are_the_reference_channels():
    check_law(upolar.fading_channel_cc(), (60, 20), (1, 0.2), (0.62, 0.62))
    check_law(upolar.impulsive_channel_cc(), (40, 10), (1, 1), (0.655, 5))


def test_setters_take_effect_even_within_an_endless_run():
    fading = upolar.fading_channel_cc(1e12, 1)
    fading.set_good_run(9), fading.set_bad_run(3), fading.set_sigma(0.1), fading.set_gain_bad(-2)
    check_law(fading, (9, 3), (1, -2), (0.1, 0.1))
    noise = upolar.impulsive_channel_cc(1, 1e12)
    noise.set_good_run(2), noise.set_bad_run(1), noise.set_sigma_good(3), noise.set_sigma_bad(4)
    with pytest.raises(ValueError, match="not -1"):
        noise.set_sigma_bad(-1)
    check_law(noise, (2, 1), (1, 1), (3, 4))


def test_the_output_depends_on_the_seed_alone():
    y, _ = with_states(upolar.impulsive_channel_cc(seed=3), 5000, chunk=7)
    assert np.array_equal(y, through([1j] * 5000, upolar.impulsive_channel_cc(seed=3)))
    assert not np.any(y == through([1j] * 5000, upolar.impulsive_channel_cc(seed=4)))


@pytest.mark.parametrize("name, value", [("good_run", 0.5), ("bad_run", np.nan), ("sigma", -2),
                                         ("gain_bad", np.inf)])
def test_bad_models_are_refused_by_value(name, value):
    with pytest.raises(ValueError, match=str(value)):
        upolar.fading_channel_cc(**{name: value})


@pytest.mark.parametrize("name", ["recording.f32", "recording.wav", "recording.sigmf-data"])
@pytest.mark.parametrize("mode, expected", [("interference", lambda x, r: x + r),
                                            ("gain", lambda x, r: x * r),
                                            ("envelope", lambda x, r: x * abs(r))])
def test_a_recording_is_looped(tmp_path, name, mode, expected):
    sample_files.write(tmp_path / name, np.array([30, -40, np.nan, 0], np.float32))
    x = np.arange(21) + 1j
    replay = upolar.replay_channel_cc(tmp_path / name, mode, 5, hold=2, start=1)
    looped = np.resize([-8, -8, 0, 0, 0, 0, 6, 6], len(x))
    assert through(x, replay) == pytest.approx(expected(x, looped))


def test_a_complex_recording_and_a_new_level(tmp_path):
    np.array([3j, -3], np.complex64).tofile(tmp_path / "recording.cf32")
    replay = upolar.replay_channel_cc(tmp_path / "recording.cf32", format="complex64")
    replay.set_level(2)
    assert through(np.zeros(3), replay) == pytest.approx([2j, -2, 2j])


@pytest.mark.parametrize("values, options, message", [
    ([], {}, "no signal"), ([0, np.nan], {}, "no signal"), ([1], dict(mode="add"), "'add'"),
    ([1], dict(level=-3), "-3"), ([1], dict(hold=0), "not 0"), ([1], dict(start=1), "not 1"),
    ([1], dict(format="complex64"), "within a sample")])
def test_bad_replays_are_refused(tmp_path, values, options, message):
    np.array(values, np.float32).tofile(tmp_path / "recording.f32")
    with pytest.raises(ValueError, match=message):
        upolar.replay_channel_cc(tmp_path / "recording.f32", **options)


@pytest.mark.parametrize("truth, channel, gain, accuracy", [
    ("impulse", "impulse", 1, 0.95), ("impulse", "auto", 1e3, 0.95), ("fade", "auto", 1e-3, 0.8)])
def test_the_state_is_estimated_for_every_sample(truth, channel, gain, accuracy):
    y, states = upolar.Channel(truth).simulate(random_bits(20_001), 1, return_states=True)
    y[5000] = np.nan
    p_bad = np.array(run(source(y * np.float32(gain)), upolar.state_estimator_ff(channel),
                         sink=blocks.vector_sink_f()).data())
    assert len(p_bad) == len(y) and np.all((p_bad >= 0) & (p_bad < 1.001))
    assert np.mean((p_bad > 0.5) == states) > accuracy


@pytest.mark.parametrize("channel", ["auto", "awgn", "llr"])
def test_silence_has_no_bad_state(channel):
    estimator = upolar.state_estimator_ff(channel, 256)
    assert run(source(np.zeros(1000, np.float32)), estimator,
               sink=blocks.vector_sink_f()).data() == [0] * 1000
