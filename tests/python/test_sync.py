# SPDX-License-Identifier: GPL-3.0-or-later
"""FrameSync, and "auto" on a demapper's soft bits."""

import numpy as np
import pytest
from gnuradio import upolar
from gnuradio.upolar import FrameSync


def payloads(code, count):
    return np.random.default_rng(code.k).integers(0, 2, (count, code.k), dtype=np.uint8)


def demap(x, width, sigma):
    """The LLRs of Gray-coded PAM with `width` bits a symbol, which is one axis of a QAM."""
    index, weights = np.arange(1 << width), 1 << np.arange(width)
    levels, labels = np.empty(len(index)), index[:, None] & weights > 0
    levels[index ^ index >> 1] = 2 * index - index[-1]
    y = levels[np.r_[x.ravel(), np.zeros(-x.size % width, int)].reshape(-1, width) @ weights]
    y += sigma * np.random.default_rng(width).standard_normal(len(y))
    chances = np.exp(-(y[:, None] - levels) ** 2 / (2 * sigma ** 2)) + 1e-300
    return np.float32(np.log(chances @ labels / (chances @ ~labels))).ravel()[:x.size]


@pytest.mark.parametrize("name", [name for name in upolar.ready_made_codes()
                                  if "-256-" in name or "-1024-" in name or "n256" in name])
def test_every_short_ready_made_code_is_found(name):
    code = upolar.Code.load(name)
    sent, cut, sign = payloads(code, 5), code.k // 2 + 40, (-1) ** (code.k // 8)
    y = upolar.Channel("awgn:sigma=0.3").simulate(upolar.Encoder(code).encode(sent).ravel(), 1)
    sync = FrameSync(code)
    frames = sync.push(sign * y[cut:])
    assert frames.ok.all() and (frames.bits[-4:] == sent[1:]).all()
    assert list(frames.position) == [i * code.n - cut for i in range(1, 5)]
    assert list(frames.starts_lock) == [True] + [False] * 3
    assert (frames.inverted == (sign < 0)).all()
    assert sync.flush().bits.shape == (0, code.k) and sync.counters()["locks"] == 1


@pytest.mark.parametrize("name", ["universal-256-r50", "universal-1024-r50"])
@pytest.mark.parametrize("unsigned", [lambda y: y > 0, lambda y: np.clip(128 + 40 * y, 0, 255)],
                         ids=["hard bits", "soft bytes"])
def test_an_inverted_stream_of_unsigned_values_is_joined(name, unsigned):
    code = upolar.Code.load(name)
    sent = payloads(code, 12)
    y = upolar.Channel("awgn:sigma=0.45").simulate(upolar.Encoder(code).encode(sent).ravel(), 1)
    for cut in range(10, code.n, code.n // 8):
        assert np.array_equal(FrameSync(code).push(np.float32(unsigned(-y[cut:]))).bits, sent[1:])


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="work_budget must be 0 .* not 0.5"):
        FrameSync("universal-256-r50", work_budget=0.5)
    with pytest.raises(ValueError, match="one dimension"):
        FrameSync("universal-256-r50").push(np.zeros((2, 256)))


@pytest.mark.parametrize("value", [0, 1, np.nan, np.inf, 1e30])
@pytest.mark.parametrize("name", ["universal-256-r90", "paper-4096-r25"])
def test_a_stuck_input_gives_no_frame(name, value):
    sync = FrameSync(name)
    assert not len(sync.push(np.full(3 * 4096, value)).ok) and not len(sync.flush().ok)


@pytest.mark.parametrize("width, sigma", [(3, 1.2), (4, 1.65)])
@pytest.mark.parametrize("spoil, scale", [
    (lambda y: y, 1e-3), (lambda y: y, 300), (lambda y: np.clip(y, -3, 3), 1),
    (lambda y: np.clip(np.round(y), -7, 7), 16)], ids=["small", "large", "clipped", "4 bits"])
def test_auto_takes_a_demappers_llrs(width, sigma, spoil, scale):
    code = upolar.Code.load("universal-4096-r50")
    sent = payloads(code, 24)
    llrs = spoil(demap(upolar.Encoder(code).encode(sent), width, sigma)).reshape(24, -1)
    told = (upolar.Decoder(code, "llr").decode(llrs).bits != sent).any(1).sum()
    auto = (upolar.Decoder(code, "auto").decode(scale * llrs).bits != sent).any(1).sum()
    assert auto <= told + 1 and told < 12


def test_a_stream_of_llrs_is_joined():
    code = upolar.Code.load("universal-4096-r50")
    sent = payloads(code, 8)
    frames = FrameSync(code).push(-demap(upolar.Encoder(code).encode(sent), 3, 1.15)[1500:])
    assert np.array_equal(frames.bits, sent[1:])
