# SPDX-License-Identifier: GPL-3.0-or-later
"""Two stations over the real modem. tests/core/test_protocol.c tries the protocol far harder."""

import itertools
import math

import numpy as np
import pytest
from gnuradio import upolar
from gnuradio.upolar.link import Message
from gnuradio.upolar.link_air import Air

SPS, STEP = 2, 1024


def pair(**options):
    return [upolar.Link(me, 3 - me, **{"sps": SPS, "seed": 1, **options}) for me in (1, 2)]


def air_at(esn0_db, **options):
    return Air(esn0_db - 10 * math.log10(SPS), offset=0.003 / SPS, seed=1, **options)


def deliver(air, stations, messages, samples=2_000_000):
    """Sends the messages from the first station, and returns the samples that they took."""
    start, got = air.clock, []
    for message in messages:
        stations[0].send(message)
    for _ in itertools.islice(air.run(*stations, STEP), samples // STEP):
        got += stations[1].received()
        if len(got) == len(messages):
            break
    assert got == messages
    return air.clock - start


def random_messages(count, size=1000):
    rng = np.random.default_rng(count)
    return [rng.bytes(size) for _ in range(count)]


@pytest.mark.parametrize("esn0_db", [0, 10, 20])
def test_the_rate_is_found(esn0_db):
    limit = math.log2(1 + 10 ** (esn0_db / 10))
    messages, stations = random_messages(int(limit * 15)), pair()
    symbols = deliver(air_at(esn0_db), stations, messages) / SPS
    assert 8000 * len(messages) / symbols > 0.7 * limit
    assert stations[1].status().esn0_db == pytest.approx(esn0_db, abs=1)
    assert stations[0].status().information_rate == pytest.approx(limit, rel=0.15)


def test_it_delivers_at_minus_10_db():
    deliver(air_at(-10), pair(), random_messages(2, 100), 100_000 * SPS)


def test_a_preset_delivers_over_two_fading_paths():
    stations = pair(sps=None, preset="hf-wide", sample_rate=8000)
    air = Air(6 - 10 * math.log10(8000 / 3000), delays=(0, 16), spread=1 / 8000, seed=1)
    deliver(air, stations, random_messages(4), 35 * 8000)


def test_messages_of_every_size_go_both_ways_at_once():
    stations, air = pair(), air_at(20)
    back = [b"", b"\0", b"answer"]
    for message in back:
        stations[1].send(message)
    deliver(air, stations, [b"", *random_messages(1, 65535), b"x"])
    assert stations[0].received_from() == [Message(data, 2, False) for data in back]


def test_a_broadcast_reaches_a_stranger():
    sender, stranger = upolar.Link(7, sps=SPS), upolar.Link(9, 3, SPS)
    sender.send(b"CQ", broadcast=True)
    list(itertools.islice(air_at(5).run(sender, stranger, STEP), 40))
    assert stranger.received_from() == [Message(b"CQ", 7, True)]
    assert (sender.status().queued, stranger.status().bursts) == (0, 0)


def test_how_samples_are_cut_into_calls_changes_nothing():
    stations, air, heard = pair(turnaround=777, key_delay=333), air_at(10), []

    class Recorder:
        def exchange(self, samples):
            heard.append(samples)
            return stations[1].exchange(samples)

    stations[0].send(bytes(300))
    list(itertools.islice(air.run(stations[0], Recorder(), STEP), 40))
    heard, outputs = np.concatenate(heard), []
    for cuts in ([], np.sort(np.random.default_rng(1).integers(len(heard), size=300))):
        again = pair(turnaround=777, key_delay=333)[1]
        outputs.append(np.concatenate([again.exchange(piece) for piece in np.split(heard, cuts)]))
        assert again.received() == [bytes(300)]
    assert outputs[0].any() and np.array_equal(*outputs)


@pytest.mark.parametrize("vox", [False, True])
def test_an_answer_waits_for_the_turnaround_and_the_key_delay(vox):
    caller, called = pair(turnaround=5000, key_delay=2000, vox=vox)
    caller.send(b"hello")
    call = caller.exchange(np.zeros(20000, np.complex64))
    end = np.flatnonzero(call)[-1]
    noise = 0.01 * np.random.default_rng(1).standard_normal(2 * 30000).view(complex)
    answer = called.exchange(np.r_[call, np.zeros(10000)] + noise)
    sent = answer[answer != 0]
    assert np.flatnonzero(answer)[0] - end == pytest.approx(5000 if vox else 7000, abs=100)
    assert np.sqrt(np.mean(abs(sent) ** 2)) == pytest.approx(0.5, rel=0.05)


def test_what_cannot_be_delivered_is_reported_and_a_full_queue_pushes_back():
    station = upolar.Link(1, 2, SPS, max_burst=4000, patience=30000, queue_limit=300)
    numbers = [station.send(data) for data in (bytes(100), b"two")]
    with pytest.raises(upolar.QueueFull, match="2 messages wait"):
        station.send(bytes(100))
    station.exchange(np.full(40000, np.nan, np.complex64))
    assert station.status().timeouts > 0
    assert station.undelivered() == [(numbers[0], bytes(100), False), (numbers[1], b"two", False)]
    station.send(bytes(200))


@pytest.mark.parametrize("options, cause", [
    ({"address": 255}, "address"), ({"peer": 1}, "must differ"), ({"sps": 1}, "sps"),
    ({"sps": math.nan}, "sps"), ({"sps": 4, "preset": "hf-wide"}, "not both"),
    ({"preset": "hf-wide"}, "sample_rate"), ({"preset": "vhf", "sample_rate": 8000}, "vhf"),
    ({"max_burst": 100}, "max_burst"), ({"patience": 100}, "patience"),
    ({"turnaround": -1}, "turnaround"), ({"latency": 2**60}, "limit"),
    ({"broadcast_rate": 9}, "broadcast_rate")])
def test_bad_settings_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        upolar.Link(**{"address": 1, "peer": 2, **options})


def test_bad_messages_and_samples_are_refused():
    station = upolar.Link(1, 2)
    for call, error in [(lambda: station.send(bytes(65536)), ValueError),
                        (lambda: station.send(bytes(60000), broadcast=True), ValueError),
                        (lambda: upolar.Link(1).send(b"to whom?"), ValueError),
                        (lambda: station.send("text"), TypeError),
                        (lambda: station.exchange(np.zeros(4)), TypeError),
                        (lambda: station.exchange(np.zeros((2, 2), complex)), ValueError)]:
        with pytest.raises(error):
            call()
    assert len(station.exchange([])) == 0 and station.status().queued == 0


def test_the_command_carries_a_file_or_says_that_it_could_not(call_upolar, tmp_path):
    data = random_messages(1, 20_001)[0]
    (tmp_path / "in").write_bytes(data)
    done = call_upolar("link", "in", "-o", "out", "--plot", "rate.png")
    assert (tmp_path / "out").read_bytes() == data and "identical" in done.stderr
    assert (tmp_path / "rate.png").read_bytes().startswith(b"\x89PNG")
    done = call_upolar("link", "in", "-o", "lost", "--esn0", -60, status=1)
    assert "0 of 20001 bytes" in done.stderr and not (tmp_path / "lost").exists()
