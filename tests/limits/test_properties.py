# SPDX-License-Identifier: GPL-3.0-or-later
"""What holds for any code, any channel and any way to cut up the work. The draws are seeded."""

import json

import numpy as np
import pytest
from gnuradio import upolar
from hypothesis import given, settings
from hypothesis import strategies as st

pytestmark = pytest.mark.filterwarnings("ignore:.*polarity")
thorough = settings(max_examples=150)

seeds = st.integers(0, 2**32 - 1)
slow_stages = st.builds("slow:{},{},{}".format, st.integers(0, 2), st.sampled_from([2, 4, 6]),
                        st.integers(0, 2))
stages = st.builds(lambda slow, depth: "+".join([*slow, f"fast:{depth}"]),
                   st.lists(slow_stages, max_size=2), st.integers(1, 6)
                   ).filter(lambda stages: upolar.Transform(stages).n <= 2048)
methods = st.sampled_from(["default", "multistage", "blind"])
decoder_options = st.fixed_dictionaries({
    "list_size": st.sampled_from([1, 2, 3, 8, 17, 32]), "adaptive": st.booleans(),
    "precise": st.booleans(), "method": methods})


@st.composite
def codes(draw):
    transform, seed = upolar.Transform(draw(stages)), draw(seeds)
    crc = draw(st.sampled_from([bits for bits in (0, 8, 11, 16, 24, 32) if bits < transform.n]))
    random = np.random.default_rng(seed)
    others = [upolar.Code.FROZEN_ZERO, upolar.Code.FROZEN_ONE, upolar.Code.CHECK]
    roles = random.choice(others[:draw(st.integers(1, 3))], transform.n)
    # From scattered to sorted, which gives the long runs that the decoder takes at once.
    ranks = np.arange(transform.n) + random.normal(0, draw(st.sampled_from([1, 1e4])), transform.n)
    roles[np.argsort(-ranks)[:draw(st.integers(crc + 1, transform.n))]] = upolar.Code.DATA
    return upolar.Code.from_roles(transform, roles, crc=crc, spread=draw(st.booleans()), seed=seed)


@st.composite
def channels(draw, noise):
    """Up to five states, each Gaussian or discrete. `noise` is 1 for a bad one."""
    states, random = draw(st.integers(1, 5)), np.random.default_rng(draw(seeds))
    outputs = [{"gain": gain, "sigma": noise * gain * level} if draw(st.booleans())
               else {"gain": gain, "flip": 0.2 * level * noise**9, "erase": 0.2 * noise**9}
               for gain, level in random.uniform(0.5, 1, (states, 2))]
    return upolar.Channel(json.dumps({
        "format": "upolar-channel", "version": 1, "outputs": outputs,
        "transitions": random.dirichlet(np.ones(states), states).tolist()}))


def transmit(code, channel, frames, seed):
    bits = np.random.default_rng(seed).integers(2, size=(frames, code.k), dtype=np.uint8)
    return bits, channel.simulate(upolar.Encoder(code).encode(bits), seed)


@given(stages, seeds)
def test_a_transform_is_linear_and_invertible(stages, seed):
    t = upolar.Transform(stages)
    a, b = np.random.default_rng(seed).integers(2, size=(2, t.n), dtype=np.uint8)
    assert np.array_equal(t.forward(a ^ b), t.forward(a) ^ t.forward(b))
    assert np.array_equal(t.inverse(t.forward(a)), a)


@thorough
@given(codes(), channels(noise=0.1), decoder_options, seeds)
def test_a_quiet_channel_loses_nothing(code, channel, options, seed):
    bits, y = transmit(code, channel, 2, seed)
    decoder = upolar.Decoder(code.to_json(), channel.to_json(), **options)
    assert np.array_equal(decoder.decode(y).bits, bits)


@thorough
@given(codes(), channels(noise=1), decoder_options, seeds, st.lists(st.integers(0, 5), max_size=3))
def test_neither_batches_nor_kernels_change_a_result(code, channel, options, seed, cuts):
    y = transmit(code, channel, 5, seed)[1]
    whole = upolar.Decoder(code, channel, **options).decode(y)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("UPOLAR_KERNELS", "generic")
        decoder = upolar.Decoder(code, channel, **options)
    pieces = [decoder.decode(piece) for piece in np.split(y[::-1], sorted(cuts))]
    for field in ("bits", "ok", "list_size"):
        joined = np.concatenate([getattr(piece, field) for piece in pieces])
        assert np.array_equal(joined[::-1], getattr(whole, field))


@thorough
@given(codes(), channels(noise=0.1), decoder_options, seeds,
       st.lists(st.floats(width=32), min_size=1, max_size=6))
def test_wild_samples_leave_no_mark_on_the_next_frame(code, channel, options, seed, values):
    bits, y = transmit(code, channel, 2, seed)
    y[0] = np.random.default_rng(seed).choice(values, code.n)
    result = upolar.Decoder(code, channel, **options).decode(y)
    assert result.bits.max() <= 1 and np.array_equal(result.bits[1], bits[1])


@given(channels(noise=1), seeds, st.lists(st.integers(0, 500)))
def test_a_simulator_ignores_how_calls_split_the_bits(channel, seed, cuts):
    bits = np.random.default_rng(seed).integers(2, size=500)
    simulator = upolar.Simulator(channel, seed)
    pieces = [simulator.run(piece) for piece in np.split(bits, sorted(cuts))]
    assert np.array_equal(np.concatenate(pieces), channel.simulate(bits, seed))
