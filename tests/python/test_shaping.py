# SPDX-License-Identifier: GPL-3.0-or-later
"""Shaped codes follow their law, and decode."""

import json

import numpy as np
import pytest
from gnuradio import upolar

OOK = "ook:sigma=0.33"
DICODE = "isi:taps=0.707/-0.707,sigma=1.05"


def measured_law(x, order):
    if order == 0:
        return [x.mean()]
    return [x[:, 1:][x[:, :-1] == previous].mean() for previous in (0, 1)]


@pytest.mark.parametrize("stages, law, channel, options", [
    ("fast:10", [0.25], OOK, {}),
    ("slow:0,8,1+fast:6", [0.25], OOK, {"rule": "drawn"}),
    ("slow:0,4,0+fast:8", [0.25], OOK, {"spread": True, "seed": 3}),
    ("fast:10", [0.7, 0.3], DICODE, {})])
def test_codewords_follow_the_law_and_decode(stages, law, channel, options):
    code = upolar.design_shaped(stages, 200, law, channel, **options)
    assert (code.n, code.k, list(code.law)) == (1024, 200, law)
    encoder = upolar.Encoder(upolar.Code(code.to_json()))
    bits = np.random.default_rng(1).integers(0, 2, (100, code.k), np.uint8)
    x = encoder.encode(bits)
    assert measured_law(x, len(law) - 1) == pytest.approx(law, abs=0.01)
    result = upolar.Decoder(code, channel).decode(upolar.Channel(channel).simulate(x))
    assert np.count_nonzero((result.bits != bits).any(axis=1)) <= 2

    for value in (0, 1):  # one frame's share is known to about 0.02
        constant = encoder.encode(np.full((1, code.k), value, np.uint8))
        assert measured_law(constant, len(law) - 1) == pytest.approx(law, abs=0.06)


def test_shaping_wins_at_equal_power():
    """With half as many ones, the shaped code has the same SNR at half the noise power."""
    channels = {0.25: "ook:sigma=0.5", 0.5: f"ook:sigma={0.5 * 2**0.5}"}
    errors = {}
    for ones, channel in channels.items():
        code = upolar.design_shaped("fast:10", 256, ones, channel)
        errors[ones] = upolar.simulate(code, channel, frames=200, jobs=1).frame_errors
    assert errors[0.5] > 40 and errors[0.25] < errors[0.5] / 4


@pytest.mark.parametrize("change, cause", [
    ({"k": 60}, "k = 60 is too many bits"),
    ({"k": 65}, "k = 65"),
    ({"law": None}, "needs an input law"),
    ({"law": 0.0}, "not 0"),
    ({"law": [0.8, 0.2], "spread": True}, "Markov"),
    ({"channels": []}, "at least one channel"),
    ({"rule": "best"}, "'best'")])
def test_bad_arguments(change, cause):
    arguments = {"stages": "fast:6", "k": 8, "law": 0.2, "channels": OOK, "crc": 0, **change}
    with pytest.raises(ValueError, match=cause):
        upolar.design_shaped(**arguments)


@pytest.mark.parametrize("option, value, law", [("--ones", "0.25", [0.25]),
                                                ("--markov", "0.8,0.2", [0.8, 0.2])])
def test_command(run_upolar, tmp_path, option, value, law):
    run_upolar("design", "--length", 256, "--rate", 0.25, "--channel", OOK, option, value,
               "--frames", 20, "-o", "code.json")
    written = json.loads((tmp_path / "code.json").read_text())
    assert (written["n"], written["k"], written["input_law"]) == (256, 64, law)
    (tmp_path / "in").write_bytes(bytes(100))
    run_upolar("encode", "code.json", "in", "sent")
    run_upolar("channel", OOK, "sent", "received")
    run_upolar("decode", "code.json", "received", "out", "--channel", OOK)
    assert (tmp_path / "out").read_bytes() == bytes(100)
