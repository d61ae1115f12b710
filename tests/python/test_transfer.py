# SPDX-License-Identifier: GPL-3.0-or-later
"""upolar encode, channel and decode."""

import hashlib
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import upolar
from gnuradio.upolar._core import FileDecoder

DATA = np.random.default_rng(1).bytes(1000)
N, BYTES = 1024, 46  # of a frame of the usual code
CLEAN = "awgn:sigma=0.6"


@pytest.fixture
def send(call_upolar, polar_code, tmp_path):
    """Writes code.json and the file `sent`, and returns its frames."""
    def send(data=DATA, code=polar_code(10, 400)):
        code.save("code.json")
        (tmp_path / "sent").write_bytes(data)
        call_upolar("encode", "code.json", "sent", "x")
        return np.fromfile("x", np.float32).reshape(-1, code.n)
    return send


@pytest.fixture
def receive(call_upolar, tmp_path):
    """Decodes samples; `.file` is what was written, if anything."""
    def receive(y, *options, status=0, channel=CLEAN):
        y.tofile("y")
        (tmp_path / "got").unlink(missing_ok=True)
        done = call_upolar("decode", "code.json", "y", "got", "--channel", channel, *options,
                           status=status)
        done.file = (tmp_path / "got").read_bytes() if os.path.exists("got") else None
        assert not [name for name in os.listdir() if name.startswith(".")]
        return done
    return receive


@pytest.mark.parametrize("depth, k, crc", [(1, 1, 0), (6, 13, 8), (11, 1001, 16)])
@pytest.mark.parametrize("size", [0, 1, 30, 1000])
def test_any_file_comes_back(send, receive, polar_code, depth, k, crc, size):
    x = send(DATA[:size], polar_code(depth, k, crc))
    assert set(x.ravel()) == {-1, 1}
    done = receive(x)
    assert done.file == DATA[:size] and done.stderr == ""


def test_stored_symbols_never_change(send):
    code = upolar.Code.from_frozen("fast:4", [0, 1, 2])
    assert hashlib.sha256(send(bytes(range(120)), code)).hexdigest()[:16] == "9236440c10958d9c"


def test_zeros_give_balanced_symbols_at_little_cost(send, polar_code):
    x = send(bytes(100000), polar_code(12, 1720))
    assert abs(x.mean()) < 0.01 and len(x) * 1720 < 1.025 * 800000


@pytest.mark.parametrize("name", ["y.f32", "y.s8", "y.s16", "y.f64", "y.wav", "y.sigmf-data"])
def test_each_sample_format_carries_a_file(send, call_upolar, tmp_path, name):
    send()
    call_upolar("channel", CLEAN, "x", name, "--seed", 3)
    call_upolar("decode", "code.json", name, "got", "--channel", CLEAN)
    assert (tmp_path / "got").read_bytes() == DATA


def test_integers_of_any_level_meet_the_channel(send, receive):
    y = upolar.Channel("bec:e=0.2").simulate(send() > 0).astype(np.int8)
    done = receive(y, "--format", "int8", channel="bec:e=0.2")
    assert done.file == DATA and "taking 1 in 'y'" in done.stderr


def test_a_file_may_be_replaced_in_place(send, call_upolar, tmp_path):
    send()
    call_upolar("encode", "code.json", "sent", "sent")
    call_upolar("channel", CLEAN, "sent", "sent")
    call_upolar("decode", "code.json", "sent", "sent", "--save-channel", "learnt.json")
    assert (tmp_path / "sent").read_bytes() == DATA
    assert upolar.Channel("learnt.json").information_rate() == pytest.approx(
        upolar.Channel(CLEAN).information_rate(), abs=0.03)


def test_frames_lost_while_learning_are_tried_again():
    code, lost_once, lost_twice = upolar.Code.load("n256-r33"), 0, 0
    echoes = upolar.Channel("isi:taps=0.5/0.5/-0.5/0.5,sigma=0.6")  # slow to learn
    for seed in range(20):
        bits = np.random.default_rng(seed).integers(2, size=(20, code.k))
        y = echoes.simulate(upolar.Encoder(code).encode(bits), seed)
        decoder = FileDecoder(code)
        passed = np.array(decoder.push(y[:3])[0] + decoder.push(y[3:])[0] + decoder.flush()[0])
        at_first = upolar.Decoder(code).decode(y).ok
        assert (passed >= at_first).all()
        lost_once, lost_twice = lost_once + sum(~at_first), lost_twice + sum(~passed)
    assert lost_twice < lost_once / 2


def test_channel_follows_its_seed_and_refuses_bits(send, call_upolar):
    x = send()
    call_upolar("channel", "burst", "x", "y", "--seed", 5)
    assert np.fromfile("y", "f4").tobytes() == upolar.Channel("burst").simulate(x > 0, 5).tobytes()
    np.float32([1, 1, 0]).tofile("bits")
    assert "symbol 2" in call_upolar("channel", "awgn", "bits", "z", status=2).stderr
    assert not call_upolar("channel", "awgn", "y", "y").stderr
    assert "only their signs" in call_upolar("channel", "awgn", "y", "y").stderr


@pytest.mark.parametrize("crc", [0, 16])
def test_damage_is_reported_and_the_rest_can_be_kept(send, receive, polar_code, tmp_path, crc):
    code = polar_code(10, 400, crc)
    x = send(code=code)
    noisy, forged = x.copy(), x.copy()
    noisy[5] = np.random.default_rng(2).normal(size=N)
    forged[5] = 2.0 * upolar.Encoder(code).encode(np.arange(400) % 2) - 1
    swapped = x[[*range(5), 6, 5, *range(7, len(x))]]
    kept = DATA[:5 * BYTES - 1] + bytes(BYTES) + DATA[6 * BYTES - 1:]
    for y in (noisy, forged, swapped, np.delete(x, 5, axis=0)):
        done = receive(y, status=1)
        assert done.file is None and "lost frames 5, which held bytes 229-274" in done.stderr
        assert receive(y, "--keep", "--losses", "lost.csv", status=1).file == kept
        assert (tmp_path / "lost.csv").read_text().split()[1:] == ["5,5,229,274"]


def test_a_cut_is_reported(send, receive):
    x = send().ravel()
    for y in (x[:0], x[:-N], x[:-1], x.view("u1")[:-1], x[N:], x[1:], np.delete(x, 3000)):
        done = receive(y, status=1)
        assert done.file is None and "lost frames" in done.stderr
    assert receive(x[:3 * N + 9], "--keep", status=1).file == DATA[:3 * BYTES - 1]


@pytest.mark.parametrize("channel", [CLEAN, "auto"])
def test_a_recording_may_start_anywhere_and_slip(send, receive, channel):
    x = send().ravel()
    done = receive(np.r_[x[-1300:-1000], -x], channel=channel)
    assert done.file == DATA and "skipped 300 samples" in done.stderr
    assert f"{len(x) // N} frames had inverted polarity" in done.stderr
    done = receive(np.delete(x, 5 * N + 500)[N + 600:], "--keep", status=1, channel=channel)
    assert "lost frames 0-1, 5," in done.stderr
    assert done.file[2 * BYTES:5 * BYTES - 1] == DATA[2 * BYTES:5 * BYTES - 1]
    assert done.file[6 * BYTES:] == DATA[6 * BYTES:]


def test_surplus_frames_are_reported(send, receive):
    other, x = send(DATA[::-1]), send()
    done = receive(x[[0, 1, 1, *range(2, len(x)), -1]])
    assert done.file == DATA and "ignored 2 frames" in done.stderr
    assert "another file" in receive(np.vstack([x, other]), status=1).stderr
    assert "digest" in receive(np.vstack([other[:3], x[3:]]), status=1).stderr


@pytest.mark.parametrize("crc", [0, 16])
def test_the_wrong_code_gives_no_file(send, receive, polar_code, crc):
    x = send()
    polar_code(10, 416, crc).save("code.json")
    done = receive(x, "--keep", status=1)
    assert done.file is None and "check the code" in done.stderr


def test_wrong_signs_and_types_are_named(send, receive):
    x = send()
    assert "inverted polarity" in receive(-x, "--no-sync", status=1).stderr
    assert receive(-x, "--scale", "-1").file == DATA
    assert "float64" in receive(x.astype("f8"), status=2).stderr
    assert "complex" in receive(x.astype("c8"), status=2).stderr
    assert receive(x.astype("c8"), "--real-part").file == DATA


def test_a_file_that_decodes_is_not_doubted(send, receive):
    x = send(code=upolar.Code.from_frozen("fast:10", range(600), crc=16))
    x[:, 1::2] = 0  # punctured, and so just like complex samples
    assert receive(x, channel="bec:e=0.5").file == DATA


def test_pipes_carry_a_file_and_stop_at_a_gap(send, run_upolar):
    x = send()
    wav = run_upolar("encode", "code.json", "-", "-", "--out-format", "wav", stdin=DATA).stdout
    y = run_upolar("channel", CLEAN, "-", "/dev/stdout", stdin=wav).stdout
    assert run_upolar("decode", "code.json", "-", "-", stdin=y).stdout == DATA
    done = run_upolar("decode", "code.json", "-", "-", "--channel", CLEAN, status=1,
                      stdin=np.delete(x, 2, axis=0).tobytes())
    assert done.stdout == DATA[:2 * BYTES - 1]


def test_pipes_stream_in_constant_memory(polar_code, tmp_path):
    polar_code(10, 400).save(tmp_path / "code.json")
    (tmp_path / "sent").write_bytes(bytes(1200000))  # 107 MB of symbols
    # What NumPy alone sets aside depends on its BLAS.
    status = subprocess.check_output([sys.executable, "-c", "import numpy; "
                                      "print(open('/proc/self/status').read())"], text=True)
    limit = (int(status.split("VmData:")[1].split()[0]) << 10) + (64 << 20)
    stages = []
    for command in ("encode code.json sent -", "channel bec:e=0.1 - -",
                    "decode code.json - got --channel bec:e=0.1"):
        stages.append(subprocess.Popen(
            ["prlimit", f"--data={limit}", "upolar", *command.split()], cwd=tmp_path,
            stdin=stages[-1].stdout if stages else None, stdout=subprocess.PIPE))
        if len(stages) > 1:
            stages[-2].stdout.close()
    assert [stage.wait(120) for stage in stages] == [0, 0, 0]
    assert (tmp_path / "got").read_bytes() == bytes(1200000)


def test_a_closed_pipe_ends_the_command_quietly(send):
    send(bytes(100000))
    with subprocess.Popen(["upolar", "encode", "code.json", "sent", "-"], stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE) as process:
        process.stdout.read(4)
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_output(send, number):
    send()
    before = os.listdir()
    with subprocess.Popen(["upolar", "encode", "code.json", "-", "out"], stdin=subprocess.PIPE,
                          stderr=subprocess.PIPE,
                          preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)) as process:
        process.stdin.write(bytes(200000))  # more than a pipe holds, so it is under way
        process.stdin.flush()
        process.send_signal(number)
        assert (process.stderr.read(), process.wait()) == (b"upolar: interrupted\n", 128 + number)
    assert os.listdir() == before


@pytest.mark.parametrize("command, cause", [
    ("encode code.json absent o", "'absent'"), ("encode code.json . o", "directory"),
    ("encode sent sent o", "sent"), ("encode code.json sent absent/o", "'absent/o'"),
    ("encode code.json sent /dev/full", "No space"), ("channel auto x o", "auto"),
    ("channel awgn sent o", "looks like"), ("channel awgn x o --seed -1", "'-1'"),
    ("decode code.json x o --list 4097", "'4097'"), ("decode code.json x o --scale 0,5", "point"),
    ("decode code.json x o --channel bsc --format wav", "not a WAV"), ("decode code.json x", "OUT"),
    ("decode code.json \x1b[2J o --channel bsc", r"\x1b[2J"), ("recode", "recode")])
def test_bad_input_is_named(send, call_upolar, command, cause):
    send()
    assert cause in call_upolar(*command.split(" "), status=2).stderr
    assert not os.path.exists("o")
