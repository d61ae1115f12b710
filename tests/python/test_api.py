# SPDX-License-Identifier: GPL-3.0-or-later
"""The Python classes."""

import json
import pickle
import signal
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio import upolar


@pytest.fixture(scope="module")
def code(polar_code):
    return polar_code(8, 77)


def transmit(code, channel, frames, seed=1):
    bits = np.random.default_rng(seed).integers(2, size=(frames, code.k), dtype=np.uint8)
    return bits, upolar.Channel(channel).simulate(upolar.Encoder(code).encode(bits), seed)


def vectors(source_dir, name):
    lines = (source_dir / "tests" / "vectors" / name).read_text().splitlines()
    assert lines
    return map(json.loads, lines)


def bits_of(text):
    return np.array(list(text), np.uint8)


def test_transform_vectors(source_dir):
    for vector in vectors(source_dir, "transform.jsonl"):
        transform = upolar.Transform(vector["stages"])
        x, u = bits_of(vector["x"]), bits_of(vector["u"])
        assert transform.n == len(x)
        assert np.array_equal(transform.forward(x), u) and np.array_equal(transform.inverse(u), x)


@pytest.mark.parametrize("kernels", ["generic", "avx2", "avx512", "neon"])
def test_posterior_vectors(source_dir, monkeypatch, kernels):
    monkeypatch.setenv("UPOLAR_KERNELS", kernels)
    try:
        assert upolar.kernels_name() == kernels
    except ValueError as error:
        assert kernels != "generic" and kernels in str(error)
        pytest.skip(f"this CPU lacks {kernels}")
    for vector in vectors(source_dir, "posteriors.jsonl"):
        p_one = upolar.posteriors(upolar.Transform(vector["stages"]),
                                  upolar.Channel(vector["channel"]),
                                  np.float32(vector["y"]), bits_of(vector["u"]))
        np.testing.assert_allclose(p_one, vector["p_one"], rtol=0, atol=2e-6)


def test_a_batch_equals_its_frames(code):
    bits, y = transmit(code, "awgn:sigma=1.15", 60)
    decoder = upolar.Decoder(code, "awgn:sigma=1.15")
    batch = decoder.decode(y)
    assert batch.bits.dtype == np.uint8 and batch.ok.dtype == bool and 0 < batch.ok.sum() < 60
    assert np.array_equal(batch.bits[batch.ok], bits[batch.ok])
    assert {1, 8} <= set(batch.list_size)
    for index, frame in enumerate(y):
        single = decoder.decode(frame)
        assert type(single.ok) is bool and np.array_equal(single.bits, batch.bits[index])
        np.testing.assert_equal((single.ok, single.list_size, single.metric),
                                (batch.ok[index], batch.list_size[index], batch.metric[index]))
    assert decoder.decode(y[:0]).bits.shape == (0, code.k)
    assert set(upolar.Decoder(code, "awgn", adaptive=False).decode(y).list_size) == {8}
    decoder.limit_list(2)
    assert decoder.decode(y).list_size.max() == 2


def test_a_large_batch_gives_ordinary_arrays(code):
    bits, y = transmit(code, "bec:e=0", 7000)
    decoded = upolar.Decoder(code, "bec:e=0").decode(y).bits
    assert np.array_equal(decoded, bits)
    assert all(array.flags.writeable and array.flags.c_contiguous for array in (y, decoded))


def test_arrays_may_have_any_layout(code):
    bits, y = transmit(code, "awgn:sigma=0.5", 4)
    unaligned = np.frombuffer(b"\0" + y.tobytes(), np.float32, offset=1).reshape(y.shape)
    for form in (y.tolist(), y.astype(">f8"), np.asfortranarray(y), unaligned,
                 np.repeat(y, 2, axis=1)[:, ::2], np.sign(y).astype(np.int8)):
        assert np.array_equal(upolar.Decoder(code, "awgn").decode(form).bits, bits)
    encode = upolar.Encoder(code).encode
    for form in (bits.tolist(), bits.astype(bool), bits.astype(float), np.asfortranarray(bits)):
        assert np.array_equal(encode(form), encode(bits))


def test_llrs_and_own_likelihoods(code):
    bits, y = transmit(code, "awgn:sigma=0.7", 5)
    assert np.array_equal(upolar.Decoder(code, "llr").decode(y * 2 / 0.49).bits, bits)
    channel = upolar.Channel("isi:taps=0.707/-0.707,sigma=0.4")
    bits, y = transmit(code, channel, 5)
    decoder = upolar.Decoder.for_likelihoods(code, channel.states)
    assert np.array_equal(decoder.decode_likelihoods(channel.likelihoods(y)).bits, bits)
    assert decoder.decode_likelihoods(channel.likelihoods(y[0])).ok is True
    with pytest.raises(ValueError, match=r"\(256, 2, 2, 2\).*\(5, 256\)"):
        decoder.decode_likelihoods(y)
    with pytest.raises(ValueError, match="decode_likelihoods"):
        decoder.decode(y)


def test_auto_learns_through_a_batch_as_across_calls(polar_code):
    code = polar_code(10, 300)
    bits, y = transmit(code, "awgn:sigma=0.7", 12)
    whole, split = upolar.Decoder(code, "auto"), upolar.Decoder(code, " AUTO ")
    assert whole.channel is None
    assert np.array_equal(whole.decode(37 * y).bits[4:], bits[4:])
    for frame in 37 * y:
        split.decode(frame)
    assert whole.channel == split.channel
    assert whole.channel.information_rate() == pytest.approx(
        upolar.Channel("awgn:sigma=0.7").information_rate(), abs=0.04)


def test_inverted_polarity_fails_and_is_named_once(code):
    _, y = transmit(code, "awgn:sigma=0.5", 40)
    decoder = upolar.Decoder(code, "awgn:sigma=0.5")
    with pytest.warns(upolar.PolarityWarning, match="inverted polarity") as caught:
        assert not any(decoder.decode(-frame).ok for frame in y)
    assert len(caught) == 1
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert decoder.decode(y).ok.all()
        assert not decoder.decode(np.random.default_rng(1).normal(size=y.shape)).ok.any()


def test_threads_may_share_an_object(code):
    bits, y = transmit(code, "awgn:sigma=0.7", 300)
    encoder, decoder = upolar.Encoder(code), upolar.Decoder(code, "awgn", adaptive=False)
    alone = encoder.encode(bits), decoder.decode(y).metric
    with ThreadPoolExecutor(4) as pool:
        shared = pool.map(lambda _: (encoder.encode(bits), decoder.decode(y).metric), range(8))
        for x, metric in shared:
            assert np.array_equal(x, alone[0]) and np.array_equal(metric, alone[1])


def test_a_signal_interrupts_a_batch(polar_code):
    code = polar_code(10, 300)
    decoder = upolar.Decoder(code, "isi:taps=1/1/1/1,sigma=1", 256, adaptive=False)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            y = np.ones((50000, code.n), np.float32)  # far more than a test has time for
            signal.setitimer(signal.ITIMER_REAL, 0.05)
            decoder.decode(y)
    finally:
        signal.signal(signal.SIGALRM, previous)
    assert decoder.decode(y[:0]).ok.size == 0


def test_objects_survive_files_and_pickles(code, tmp_path):
    channel = upolar.Channel("burst", start=[0, 1])
    for original, kind in ((code, upolar.Code.load), (channel, upolar.Channel)):
        original.save(tmp_path / "é.json")
        assert kind(tmp_path / "é.json") == kind(original.to_json()) == original
    for original in (code, channel, code.transform, upolar.Channel("llr")):
        assert {pickle.loads(pickle.dumps(original))} == {original}
    assert channel != upolar.Channel("burst") and code != channel


def test_a_start_law_sets_the_first_state():
    for state in (0, 1):
        channel = upolar.Channel("fading:good_run=1e6,bad_run=1e6,sigma=1,gain_bad=0",
                                 start=np.eye(2)[state])
        for seed in range(20):
            assert channel.simulate([1], seed, return_states=True)[1][0] == state


def test_a_code_shows_its_fields():
    roles = [upolar.Code.FROZEN_ONE] * 7 + [upolar.Code.CHECK] + [upolar.Code.DATA] * 24
    code = upolar.Code.from_roles("slow:0,2,0+fast:4", roles, crc=8, spread=True, seed=5, note="é")
    assert (code.n, code.k, code.rate, code.crc, code.spread, code.seed, code.law, code.note) == (
        32, 16, 0.5, 8, True, 5, None, "é")
    assert code.roles.tolist() == roles and code.transform.copies == 16


def test_an_unreadable_file_is_both_kinds_of_error(tmp_path):
    for kind in (upolar.Code.load, upolar.Channel):
        with pytest.raises(ValueError, match="absent.json") as caught:
            kind(tmp_path / "absent.json")
        assert isinstance(caught.value, OSError)


@pytest.mark.parametrize("call, kind, cause", [
    ("Transform('slow:0,3,1')", ValueError, "3"),
    ("Transform(12)", TypeError, "12"),
    ("Transform('fast:2\\0+x')", ValueError, "NUL"),
    ("Transform('fast:2').forward([0, 1, 2, 0])", ValueError, "item 2 is 2"),
    ("Transform('fast:2').forward([0, 1, 256, 0])", ValueError, "256"),
    ("Transform('fast:1').forward([0.5, 1])", ValueError, "0.5"),
    ("Transform('fast:2').inverse('0110')", TypeError, "'0110'"),
    ("Channel(None)", TypeError, "None"),
    ("Channel('\\udcff')", ValueError, "(?i)xff|\\?"),
    ("Channel('burst', start=[1])", ValueError, "2 states, not 1"),
    ("Channel('awgn').simulate([1], seed=-1)", ValueError, "-1"),
    ("Channel('awgn').information_rate([0.5] * 3)", ValueError, "not 3"),
    ("Channel('llr').simulate([1])", ValueError, "llr"),
    ("Code.from_frozen('fast:2', [4])", ValueError, "not 4"),
    ("Code.from_frozen('fast:2', [-1])", ValueError, "not -1"),
    ("Code.from_frozen('fast:2', [1.5])", TypeError, "1.5"),
    ("Code.from_frozen('fast:2', np.ones(4, bool))", TypeError, "True"),
    ("Code.from_frozen('fast:2', range(4))", ValueError, "0"),
    ("Code.from_frozen('fast:2', [0], crc=16)", ValueError, "16"),
    ("Encoder(code).encode(np.zeros(76, 'u1'))", ValueError, r"\(77,\).*\(76,\)"),
    ("Encoder(code).encode(np.full(77, 255, 'u1'))", ValueError, "255"),
    ("Encoder(code).encode(np.zeros((1, 1, 77), 'u1'))", ValueError, r"\(1, 1, 77\)"),
    ("Encoder(code).encode(None)", TypeError, "None"),
    ("Decoder(code, 'awgn', 0)", ValueError, "list_size.*not 0"),
    ("Decoder(code, 'awgn', 2**70)", ValueError, str(2**70)),
    ("Decoder(code, 'awgn', 8.0)", TypeError, "8.0"),
    ("Decoder(code, 'awgn', adaptive='no')", TypeError, "'no'"),
    ("Decoder(code, 'awgn', method='best')", ValueError, "'best'"),
    ("Decoder(code, 'awgn', memory_budget=10)", ValueError, "budget"),
    ("Decoder(code, 'awgn').decode(np.ones(512))", ValueError, "512"),
    ("Decoder(code, 'awgn').decode(np.ones(256, 'c8'))", TypeError, "complex64"),
    ("Decoder(code, 'awgn').decode(np.ones(256, 'u1'))", TypeError, "uint8"),
    ("posteriors('fast:1', 'awgn', [[1.0, 1.0]], [0, 0])", ValueError, r"\(1, 2\)"),
    ("simulate(code, 'awgn', frames=0)", ValueError, "frames.*not 0"),
    ("simulate(code, 'awgn', jobs=1.5)", TypeError, "1.5")])
def test_a_bad_argument_is_named(code, call, kind, cause):
    with pytest.raises(kind, match=cause):
        eval("upolar." + call, {"upolar": upolar, "np": np, "code": code})


def test_the_command_starts_without_the_runtime():
    script = ("import sys; from gnuradio.upolar import cli; cli.build_parser(cli.subcommands());"
              "print(*{'gnuradio.gr', 'matplotlib', 'mpi4py'}.intersection(sys.modules))")
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []
