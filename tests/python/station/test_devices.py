# SPDX-License-Identifier: GPL-3.0-or-later
"""Pipes, sound cards made of ALSA's own plug-ins, and the aids for setting up."""

import os
import re

import numpy as np
import pytest
from gnuradio import upolar
from gnuradio.upolar.tnc import pipes
from shack import Client, until, wait_for_port

CARDS = """
pcm.microphone { type file slave.pcm { type null } format raw file "/dev/null" infile "heard"
                 hint.description "A file to record from" }
pcm.speaker { type file slave.pcm { type null } format raw file "played" }
pcm.only_44100 { type mock }
"""


@pytest.fixture
def alsa(tmp_path, build_dir):
    mock = build_dir / "tests/soapy/alsa/libsound_card_mock.so"
    if not mock.exists():
        pytest.skip("needs ALSA's headers")
    (tmp_path / "heard").touch()
    (tmp_path / "alsa.conf").write_text(f'{CARDS} pcm_type.mock.lib "{mock}"')
    return {"ALSA_CONFIG_PATH": str(tmp_path / "alsa.conf")}


@pytest.mark.parametrize("verb", ["given", "taken"])
def test_a_pipe_that_stalls_is_an_error(verb, tmp_path, monkeypatch):
    monkeypatch.setattr(pipes, "STALL", 0.1)
    keepers = [os.mkfifo(tmp_path / name) or os.open(tmp_path / name, os.O_RDWR) for name in "ab"]
    device = pipes.Pipes(str(tmp_path / "a"), str(tmp_path / "b"), 48000, True)
    with pytest.raises(OSError, match=f"has {verb} no samples"):
        for _ in range(100):
            device.read() if verb == "given" else device.write(np.zeros(48000), None)
    device.close()
    for keeper in keepers:
        os.close(keeper)


def test_one_file_for_both_pipes_is_refused(call_upolar, tmp_path):
    (tmp_path / "a.raw").write_bytes(b"\1\0" * 100)
    os.link(tmp_path / "a.raw", tmp_path / "b.raw")
    done = call_upolar("tnc", "--address", 1, "--kiss", 0, "--pipes", "a.raw", "b.raw", status=2)
    assert "same file" in done.stderr and (tmp_path / "a.raw").read_bytes() == b"\1\0" * 100


def test_samples_are_not_written_over_the_options(call_upolar, tmp_path):
    (tmp_path / "station.conf").write_text("call = N0CALL\n")
    done = call_upolar("tnc", "--config", "station.conf", "--kiss", 0, "--pipes", os.devnull,
                       "station.conf", status=2)
    assert "same file" in done.stderr and (tmp_path / "station.conf").stat().st_size == 14


@pytest.mark.parametrize("aid", ["--meter", "--tone"])
def test_an_aid_says_when_its_samples_end_too_soon(aid, call_upolar, tmp_path):
    (tmp_path / "in").write_bytes(bytes(9600))
    assert "samples ended" in call_upolar("tnc", "--pipes", "in", "out", aid, status=2).stderr


def test_the_cards_are_listed_and_a_wrong_one_is_named(run_upolar, alsa):
    listed = run_upolar("tnc", "--list-sound-cards", env=alsa).stdout
    assert re.search("microphone +A file to record from", listed)
    done = run_upolar("tnc", "--meter", "--sound-in", "microphone", "--sound-out", "absent",
                      env=alsa, status=2)
    assert "'absent' for output" in done.stderr


def test_a_rate_that_a_card_lacks_is_refused(run_upolar, alsa):
    done = run_upolar("tnc", "--meter", "--sound-in", "microphone", "--sound-out", "only_44100",
                      "--sample-rate", 48000, env=alsa, status=2)
    assert "'only_44100' cannot play at 48000 Hz; it has 44100" in done.stderr


def test_a_card_is_run_at_its_own_rate_and_its_litter_is_not_shown(start, alsa, tmp_path):
    tnc = wait_for_port(start("upolar", "tnc", "--address", 1, "--kiss", 0, "--latency", 0.1,
                              "--sound-card", "only_44100", **alsa))
    client, sent = Client(tnc), [b"one", b"two"]
    for data in sent:
        client.send(b"id" + data, command=12)
        client.receive()
    until(lambda: "the input is silent" in tnc.output())
    assert "runs at 44100 Hz" in tnc.output() and "aU" not in tnc.output()
    listener = upolar.Link(2, preset="hf-wide", sample_rate=44100, audio_centre=1500)
    played = np.r_[np.fromfile(tmp_path / "played", "<i2") / 32768, np.zeros(44100)]
    listener.exchange(played + 0.001 * np.random.default_rng(1).standard_normal(len(played)))
    assert listener.received() == sent


@pytest.mark.parametrize("amplitude, said, status", [
    (0.1, r"input -23 dBFS, peak -20 dBFS\n", 0), (1.5, "clips", 1), (0, "silent", 1)])
def test_the_meter_warns_of_clipping_and_of_silence(amplitude, said, status, call_upolar, tmp_path):
    tone = np.clip(amplitude * np.sin(0.2 * np.arange(9600)), -1, 1)
    (32767 * tone).astype("<i2").tofile(tmp_path / "in")
    done = call_upolar("tnc", "--pipes", "in", "out", "--meter", 0.1, status=status)
    assert re.search(said, done.stdout)


def test_the_tone_is_as_high_as_the_peaks_of_a_burst(call_upolar, tmp_path):
    (tmp_path / "in").write_bytes(bytes(48000))
    call_upolar("tnc", "--pipes", "in", "out", "--tone", 0.25, "--level", 0.5)
    tone = np.trim_zeros(np.fromfile(tmp_path / "out", "<i2")) / 32767
    assert abs(len(tone) - 12000) < 10 and abs(np.fft.rfft(tone, 48000)).argmax() == 1500
    link = upolar.Link(1, preset="hf-2300", sample_rate=8000, audio_centre=1500, seed=1)
    link.send(bytes(300), True)
    assert 0.8 < abs(0.5 * link.exchange(np.zeros(50000))).max() / abs(tone).max() < 1.25


def test_options_come_from_a_file_and_the_command_line_wins(call_upolar, tmp_path):
    (tmp_path / "in").write_bytes(bytes(48000))
    (tmp_path / "station.conf").write_text(
        "# The shack\ncall = N0CALL\nradio driver=hackrf\nfrequency = 433.5e6\n\n"
        "level = 0.25  # no ALC\naudio_centre = 1000\nmorse\n")
    call_upolar("tnc", "--level", 0.7, "--config", "station.conf", "--pipes", "in", "out",
                "--tone", 0.1)
    tone = np.fromfile(tmp_path / "out", "<i2") / 32767
    assert round(abs(tone).max(), 2) == 0.7 and abs(np.fft.rfft(tone, 48000)).argmax() == 1000


@pytest.mark.parametrize("line, cause", [("level = 3", "from 0.001 to 1"), ("= 1", "name = value"),
                                         ("levle = 1", "levle"), ("config = more", "config"),
                                         ("morse = no", "stands alone")])
def test_a_bad_line_in_the_file_is_named(line, cause, call_upolar, tmp_path):
    (tmp_path / "station.conf").write_text(f"call = N0CALL\n{line}\n")
    said = call_upolar("tnc", "--config", "station.conf", status=2).stderr
    assert "station.conf, line 2" in said and cause in said
