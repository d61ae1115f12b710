# SPDX-License-Identifier: GPL-3.0-or-later
"""A fast stage with a frozen set is gr-fec's polar code, bit for bit."""

import numpy as np
import pytest
from gnuradio import blocks, fec, gr, upolar

FRAMES = 8
SIGMA = 0.45
SIZES = [(3, 4), (4, 5), (5, 13), (10, 512), (11, 1001)]


def frozen_set(depth, k):
    erased = np.array([0.3])
    for _ in range(depth):
        erased = np.stack([2 * erased - erased**2, erased**2], axis=1).ravel()
    return sorted(np.argsort(erased, kind="stable")[k:].tolist())


def run(block, frames):
    source = blocks.vector_source_f if frames.dtype == np.float32 else blocks.vector_source_b
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(source(frames.ravel().tolist()), block, sink)
    graph.run()
    return np.array(sink.data(), np.uint8).reshape(len(frames), -1)


def their_encoder(depth, k, frozen, values):
    return fec.encoder(fec.polar_encoder.make(1 << depth, k, frozen, values, False), 1, 1)


def noisy(rng, x):
    return (2.0 * x - 1 + rng.normal(0, SIGMA, x.shape)).astype(np.float32)


# Up to length 16, gr-fec's encoder is right only when VOLK is held to its generic kernels.
@pytest.mark.parametrize("depth, k", SIZES[2:])
def test_their_frames_decode_here(depth, k):
    rng = np.random.default_rng(depth)
    frozen = frozen_set(depth, k)
    bits = rng.integers(0, 2, (FRAMES, k), np.uint8)
    x = run(their_encoder(depth, k, frozen, [0] * len(frozen)), bits)
    code = upolar.Code.from_frozen(f"fast:{depth}", frozen, crc=0)
    assert np.array_equal(upolar.Encoder(code).encode(bits), x)
    result = upolar.Decoder(code, f"awgn:sigma={SIGMA}").decode(noisy(rng, x))
    assert np.array_equal(result.bits, bits)


@pytest.mark.parametrize("depth, k", SIZES)
def test_our_frames_decode_there(depth, k):
    rng = np.random.default_rng(depth)
    frozen = frozen_set(depth, k)
    bits = rng.integers(0, 2, (FRAMES, k), np.uint8)
    code = upolar.import_frozen(str(frozen).encode(), f"fast:{depth}")
    decoder = fec.polar_decoder_sc.make(1 << depth, k, frozen, [0] * len(frozen))
    y = noisy(rng, upolar.Encoder(code).encode(bits))
    assert np.array_equal(run(fec.decoder(decoder, 4, 1), y), bits)


def test_frozen_values_mean_the_same():
    rng = np.random.default_rng(0)
    frozen = frozen_set(8, 100)
    values = rng.integers(0, 2, len(frozen))
    roles = np.full(256, upolar.Code.DATA)
    roles[frozen] = np.where(values, upolar.Code.FROZEN_ONE, upolar.Code.FROZEN_ZERO)
    bits = rng.integers(0, 2, (FRAMES, 100), np.uint8)
    ours = upolar.Encoder(upolar.Code.from_roles("fast:8", roles, crc=0)).encode(bits)
    assert np.array_equal(ours, run(their_encoder(8, 100, frozen, values.tolist()), bits))


@pytest.mark.parametrize("depth, k", SIZES[2:])
def test_systematic_frames_are_the_same(depth, k):
    rng = np.random.default_rng(depth)
    frozen = frozen_set(depth, k)
    bits = rng.integers(0, 2, (FRAMES, k), np.uint8)
    x = run(fec.encoder(fec.polar_encoder_systematic.make(1 << depth, k, frozen), 1, 1), bits)
    code = upolar.Code.from_frozen(f"fast:{depth}", frozen, systematic=True)
    assert np.array_equal(upolar.Encoder(upolar.Code(code.to_json())).encode(bits), x)
    result = upolar.Decoder(code, f"awgn:sigma={SIGMA}").decode(noisy(rng, x))
    assert np.array_equal(result.bits, bits)


def test_any_frozen_set_is_systematic():
    rng = np.random.default_rng(0)
    phases = rng.permutation(128)
    code = upolar.Code.from_frozen("fast:7", phases[:50], crc=8, systematic=True)
    bits = rng.integers(0, 2, (64, code.k), np.uint8)
    x = upolar.Encoder(code).encode(bits)
    symbols = [int(f"{phase:07b}"[::-1], 2) for phase in sorted(phases[50:])]
    assert np.array_equal(x[:, symbols[:code.k]], bits)
    result = upolar.Decoder(code, "awgn:sigma=0.2").decode(2.0 * x - 1)
    assert result.ok.all() and np.array_equal(result.bits, bits)


def test_a_designed_systematic_code_has_fewer_wrong_bits(run_upolar, tmp_path):
    run_upolar("design", "--systematic", "--length", 200, "--rate", 0.5, "--channel", "awgn",
               "--frames", 0, "--jobs", 1, "-o", "code.json")
    code = upolar.Code(tmp_path / "code.json")
    plain = upolar.Code.from_roles(code.stages, code.roles, length=200, crc=code.crc)
    ours, other, alone = (upolar.simulate(each, "awgn", list_size=size, frames=2000, jobs=1)
                          for each, size in ((code, 8), (plain, 8), (code, 1)))
    assert code.systematic and ours.bit_errors < other.bit_errors / 2
    assert ours.frame_errors < min(1.2 * other.frame_errors, alone.frame_errors / 2)


@pytest.mark.parametrize("stages, role, spread, cause", [
    ("slow:0,2,1+fast:3", 0, False, "slow stage"), ("fast:5", 0, True, "is spread"),
    ("fast:5", upolar.Code.CHECK, False, "check"),
    ("fast:5", upolar.Code.FROZEN_ONE, False, "to 1")])
def test_only_plain_codes_are_systematic(stages, role, spread, cause):
    with pytest.raises(ValueError, match=cause):
        upolar.Code.from_roles(stages, [role] + [upolar.Code.DATA] * 31, spread=spread,
                               systematic=True)
