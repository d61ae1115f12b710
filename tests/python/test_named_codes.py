# SPDX-License-Identifier: GPL-3.0-or-later
"""Codes that a rule makes from a name: fitted ones, and those of 5G NR."""

import hashlib
import json
import pickle

import numpy as np
import pytest
from gnuradio import upolar
from numpy.testing import assert_array_equal

UCI = [(12, 21), (12, 32), (12, 36), (12, 45), (15, 60), (16, 100), (19, 28), (19, 214), (19, 215),
       (12, 207), (12, 208), (14, 256), (16, 300), (17, 1000), (20, 31), (30, 45), (30, 70),
       (30, 100), (45, 128), (45, 127), (100, 145), (100, 290), (100, 400), (200, 700),
       (359, 1088), (360, 1087), (360, 1088), (361, 1089), (501, 1500), (1012, 1023), (1013, 1036),
       (1706, 1728), (1705, 4001), (20, 8192), (700, 16385)]
DCI = [(1, 108), (11, 216), (12, 36), (12, 108), (40, 108), (40, 216), (39, 432), (60, 864),
       (140, 164), (140, 216), (140, 1728), (70, 140), (30, 150), (50, 300)]
FITTED = [(8, 16), (16, 32), (30, 37), (100, 127), (100, 128), (120, 129), (100, 511), (100, 512),
          (1000, 8191), (7000, 8192)]
SWEEPS = {"uci": [f"nr-uci:k={k},n={n}" for k, n in UCI],
          "dci": [f"nr-dci:k={k},n={n},rnti={k * n * 31 % 65536}" for k, n in DCI],
          "bch": ["nr-bch"],
          "fitted": [f"fitted:k={k},n={n}" for k, n in FITTED]}
DIGESTS = {"uci": "918d919815b6d660", "dci": "7046c1c8814431a4",
           "bch": "b6d77ea9e6c05fcf", "fitted": "82ae5f0985c83ef5"}


def payloads(code, frames):
    """The same with every NumPy."""
    data = hashlib.shake_128(b"payload").digest(frames * code.k)
    return (np.frombuffer(data, np.uint8) & 1).reshape(frames, code.k)


def digest(names):
    words = (upolar.Encoder(code).encode(payloads(code, 4)) for code in map(upolar.Code, names))
    return hashlib.sha256(b"".join(word.tobytes() for word in words)).hexdigest()[:16]


def lost(name, channel, frames, assume=None, **options):
    code = upolar.Code(name)
    bits = payloads(code, frames)
    y = upolar.Channel(channel).simulate(upolar.Encoder(code).encode(bits), seed=1)
    result = upolar.Decoder(code, assume or channel, 8, **options).decode(y)
    return int((result.bits != bits).any(1).sum())


@pytest.mark.parametrize("family", SWEEPS)
def test_codewords_never_change(family):
    """The NR sizes meet every branch of TS 38.212. docs/nr.md says how they were checked."""
    assert digest(SWEEPS[family]) == DIGESTS[family]


def test_the_default_crc_grows_with_n_and_fits():
    assert [upolar.Code(name).crc for name in SWEEPS["fitted"]] == [
        8, 8, 0, 8, 11, 8, 11, 16, 16, 24]
    assert upolar.Code(" Fitted: n=300, K=100, crc=32").crc == 32


@pytest.mark.parametrize("name", ["fitted:k=100,n=300", "nr-uci:k=361,n=1089", "nr-bch",
                                  "nr-dci:k=40,n=216,rnti=0x4601", "nr-dci:k=9,n=108,rnti=any"])
def test_a_named_code_can_be_stored(name):
    code = upolar.Code(name)
    again = pickle.loads(pickle.dumps(code))
    assert again == code and digest([again]) == digest([name])
    assert json.loads(code.to_json())["version"] == (3 if code.standard else 2)


@pytest.mark.parametrize("name, rule", [
    ("nr-uci:k=11,n=100", "12 to 1706"), ("nr-uci:k=1707,n=4000", "12 to 1706"),
    ("nr-uci:k=12,n=20", "at least 21"), ("nr-uci:k=20,n=30", "at least 31"),
    ("nr-uci:k=1013,n=1035", "at least 1036"), ("nr-uci:k=359,n=8193", "at most 8192"),
    ("nr-uci:k=360,n=16386", "at most 16385"), ("nr-dci:k=0,n=108", "1 to 140"),
    ("nr-dci:k=141,n=864", "1 to 140"), ("nr-dci:k=1,n=35", "at least 36"),
    ("nr-dci:k=40,n=216,rnti=65536", "65535, not '65536'"), ("nr-bch:n=432", "n=864"),
    ("nr-uci:k=30", "needs n"), ("nr-uci:k=30,n=45,rnti=1", "no parameter 'rnti'"),
    ("nr-uci:k=30,n=45,k=30", "k twice"), ("nr-ucj:k=30,n=45", "did you mean 'nr-uci'"),
    ("fitted:k=1.5,n=45", "whole number"), ("fitted:k=46,n=45", "k=46, n=45"),
    ("fitted:k=40,n=45,crc=8", "crc=8"), ("fitted:k=10,n=45,crc=7", "not 7")])
def test_other_sizes_are_refused_with_their_rule(name, rule):
    with pytest.raises(ValueError, match=rule):
        upolar.Code(name)


@pytest.mark.parametrize("k", [5, 40, 50, 140])
def test_an_open_rnti_ends_the_payload(k):
    named, open_ = (upolar.Code(f"nr-dci:k={k},n=432,rnti={rnti}") for rnti in (17921, "any"))
    bits = payloads(named, 20)
    x = upolar.Encoder(named).encode(bits)
    result = upolar.Decoder(open_).decode(upolar.Channel("awgn:sigma=0.7").simulate(x))
    assert result.ok.all() and open_.crc == 8
    assert_array_equal(result.bits[:, :k], bits)
    assert_array_equal(np.packbits(result.bits[:, k:], axis=1), [[0x46, 0x01]] * 20)
    assert_array_equal(upolar.Encoder(open_).encode(result.bits), x)
    assert not upolar.Decoder(f"nr-dci:k={k},n=432,rnti=1", "awgn").decode(2.0 * x - 1).ok.any()


def test_noise_passes_an_open_rnti_as_often_as_the_manual_says():
    noise = np.random.default_rng(0).standard_normal((20000, 216), np.float32)
    decoder = upolar.Decoder("nr-dci:k=40,n=216,rnti=any", "awgn", 8, adaptive=False)
    assert decoder.decode(noise).ok.mean() == pytest.approx(0.025, rel=0.15)


@pytest.mark.parametrize("name", ["nr-bch", "nr-dci:k=40,n=216,rnti=1", "nr-uci:k=401,n=2100"])
def test_the_other_sign_convention_is_named(name):
    code = upolar.Code(name)
    y = 1 - 2.0 * upolar.Encoder(code).encode(payloads(code, 4))
    with pytest.warns(Warning, match="polarity"):
        assert not upolar.Decoder(code, "awgn").decode(y).ok.any()


@pytest.mark.parametrize("name, sigma, most", [
    ("nr-uci:k=16,n=100", 1.5, 300), ("nr-uci:k=100,n=200", 0.85, 870),
    ("nr-uci:k=361,n=1201", 1.1, 220), ("nr-dci:k=40,n=432,rnti=1", 1.6, 20), ("nr-bch", 2.4, 20)])
def test_error_rates_on_noise(name, sigma, most):
    assert lost(name, f"awgn:sigma={sigma}", 3000) <= most


@pytest.mark.parametrize("name", ["nr-uci:k=200,n=600", "nr-uci:k=361,n=1201",
                                  "fitted:k=200,n=600"])
@pytest.mark.parametrize("assume", [None, "auto"])
def test_a_channels_memory_is_used_and_learnt(name, assume):
    assert lost(name, "dicode", 200, assume) <= 2
    assert lost(name, "burst", 400, assume) < lost(name, "burst", 400, method="blind") / 2


@pytest.mark.parametrize("name", ["nr-uci:k=12,n=45", "fitted:k=100,n=300"])
def test_the_command_takes_them(name, run_upolar):
    data = bytes(range(200))
    samples = run_upolar("encode", name, "-", "-", stdin=data).stdout
    assert run_upolar("decode", name, "-", "-", "--channel", "auto", stdin=samples).stdout == data
    assert json.loads(run_upolar("info", name, "--json").stdout)["n"] == upolar.Code(name).n
    tally = json.loads(run_upolar("simulate", name, "--channel", "awgn:sigma=0.5", "--frames", 50,
                                  "--jobs", 1, "--json").stdout)
    assert (tally["frames"], tally["frame_errors"]) == (50, 0)
