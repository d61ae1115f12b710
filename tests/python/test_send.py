# SPDX-License-Identifier: GPL-3.0-or-later
"""upolar send and upolar receive."""

import os
import resource
import signal
import struct
import subprocess

import numpy as np
import pytest
from gnuradio.upolar import samples

DATA = np.random.default_rng(1).bytes(2500)


@pytest.fixture(autouse=True)
def sent(tmp_path):
    (tmp_path / "sent").write_bytes(DATA)


@pytest.mark.parametrize("name, sending, receiving", [
    ("a.wav", "--modulation 16qam --rate 2/3", ""),
    ("a.sigmf-data", "--symbol-rate 9600 --sample-rate 44100 --float", "--symbol-rate 9600"),
    ("a.cu8", "--sps 2.5", "--sps 2.5"),
    ("a.s16", "--centre 9000 --packet-size 48", "--centre 9000 --sample-rate 48000")])
def test_a_file_comes_back(call_upolar, tmp_path, name, sending, receiving):
    assert "clipped" not in call_upolar("send", "sent", name, *sending.split()).stderr
    call_upolar("receive", name, "got", *receiving.split())
    assert (tmp_path / "got").read_bytes() == DATA


def test_audio_crosses_a_pipe_and_another_sample_rate(build_dir, tmp_path):
    (tmp_path / "sent").write_bytes(DATA[:600])
    done = subprocess.run(
        "upolar send - - --preset hf-wide --audio --format wav --repeat 2 < sent"
        " | sox -V1 -t wav - -t wav -r 11025 - gain -20 sinc 300-2700 pad 0.7"
        " | upolar receive - - --preset hf-wide",
        shell=True, cwd=tmp_path, capture_output=True, timeout=120,
        env={**os.environ, "PATH": f"{build_dir / 'bin'}{os.pathsep}{os.environ['PATH']}"})
    assert (done.returncode, done.stdout) == (0, DATA[:600])


def test_gaps_are_named_kept_or_filled_by_a_repeat(call_upolar, tmp_path):
    call_upolar("send", "sent", "a.cf32", "--repeat", 2)
    bursts = samples.read(tmp_path / "a.cf32", iq=True).reshape(6, -1)
    bursts[[1, 3, 5]] = 0
    samples.write(tmp_path / "once.cf32", bursts[:3])
    report = call_upolar("receive", "once.cf32", "got", status=1).stderr
    assert "2 of 3 packets" in report and "from 0: 1" in report and not (tmp_path / "got").exists()
    call_upolar("receive", "once.cf32", "got", "--keep", status=1)
    assert (tmp_path / "got").read_bytes() == DATA[:995] + bytes(996) + DATA[1991:]
    samples.write(tmp_path / "twice.cf32", bursts)
    assert "good" in call_upolar("receive", "twice.cf32", "got", "--verbose").stderr
    assert (tmp_path / "got").read_bytes() == DATA
    assert "nothing was heard" in call_upolar("receive", "a.cf32", "x", "--sps", 5, status=1).stderr


@pytest.fixture
def start(build_dir, tmp_path):
    def start(*words, limits=(), **options):
        def prepare():
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            for kind, most in limits:
                resource.setrlimit(kind, (most, most))
        return subprocess.Popen([build_dir / "bin/upolar", *words], cwd=tmp_path, **options,
                                stderr=subprocess.PIPE, preexec_fn=prepare)
    return start


@pytest.mark.parametrize("options", [[], ["--audio"]])
@pytest.mark.parametrize("gains", [1 + 1j, 1, 1j, 1 - 0.5j])
def test_audio_in_two_channels_is_told_from_iq(call_upolar, tmp_path, gains, options):
    speed = "--symbol-rate", 1600
    call_upolar("send", "sent", "mono.wav", "--audio", "--sample-rate", 8000, *speed)
    audio = np.r_[np.zeros(9000), samples.read(tmp_path / "mono.wav", iq=True)]
    noise = np.random.default_rng(1).normal(0, 0.02, 2 * len(audio)).view(complex)
    samples.write(tmp_path / "stereo.wav", gains * audio + noise, rate=8000)
    call_upolar("receive", "stereo.wav", "got", *speed, *options)
    assert (tmp_path / "got").read_bytes() == DATA


@pytest.mark.parametrize("rate, options", [(7119, ["--audio"]), (5000, ["--audio"]), (2000, [])])
def test_any_sample_rate_that_holds_the_signal_will_do(call_upolar, tmp_path, rate, options):
    call_upolar("send", "sent", "a.wav", "--preset", "hf-wide", "--sample-rate", 8000,
                "--amplitude", 0.3, *options)
    subprocess.run(["sox", "a.wav", "b.wav", "rate", "-b", "99", str(rate)], check=True)
    call_upolar("receive", "b.wav", "got", "--preset", "hf-wide")
    assert (tmp_path / "got").read_bytes() == DATA


@pytest.mark.parametrize("is_size_true", [False, True])
def test_a_wav_file_of_many_data_chunks_is_read_whole(tmp_path, is_size_true):
    values = np.arange(-3000, 3000, dtype="<i2")
    body = b"".join(struct.pack("<4sI10x4sI", name, 10, b"data", part.nbytes) + part.tobytes()
                    for name, part in zip([b"kiwi", b"time"] * 9, np.split(values, [0, 512, 999])))
    body += b"LIST\4\0\0\0INFO"
    (tmp_path / "a.wav").write_bytes(
        struct.pack("<4sI8sIHHIIHH", b"RIFF", is_size_true * (28 + len(body)), b"WAVEfmt ", 16, 1,
                    1, 12000, 24000, 2, 16) + body)
    assert np.array_equal(samples.read(tmp_path / "a.wav", scale=1), values)


def test_audio_in_both_channels_is_found_at_any_rate(call_upolar, tmp_path):
    (tmp_path / "sent").write_bytes(DATA[:100])
    speed = "--symbol-rate", 1600
    call_upolar("send", "sent", "mono.wav", "--audio", "--sample-rate", 400_000, *speed)
    both = samples.read(tmp_path / "mono.wav") * (1 + 1j)
    samples.write(tmp_path / "two.wav", both, rate=400_000)
    call_upolar("receive", "two.wav", "got", *speed)
    assert (tmp_path / "got").read_bytes() == DATA[:100]


def test_symbols_in_both_channels_are_read_as_mono(tmp_path):
    symbols = np.random.default_rng(1).choice([-0.5, 0.5], 999)
    samples.write(tmp_path / "a.wav", symbols * (1 + 1j))
    assert np.array_equal(samples.read(tmp_path / "a.wav"), symbols)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("sending, receiving", [("send", "receive"),
                                                ("encode n1024-r25", "decode n1024-r25")])
def test_keep_writes_when_a_live_pipe_is_interrupted(call_upolar, start, tmp_path, number, sending,
                                                     receiving):
    call_upolar(*sending.split(), "sent", "a")
    recording = (tmp_path / "a").read_bytes()
    with start(*receiving.split(), "-", "got", "--keep", stdin=subprocess.PIPE) as receiver:
        receiver.stdin.write(recording[:len(recording) * 7 // 8])  # a pipe holds under a quarter
        receiver.stdin.flush()
        receiver.send_signal(number)
        assert receiver.wait(60) == 128 + number
    assert (tmp_path / "got").read_bytes()[:900] == DATA[:900]


def test_a_long_burst_is_written_in_pieces(start, tmp_path):
    (tmp_path / "sent").write_bytes(b"")
    with start("send", "sent", "/dev/null", "--sps", "20000", "--packet-size", "200") as sender:
        _, status, used = os.wait4(sender.pid, 0)
    inherited = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    assert status == 0 and used.ru_maxrss < max(inherited, 50_000) + 50_000  # kB; 320 MB whole


def test_a_wav_file_cut_by_a_full_disk_has_a_true_header(start, tmp_path):
    with open(tmp_path / "a.wav", "wb") as file, start(
            "send", "sent", "-", "--format", "wav", stdout=file,
            limits=[(resource.RLIMIT_FSIZE, 50001)]) as sender:
        assert sender.wait(60) == 2 and b"cannot write" in sender.stderr.read()
    data = (tmp_path / "a.wav").read_bytes()
    assert len(data) == 50000 and struct.unpack_from("<4xI32xI", data) == (50000 - 8, 50000 - 44)


@pytest.mark.parametrize("words", [
    "send sent sent", "receive sent link", "fit sent -o ./sent", "decode n256-r50 sent sent --keep",
    "decode n256-r50 sent a --losses sent", "decode n256-r50 sent a --losses a",
    "encode sent a sent", "import sent --length 8 -o sent", "link sent -o sent",
    "receive a.sigmf-meta a.sigmf-data"])
def test_no_output_is_an_input(call_upolar, tmp_path, words):
    for name in ("link", "a.sigmf-data"):
        os.link(tmp_path / "sent", tmp_path / name)
    assert "is the same file as" in call_upolar(*words.split(), status=2).stderr
    assert (tmp_path / "sent").read_bytes() == DATA


def test_standard_output_is_not_the_input(start, tmp_path):
    with open(tmp_path / "sent", "ab") as file, start(
            "encode", "n256-r50", "sent", "-", stdout=file,
            limits=[(resource.RLIMIT_FSIZE, 9999)]) as run:
        assert run.wait(60) == 2 and (tmp_path / "sent").read_bytes() == DATA


@pytest.mark.parametrize("words, cause", [
    ("send sent a.wav --symbol-rate 30000", "--symbol-rate must be from 0.48 to 24000, not 30000"),
    ("receive sent a --format cu8 --preset hf-wide --sample-rate 1800", "1888 Hz wide"),
    ("send sent a.wav --rate 0.95", "0.95"), ("send sent a.wav --packet-size 20", "20"),
    ("send sent a.wav --audio", "does not fit"), ("send sent a.cu8 --centre 9000", "real audio"),
    ("send sent a.wav --symbol-rate 0", "above 0"), ("send absent a.wav", "absent"),
    ("receive /dev/null a", "no samples"),
    ("receive sent a --format cu8 --preset hf-wide", "--sample-rate")])
def test_bad_requests_are_refused_by_their_cause(call_upolar, tmp_path, words, cause):
    assert cause in call_upolar(*words.split(), status=2).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["sent"]
