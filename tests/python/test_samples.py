# SPDX-License-Identifier: GPL-3.0-or-later
"""Sample files, and output that is never left half-written."""

import json
import os
import stat
import tarfile
import threading
import wave

import numpy as np
import pytest
import scipy.io.wavfile
from gnuradio import upolar
from gnuradio.upolar import samples
from gnuradio.upolar.files import Output, write_text

RANDOM = np.random.default_rng(1)
HARD = RANDOM.choice([-1.0, 1.0], 5000)
NOISE = RANDOM.normal(size=5000)
SOFT = HARD + 0.84 * NOISE
QUADRATURE = 0.84j * RANDOM.normal(size=5000)


@pytest.mark.parametrize("name, step", [
    ("a", 0), ("a.f64", 0), ("a.s8", 1 / 32), ("a.I16", 1 / 8192),
    ("a.wav", 0), ("a.sigmf-data", 0), ("a.sigmf-meta", 0)])
def test_what_is_written_is_read(tmp_path, name, step):
    values = np.clip(SOFT, -3.9, 3.9).astype(np.float32)
    assert samples.write(tmp_path / name, values, rate=9600) == 0
    np.testing.assert_allclose(samples.read(tmp_path / name), values, rtol=0, atol=step / 2)


def test_clipping_is_counted(tmp_path):
    assert samples.write(tmp_path / "a.s8", [1, 9, -np.inf, np.nan]) == 2
    assert np.fromfile(tmp_path / "a.s8", np.int8).tolist() == [32, 127, -127, 0]


def test_scipy_reads_our_wav(tmp_path):
    samples.write(tmp_path / "a.wav", SOFT, rate=9600)
    rate, values = scipy.io.wavfile.read(tmp_path / "a.wav")
    assert rate == 9600 and np.array_equal(values, SOFT.astype(np.float32))


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_integer_wav_is_read_whatever_its_name(tmp_path, width):
    unit = 2 ** (8 * width - 3)
    with wave.open(str(tmp_path / "a.bin"), "wb") as file:
        file.setparams((1, width, 8000, 0, "NONE", ""))
        file.writeframes(b"".join((value * unit + 128 * (width == 1)).to_bytes(
            width, "little", signed=width > 1) for value in (1, -1, 0, 3)))
    with open(tmp_path / "a.bin", "ab") as file:
        file.write(b"LIST\4\0\0\0INFO")
    assert samples.read(tmp_path / "a.bin").tolist() == [1, -1, 0, 3]


def test_stereo_wav_needs_real_part(tmp_path):
    scipy.io.wavfile.write(tmp_path / "a.wav", 8000, np.float32([[1, 5], [-1, 6]]))
    with pytest.raises(ValueError, match="complex.*--real-part"):
        samples.read(tmp_path / "a.wav")
    assert samples.read(tmp_path / "a.wav", real_part=True).tolist() == [1, -1]


def test_a_wav_cut_anywhere_is_refused(tmp_path):
    samples.write(tmp_path / "a.wav", [1.0, -1.0])
    whole = (tmp_path / "a.wav").read_bytes()
    for size in range(len(whole)):
        (tmp_path / "a.wav").write_bytes(whole[:size])
        with pytest.raises(ValueError, match="a.wav"):
            samples.read(tmp_path / "a.wav")


def write_sigmf(folder, fields, data, encoding="utf-8"):
    (folder / "a.sigmf-meta").write_text(json.dumps({"global": fields}), encoding)
    data.tofile(folder / "a.sigmf-data")
    return folder / "a.sigmf-meta"


def test_sigmf_types_and_archives(tmp_path):
    meta = write_sigmf(tmp_path, {"core:datatype": "ci16_be", "core:sample_rate": 1e6},
                       np.array([100, 7, -100, 7], ">i2"), "utf-16")
    with tarfile.open(tmp_path / "a.sigmf", "w") as archive:
        for name in ("a.sigmf-data", "a.sigmf-meta"):
            archive.add(tmp_path / name, "a/" + name)
    for path in (meta, tmp_path / "a.sigmf"):
        with pytest.raises(ValueError, match="complex"):
            samples.read(path)
        with samples.Reader(path, real_part=True, scale=100) as reader:
            assert reader.rate == 1e6 and np.concatenate(list(reader.blocks())).tolist() == [1, -1]


@pytest.mark.parametrize("fields, cause", [
    ({}, "core:datatype"), ({"core:datatype": "rf16_le"}, "rf16_le"), ([], "malformed"),
    ({"core:datatype": "ri8", "core:num_channels": 0}, "num_channels 0"),
    ({"core:datatype": "ri8", "core:sample_rate": "fast"}, "'fast'")])
def test_bad_sigmf_names_the_cause(tmp_path, fields, cause):
    with pytest.raises(ValueError, match=cause):
        samples.read(write_sigmf(tmp_path, fields, HARD))


def integers(values, unit, dtype):
    top = np.iinfo(dtype).max
    return np.clip(np.rint(values * unit), -top, top).astype(dtype)


@pytest.mark.parametrize("stated, data, seen", [
    ("float32", HARD, "float64"), ("float32", SOFT, "float64"),
    ("float32", SOFT.astype("f4").astype("f8"), "float64"),
    ("float32", HARD.astype("c8"), "complex"), ("float32", SOFT.astype("c8"), "complex"),
    ("float32", (SOFT + QUADRATURE).astype("c8"), "complex"),
    ("float32", SOFT.astype(">f4"), "big-endian"), ("float32", HARD.astype(">f4"), "big-endian"),
    ("float32", integers(HARD, 1, "i1"), "int8"), ("float32", integers(HARD, 127, "i1"), "int8"),
    ("float32", integers(SOFT, 32, "i1"), "int8"), ("float32", integers(HARD, 1, "i2"), "int16"),
    ("float32", integers(SOFT, 1000, "i2"), "int16"),
    ("float32", integers(HARD, 32767, "i2"), "int"),
    ("float32", RANDOM.integers(256, size=9000, dtype="u1"), "not samples"),
    ("float32", (HARD > 0).astype("u1"), "bits"),
    ("float32", np.frombuffer(b"0.53, -1.2\n" * 400, "u1"), "text"),
    ("float64", SOFT.astype("f4"), "float32"), ("float64", SOFT + QUADRATURE, "complex"),
    ("int8", SOFT.astype("f4"), "float32"), ("int8", HARD.astype("f4"), "float32"),
    ("int8", integers(SOFT, 1000, "i2"), "int16"), ("int16", SOFT.astype("f4"), "float32"),
    ("int16", integers(SOFT, 20, "i1"), "int8"),
    ("int16", integers((SOFT + QUADRATURE).view("f8"), 1000, "i2"), "complex")])
def test_another_type_is_named(tmp_path, stated, data, seen):
    data.tofile(tmp_path / "a")
    with pytest.raises(ValueError, match=f"looks like .*{seen}"):
        samples.read(tmp_path / "a", stated)
    assert len(samples.read(tmp_path / "a", stated, check=False))


SIGNALS = {
    "hard": HARD, "soft": SOFT, "noise": NOISE, "silence": 0 * HARD, "ones": HARD**2,
    "erased": HARD * (NOISE > -0.25), "mostly erased": HARD * (NOISE > 2), "on-off": HARD + 1,
    "impulses": SOFT * np.where(np.arange(5000) % 50 < 10, 7, 1),
    "preamble": (-1.0)**np.arange(5000),
    "dicode": np.diff(HARD, prepend=1), "late": np.where(np.arange(5000) > 3000, SOFT, 0)}


@pytest.mark.parametrize("name", SIGNALS)
def test_real_signals_are_never_doubted(name):
    signal = SIGNALS[name]
    files = [("float64", signal), *(("float32", (signal * gain).astype("f4"))
                                    for gain in (1, 2, 0.707, 1e-3, 3e4, 1e30, 1e-30)),
             *(("float32", np.where(NOISE > 0.8, odd, signal).astype("f4"))
               for odd in (np.nan, np.inf, 1e38)),
             *(("int8", integers(signal, unit, "i1")) for unit in (3, 32, 64, 127)),
             *(("int16", integers(signal, unit, "i2")) for unit in (3, 100, 8192, 16384, 32767))]
    for stated, data in files:
        for count in (40, 300, 1100, 4096):
            head = data[:count].tobytes()[:samples.sniff.HEAD_SIZE]
            assert samples.sniff.other_type(head, stated, data.dtype.str, False) is None, data


def test_blocks_hold_whole_frames_however_a_pipe_splits_them(tmp_path):
    data = np.tile(SOFT, 4).astype("f4").tobytes() + b"\0"
    os.mkfifo(tmp_path / "pipe")

    def send():
        with open(tmp_path / "pipe", "wb", buffering=0) as pipe:
            for start in range(0, len(data), 1237):
                pipe.write(data[start:start + 1237])
    threading.Thread(target=send, daemon=True).start()
    blocks = []
    with samples.Reader(tmp_path / "pipe") as reader, pytest.raises(samples.CutShort):
        for block in reader.blocks(333):
            blocks.append(block)
    assert [len(block) % 333 for block in blocks] == [0] * (len(blocks) - 1) + [20000 % 333]
    assert np.concatenate(blocks).tobytes() == data[:-1]


@pytest.mark.parametrize("name", ["a", "a.wav", "a.sigmf-data"])
def test_an_error_leaves_the_old_file_and_nothing_else(tmp_path, name):
    (tmp_path / name).write_text("old")
    with pytest.raises(KeyboardInterrupt), samples.Writer(tmp_path / name) as writer:
        writer.write(SOFT)
        assert (tmp_path / name).read_text() == "old"
        raise KeyboardInterrupt
    assert os.listdir(tmp_path) == [name] and (tmp_path / name).read_text() == "old"


def test_links_and_permissions_survive(tmp_path):
    (tmp_path / "file").touch(0o600)
    (tmp_path / "link").symlink_to("file")
    write_text(tmp_path / "link", "new")
    assert (tmp_path / "link").is_symlink() and (tmp_path / "file").read_text() == "new"
    assert stat.S_IMODE((tmp_path / "file").stat().st_mode) == 0o600


def test_a_fifo_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as pipe:
        write_text(tmp_path / "pipe", "through")
        assert pipe.read() == b"through" and (tmp_path / "pipe").is_fifo()


@pytest.mark.parametrize("name", ["absent/a", ".", "new/"])
def test_a_bad_output_is_named(tmp_path, name):
    with pytest.raises(upolar.FileError, match="cannot write"):
        Output(f"{tmp_path}/{name}")
    assert not os.listdir(tmp_path)
