# SPDX-License-Identifier: GPL-3.0-or-later
"""Stations as an operator has them: audio, call signs, a key, and a band that others use too."""

import itertools
import pathlib

import numpy as np
import pytest
import yaml
from gnuradio import upolar
from gnuradio.upolar.link import TIMING, WIDTHS, Message
from gnuradio.upolar.link_air import Air
from scipy import signal

RATE, STEP, CENTRE = 8000, 800, 1500
CALLER, CALLED = "N0CALL-1", "N0CALL-2"


def station(*addresses, **options):
    timing = {name: round(seconds * RATE) for name, seconds in TIMING["tnc"].items()}
    return upolar.Link(*addresses, **{"preset": "hf-wide", "sample_rate": RATE, "seed": 1,
                                      "audio_centre": CENTRE, **timing, **options})


class Band:
    """Each station hears the others a step late, `other` signals, and noise at 20 dB in 3 kHz."""

    def __init__(self, *stations, clip=0, snr_db=20):
        self.stations, self.clip, self.now = stations, round(clip * RATE), 0
        self.sent, self.sounded = np.zeros((len(stations), STEP)), [0] * len(stations)
        self.rng, self.sigma = np.random.default_rng(1), 0.4 * 10 ** (-snr_db / 20)
        self.other, self.past = lambda time: 0, []

    def step(self):
        total = self.sent.sum(0) + self.other(self.now + np.arange(STEP) / RATE)
        self.past.append(total + self.sigma * self.rng.standard_normal(STEP))
        for i, link in enumerate(self.stations):
            out = link.exchange(self.past[-1] - self.sent[i])
            ages = self.sounded[i] + np.cumsum(out != 0)
            self.sent[i], self.sounded[i] = out * (ages > self.clip), ages[-1] * out[-8:].any()
        self.now += STEP / RATE

    def wait(self, seconds, until=lambda: False):
        start = self.now
        while self.now < start + seconds - 1e-6 and not until():
            self.step()
        return self.now - start

    def idle(self):
        return all(link.details().state == "idle" and not link.status().keyed
                   for link in self.stations)


def numbered(**options):
    return station(1, 2, **options), station(2, 1, **options)


def wanting_to_send_over(other):
    """A station that has heard a quiet band, and then that signal."""
    first = station(1, 2)
    band = Band(first)
    band.wait(3)
    band.other = other
    band.wait(2)
    first.send(b"hello")
    return first, band


def test_a_call_in_a_narrower_width_is_answered_and_a_monitor_hears_who_calls_whom():
    caller = station(call=CALLER.lower(), preset="hf-2300")
    called, monitor = station(call=CALLED, preset="hf-2300"), station(preset="hf-2750")
    band = Band(caller, called, monitor)
    caller.set_preset("hf-500")
    caller.connect(CALLED)
    number = caller.send(b"hello")
    caller.disconnect()
    assert caller.is_queued(number) and caller.details().queued_bytes == 5
    assert band.wait(30, band.idle) < 22
    assert called.received_from() == [Message(b"hello", CALLER, False)]
    assert not caller.is_queued(number) and not caller.undelivered()
    for link, cause in (caller, "hung up"), (called, "peer hung up"):
        assert [(e.kind, e.source, e.destination, e.width, e.cause) for e in link.events()
                if "connected" in e.kind] == [("connected", CALLER, CALLED, 500, None),
                                              ("disconnected", CALLER, CALLED, 500, cause)]
    assert [str(event).partition(" (hf-500, ")[0] for event in monitor.events()] == [
        f"{CALLER} calls {CALLED}", f"{CALLED} answers {CALLER}",
        f"{CALLER} hangs up on {CALLED}", f"{CALLED} hangs up on {CALLER}"]
    assert [event.source for event in monitor.heard()] == [CALLED, CALLER]
    assert monitor.status().bursts == 0 and called.details().preset == "hf-2300"


def test_a_call_that_is_too_wide_or_for_another_or_unwanted_gets_no_answer():
    caller = station(call=CALLER, preset="hf-2300", call_patience=4 * RATE)
    others = [station(call=call, preset=preset) for call, preset in
              ((CALLED, "hf-500"), ("N0CALL-7", "hf-2300"), (CALLED, "hf-2300"))]
    others[2].listen(False)
    band = Band(caller, *others)
    caller.connect(CALLED)
    caller.send(b"hello")
    band.wait(20, band.idle)
    assert [(event.kind, event.cause) for event in caller.events()] == [
        ("disconnected", "no answer")]
    assert [lost.data for lost in caller.undelivered()] == [b"hello"]
    assert [len(link.heard()) for link in others] == [0, 1, 1]
    assert not any(link.status().bursts for link in others)


def test_a_broadcaster_identifies_in_morse():
    sender, hearer = station(call=CALLER, morse=True), station(9)
    sender.send(b"CQ", broadcast=True)
    band = Band(sender, hearer, snr_db=30)
    band.wait(20, lambda: hearer.heard())
    band.wait(10, band.idle)
    assert hearer.received() == [b"CQ"] and not sender.details().owes_id
    audio = np.concatenate(band.past)[hearer.heard()[0].clock:]
    down = signal.oaconvolve(audio ** 2, np.ones(80) / 80, "same") > 0.03
    dots = np.rint(np.diff(np.flatnonzero(np.diff(down))) / (0.06 * RATE))[::-1]
    text = "".join({1: ".", 3: "-"}.get(length, "?") if i % 2 == 0 else " " * int(length > 1)
                   for i, length in enumerate(dots))[::-1]
    assert text.endswith("----- -.-. .- .-.. .-..")


def test_a_station_in_no_call_identifies_when_it_is_aborted():
    sender, hearer = station(call=CALLER), station(9)
    band = Band(sender, hearer)
    for _ in range(2):
        sender.send(b"CQ", broadcast=True)
        band.wait(10)
    assert len(hearer.events()) == 1 and sender.details().owes_id
    sender.abort()
    band.wait(5)
    assert [event.source for event in hearer.events()] == [CALLER] and not sender.details().owes_id


def test_input_that_comes_twice_changes_nothing():
    first, second = numbered(max_burst=2 * RATE)
    band, sent = Band(first, second), []
    first.send(b"to all", broadcast=True)
    for turn in range(6):
        sent.append(bytes([turn]) * 100)
        first.send(sent[-1])
        band.wait(30, lambda: not first.status().queued)
        if turn == 4:
            for link in first, second:
                link.exchange(np.concatenate(band.past))
    got = second.received()
    assert [data for data in got if data != b"to all"] == sent and len(got) == 7
    assert not first.undelivered() and second.details().repeats >= 4
    assert first.details().duplicates == second.details().duplicates == 0


def test_two_stations_with_one_address_say_so():
    first, twin = station(1, 2), station(1, 2, seed=2)
    first.send(b"hello")
    Band(first, twin).wait(10, lambda: twin.details().duplicates)
    assert [str(event) for event in twin.events()] == [
        "another station has this one's address, 1: one of them must change"]


def test_broadcasts_that_wait_too_long_are_dropped_and_counted():
    sender, hearer = (station(me, broadcast_lifetime=5 * RATE, max_burst=2 * RATE) for me in (1, 2))
    for _ in range(6):
        sender.send(bytes(sender.status().largest_broadcast), broadcast=True)
    Band(sender, hearer).wait(13)
    sent = sender.status().bursts
    assert 0 < sent < 6
    assert len(sender.undelivered()) == sender.details().stale_broadcasts == 6 - sent
    assert hearer.received() == [] and hearer.details().stale_broadcasts == sent


def test_a_burst_waits_for_a_slow_key_and_a_failed_one_costs_only_that_burst():
    first, slow = station(1, 2), station(2, 1, wait_for_key=True)
    band = Band(first, slow)
    slow.send(b"CQ", broadcast=True)
    band.wait(5, lambda: slow.details().awaiting_key)
    slow.key_failed()
    assert [lost.data for lost in slow.undelivered()] == [b"CQ"]
    timeouts = []
    for message in b"one", b"two", b"three":
        first.send(message)
        while first.status().queued:
            assert band.now < 100
            band.step()
            if slow.details().awaiting_key:
                assert band.wait(3, lambda: band.sent[1].any()) > 2.9 and slow.status().keyed
                slow.key_ready()
        timeouts.append(first.status().timeouts)
    assert slow.received() == [b"one", b"two", b"three"]
    assert timeouts[0] == timeouts[2]  # the first station has learnt to wait


def teletype(time):
    return 0.05 * np.sin(2 * np.pi * (1415 + 170 * (np.sin(1e4 * (time * 45.45 // 1)) > 0)) * time)


def wide_modem(time):
    return 0.06 * np.random.default_rng(int(time[0] * 100)).standard_normal(len(time))


def static(time):
    return 20 * wide_modem(time) * np.exp(-(time % 0.9) / 0.04)


@pytest.mark.parametrize("other, least, most", [
    (teletype, 12, 12), (lambda time: teletype(time) * (time % 0.5 < 0.2), 12, 12),
    (wide_modem, 12, 12), (static, 0, 3), (lambda time: np.sin(2 * np.pi * 1234 * time), 0, 5)],
    ids=["teletype", "keyed", "wide", "static", "carrier"])
def test_a_station_waits_for_other_modes_but_not_for_static_or_a_carrier(other, least, most):
    first, band = wanting_to_send_over(other)
    assert least - 0.01 <= band.wait(12, lambda: first.status().keyed) <= most + 0.01
    band.other = lambda time: 0
    assert band.wait(6, lambda: first.status().keyed) < 5


def test_noise_that_has_risen_for_good_silences_a_station_for_a_minute():
    first, band = wanting_to_send_over(wide_modem)
    assert 55 < band.wait(90, lambda: first.status().keyed) < 70


def test_a_header_that_announces_far_more_than_comes_is_not_believed():
    stranger, first = station(3, max_burst=200 * RATE, patience=400 * RATE), station(1, 2)
    stranger.send(bytes(stranger.status().largest_broadcast), broadcast=True)
    first.exchange(np.trim_zeros(stranger.exchange(np.zeros(5 * RATE)), "f")[:2 * RATE])
    first.send(b"hello")
    assert 4 < Band(first).wait(20, lambda: first.status().keyed) < 9


def test_a_short_reply_is_prompt_however_long_its_writer_thought():
    first, second = numbered()
    band = Band(first, second)
    for pause in 0, 0.5, 1, 3:
        first.send(bytes(40))
        assert band.wait(10, second.received) < 6
        band.wait(pause)
        second.send(bytes(40))
        assert band.wait(3, first.received) < 1.3


def test_the_called_end_need_not_wait_to_speak_first():
    caller, called = station(call=CALLER), station(call=CALLED)
    band = Band(caller, called)
    caller.connect(CALLED)
    band.wait(20, lambda: called.details().state == "connected")
    band.wait(1.5)
    called.send(bytes(40))
    assert band.wait(3, caller.received) < 1.3


def test_a_radio_that_clips_every_start_gets_a_leader():
    first, second = numbered()
    band = Band(first, second, clip=0.3)
    for limit in 20, 12:
        first.send(bytes(40))
        assert band.wait(25, second.received) < limit


def test_a_clean_channel_takes_few_retries():
    first, second = numbered(max_burst=2 * RATE)
    first.send(bytes(65535))
    Band(first, second, snr_db=30).wait(40)
    assert first.status().retries <= first.status().bursts / 5 and first.status().rate > 6


@pytest.mark.parametrize("preset, hertz", {**WIDTHS, "fm": 2700}.items())
def test_a_preset_fills_its_width_and_no_more(preset, hertz):
    sender = station(1, preset=preset)
    sender.send(np.random.default_rng(1).bytes(sender.status().largest_broadcast), broadcast=True)
    frequencies, power = signal.welch(sender.exchange(np.zeros(20 * RATE)), RATE, nperseg=1024)
    assert 0.8 * hertz < np.ptp(frequencies[power > power.max() / 400]) <= hertz


def test_with_a_sample_rate_100_hz_off_tune_is_searched():
    sender, hearer = (upolar.Link(me, sps=20, sample_rate=7400) for me in (1, 2))
    sender.send(b"CQ", broadcast=True)
    sent = sender.exchange(np.zeros(150_000, np.complex64))
    hearer.exchange(sent * np.exp(2j * np.pi * 95 / 7400 * np.arange(len(sent))))
    assert hearer.received() == [b"CQ"]


def test_the_block_in_grc_has_the_defaults_of_the_one_table():
    path = pathlib.Path(__file__).parents[2] / "grc/upolar_link_station.block.yml"
    rows = yaml.safe_load(path.read_text())["parameters"]
    defaults = {row["id"]: row.get("default") for row in rows}
    assert {name: float(defaults[name]) for name in TIMING["grc"]} == TIMING["grc"]


@pytest.mark.parametrize("act, cause", [
    (lambda: station(call="N0 CALL"), "not 'N0 CALL'"), (lambda: station(call="N0CALL\0"), "NUL"),
    (lambda: station(call=CALLER).connect(CALLER), "itself"),
    (lambda: station().connect(CALLED), "needs a call sign"),
    (lambda: station(1, 2, call=CALLER).connect(CALLED), "numbered peer"),
    (lambda: station(None, 2), "needs an address"),
    (lambda: station(call=CALLER).send(b"to whom?"), "in no call"),
    (lambda: station().send(b"CQ", broadcast=True), "cannot send"),
    (lambda: upolar.Link(call=CALLER, morse=True), "sample_rate"),
    (lambda: station(audio_centre=1000).set_preset("hf-2750"), "audio_centre of 1000 Hz"),
    (lambda: station(patience=10 * RATE), r"patience of 10 s .* max_burst, 15 s")])
def test_mistakes_are_named(act, cause):
    with pytest.raises(ValueError, match=cause):
        act()


def through_static(x, crashes, rng):
    """At 5 dB in 3 kHz. Each crash is 30 dB over the noise and falls in 40 ms. The AGC attacks at
    once, and lets go in 0.3 s."""
    strikes = np.zeros(len(x))
    strikes[np.int64(np.multiply(crashes, RATE))] = 30
    swell = signal.lfilter([1], [1, -np.exp(-1 / (0.04 * RATE))], strikes)
    y = x + 0.23 * (1 + swell) * rng.standard_normal(len(x))
    release = np.arange(len(x)) / (0.3 * RATE)
    return y / np.exp(np.maximum.accumulate(np.log(0.45 + 0.23 * swell) + release) - release)


def test_dense_qam_outlasts_static_behind_an_agc():
    sender, hearer = station(1, preset="hf-500", broadcast_rate=2.9), station(2, preset="hf-500")
    rng = np.random.default_rng(1)
    messages = [rng.bytes(1800) for _ in range(10)]
    for message in messages:
        sender.send(message, broadcast=True)
    sent = sender.exchange(np.zeros(220 * RATE))
    hearer.exchange(through_static(sent, rng.uniform(0, 220, 110), rng))
    assert hearer.received() == messages


def test_a_header_is_read_when_a_crash_behind_an_agc_covers_its_sync_word():
    sender, monitor = station(1, 2, preset="hf-500"), station(3, preset="hf-500")
    sender.send(b"x")
    header = np.trim_zeros(np.trim_zeros(sender.exchange(np.zeros(6 * RATE)), "f")[:RATE])
    rng, onsets = np.random.default_rng(1), np.linspace(0.33, 0.42, 30)
    for onset in onsets:
        monitor.exchange(through_static(np.pad(header, 2 * RATE), [2 + onset], rng))
    assert monitor.status().overheard == len(onsets)


def test_a_preset_spends_less_on_pilots_while_the_path_is_steady():
    def data_share(spread):
        """The most of a whole burst's 24,000 symbols that were data."""
        sender, hearer = (upolar.Link(me, 3 - me, preset="hf-wide", sample_rate=RATE, seed=me)
                          for me in (1, 2))
        for _ in range(1000):
            sender.send(bytes(200))
        air, shares = Air(10, [0, 16], spread / RATE, seed=1), []
        for _ in itertools.islice(air.run(sender, hearer, STEP), 600):
            if got := hearer.received():
                shares.append(8 * 202 * len(got) / sender.status().rate / 24000)
        return max(shares)

    assert data_share(0) > 0.93 and 0.8 < data_share(1) < 0.92


def test_a_lost_answer_costs_no_backoff():
    """The pair has the channel to itself, so only the wait for the answer passes."""
    for seed in range(6):
        first, second = numbered(preset="hf-500", seed=seed)
        band = Band(first, second)
        first.send(bytes(6000))
        band.wait(60, lambda: first.status().bursts == 2 and second.status().keyed)
        band.stations, band.sent = (first,), band.sent[:1]
        band.wait(20, lambda: first.status().timeouts)
        assert first.status().timeouts == 1
        assert band.wait(10, lambda: first.status().keyed) < 0.25
