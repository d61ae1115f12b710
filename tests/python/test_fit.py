# SPDX-License-Identifier: GPL-3.0-or-later
"""upolar.fit, the fit command, and channels under a decimal-comma locale."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import upolar
from gnuradio.upolar import fitting, samples


def bits_of(count, seed=1):
    return np.random.default_rng(seed).integers(0, 2, count, dtype=np.uint8)


@pytest.fixture(scope="module")
def satellite_pass():
    """Noise until the receiver locks at symbol 1000, and again from 20000."""
    y = upolar.Channel("awgn:sigma=0.2").simulate(bits_of(23000))
    noise = upolar.Channel("awgn:sigma=0.6,gain=0").simulate(bits_of(23000), seed=2)
    y[:1000], y[20000:] = noise[:1000], noise[20000:]
    return y


@pytest.mark.parametrize("name, options", [
    ("y.f32", []), ("y.f32", ["--states", 2]), ("y.wav", []), ("y.i8", []), ("y.sigmf-data", [])])
def test_locked_and_unlocked_stretches_are_found(call_upolar, tmp_path, satellite_pass, name,
                                                 options):
    samples.write(tmp_path / name, satellite_pass)
    report = json.loads(call_upolar("fit", name, "-o", "c.json", "--json", *options).stdout)
    assert [stretch["regime"] for stretch in report["stretches"]] == [1, 0, 1]
    assert [stretch["stop"] for stretch in report["stretches"]] == pytest.approx(
        [1000, 20000, 23000], abs=10)
    assert report["regimes"][0]["sigma"] == pytest.approx(0.2, abs=0.01)
    channel = upolar.Channel(tmp_path / "c.json")
    assert channel.states == 2
    assert channel.information_rate() == report["information_rate"]
    assert report["information_rate"] == pytest.approx(19 / 23, abs=0.04)


def test_the_report_and_the_plot(call_upolar, tmp_path, satellite_pass):
    name = r"$\bad{$.f32"
    satellite_pass.tofile(tmp_path / name)
    done = call_upolar("fit", name, "--plot", "states.png", "-o", "-")
    assert upolar.Channel(done.stdout).states == 2
    assert done.stderr.count("unlocked") == 2 and done.stderr.count("good, locked") == 1
    assert (tmp_path / "states.png").read_bytes().startswith(b"\x89PNG")


def test_hard_decisions_are_fitted_from_sent_or_decoded_bits(call_upolar, tmp_path):
    code = upolar.Code("n4096-r42")
    x = upolar.Encoder(code).encode(bits_of((12, code.k)))
    (2 * x.astype("<f4") - 1).tofile(tmp_path / "x.f32")
    (5 * upolar.Channel("burst:good_run=80").simulate(x)).tofile(tmp_path / "y.f32")
    assert "--sent or --code" in call_upolar("fit", "y.f32", "-o", "c.json", status=2).stderr
    assert not (tmp_path / "c.json").exists()
    for options in (["--sent", "x.f32"], ["--code", "n4096-r42"]):
        report = json.loads(call_upolar("fit", "y.f32", "--json", *options).stdout)
        good, bad = report["regimes"]
        assert good["taps"] == [5] and report["stretches"] == []
        assert good["flip"][0] == pytest.approx(0.014, abs=0.004)
        assert bad["run"] == pytest.approx(10, abs=2)


def test_a_fitted_channel_decodes(polar_code):
    code = polar_code(10, 400)
    bits = bits_of((20, code.k))
    y = 300 * upolar.Channel("dicode:sigma=0.6").simulate(upolar.Encoder(code).encode(bits))
    assert np.array_equal(upolar.Decoder(code, upolar.fit(y).channel).decode(y).bits, bits)


def test_posteriors_follow_the_true_state_across_chunks(monkeypatch):
    y, states = upolar.Channel("impulse").simulate(bits_of(50000), return_states=True)
    model = upolar.fit(y)
    whole = upolar.state_posteriors(model.channel, y)
    assert np.mean(whole.argmax(axis=1) == states) > 0.97
    monkeypatch.setattr(fitting, "_CHUNK", 20001)
    assert np.allclose(model.posteriors(y), whole, atol=1e-6)
    assert len(model.stretches(y)) == 1 + np.count_nonzero(np.diff(whole.argmax(axis=1)))


def test_a_long_recording_is_sampled_from_end_to_end():
    y = upolar.Channel("awgn:sigma=0.3").simulate(bits_of(600000))
    y[540000:] *= 0.2
    model = upolar.fit(y, states=2)
    assert model.samples_used < len(y)
    assert sorted(regime.share for regime in model.regimes) == pytest.approx([0.1, 0.9], abs=0.01)


@pytest.mark.parametrize("content, options, cause", [
    (np.zeros(0), [], "found 0"), (np.zeros(500), [], "found 0"), (np.arange(5), [], "found 4"),
    (np.sin(np.arange(500)), ["--states", 17], "17"),
    (np.sin(np.arange(500)), ["--code", "n4096-r42"], "none of the 0 frames"),
    (np.sin(np.arange(500)), ["--sent", "/dev/null"], "0 symbols"),
    (np.sin(np.arange(500)), ["--plot", "states.txt"], "states.txt")])
def test_bad_input_is_refused(call_upolar, tmp_path, content, options, cause):
    content.astype("<f4").tofile(tmp_path / "y.f32")
    assert cause in call_upolar("fit", "y.f32", "-o", "c.json", *options, status=2).stderr
    assert not (tmp_path / "c.json").exists()


def test_endless_input_is_cut_off(call_upolar):
    assert "only the first 1000" in call_upolar("fit", "/dev/zero", "--limit", 1000,
                                                status=2).stderr


def test_bad_arguments_are_refused():
    y = np.sin(np.arange(100, dtype=np.float32))
    with pytest.raises(ValueError, match="99 bits"):
        upolar.fit(y, bits_of(99))
    with pytest.raises(ValueError, match="256"):
        upolar.fit(y, np.full(100, 256))
    with pytest.raises(TypeError):
        upolar.fit(y, y)
    with pytest.raises(ValueError, match="states"):
        upolar.fit(y, states=0)


def test_a_decimal_comma_locale_changes_nothing(tmp_path, monkeypatch):
    if not shutil.which("localedef"):
        pytest.skip("localedef is missing")
    (tmp_path / "source").write_text(
        'LC_NUMERIC\ndecimal_point ","\nthousands_sep ""\ngrouping -1\nEND LC_NUMERIC\n')
    subprocess.run(["localedef", "-c", "-i", tmp_path / "source", tmp_path / "comma"],
                   capture_output=True)
    if not (tmp_path / "comma" / "LC_NUMERIC").exists():
        pytest.skip("localedef lacks its character maps (Debian: locales)")
    monkeypatch.setenv("LOCPATH", str(tmp_path))
    script = ("import locale; from gnuradio.upolar import Channel\n"
              "locale.setlocale(locale.LC_NUMERIC, 'comma')\n"
              "print(Channel(Channel('burst:p_good=0.25').to_json()).to_json() + locale.str(0.5))")
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert printed.stdout == upolar.Channel("burst:p_good=0.25").to_json() + "0,5\n", printed.stderr
