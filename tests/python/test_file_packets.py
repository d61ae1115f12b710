# SPDX-License-Identifier: GPL-3.0-or-later
"""A file as packets, of which any may be lost, repeated or foreign."""

import io

import numpy as np
import pytest
from gnuradio.upolar import transfer
from gnuradio.upolar._core import FileCollector
from gnuradio.upolar.files import Output

DATA = np.random.default_rng(1).bytes(44000)


def cut(data, size=48, repeat=1):
    return list(transfer.file_packets(io.BytesIO(data), size, repeat))


def collect(packets, limit=1 << 20):
    collector = FileCollector(limit)
    for packet in packets:
        collector.collect(packet)
    return collector


@pytest.fixture
def content(tmp_path):
    def content(collector):
        with Output(tmp_path / "got") as output:
            transfer.write_collected(collector, output)
        return (tmp_path / "got").read_bytes()
    return content


def test_any_size_comes_back_in_any_order(content):
    for size, packet_size in [*((size, 48) for size in range(100)), (44000, 1001), (44000, 65536)]:
        collector = collect(reversed(cut(DATA[:size], packet_size)))
        assert collector.state == "complete" and content(collector) == DATA[:size]


def test_a_second_time_fills_the_gaps_of_a_late_start(content):
    packets = cut(DATA, repeat=2)
    count = len(packets) // 2
    collector = collect(packets[600:count:2])
    assert (collector.state, collector.received, collector.expected) == ("gaps", 201, 1001)
    for packet in packets[count:count + 600] + packets[count + 601::2]:
        collector.collect(packet)
    assert collector.state == "complete" and content(collector) == DATA


def test_what_is_missing_is_named_and_left_as_zeros(content):
    packets = cut(DATA[:400])
    collector = collect(packets[:2] + packets[4:])
    assert transfer.describe_collected(collector) == (
        "8 of 10 packets received; missing, counting from 0: 2-3")
    assert content(collector) == DATA[:87] + bytes(88) + DATA[175:400]
    assert transfer.describe_collected(collect(packets[1:5])) == (
        "4 of at least 6 packets received; missing, counting from 0: 0 and all from 5 on")


def test_foreign_packets_are_counted_and_do_no_harm(content):
    random, packets = np.random.default_rng(2), cut(DATA)
    mixed = [item for packet in packets
             for item in (random.bytes(random.choice([0, 47, 48, 48, 70000])), packet)]
    collector = collect(mixed)
    assert content(collector) == DATA and collector.ignored == len(packets)


@pytest.mark.parametrize("other", [DATA[1:2001], DATA[1:201], DATA[1:3001]], ids=len)
def test_two_files_are_never_mixed(content, other):
    first, second = cut(DATA[:2000]), cut(other)
    assert collect(first[2:] + second[:2]).state == "corrupt"
    collector = collect(first[2:] + 2 * second)
    assert collector.state == "complete" and content(collector) == other and collector.abandoned
    assert content(collect(first[1:] + cut(other, 100))) == other


def interleaved(files, turns):
    queues = [iter(packets) for packets in files]
    return [packet for turn in turns if (packet := next(queues[turn], None))]


@pytest.mark.parametrize("ours", range(3))
def test_files_that_take_turns_are_gathered_at_once(content, ours):
    files = [cut(DATA[i:9000 if i == ours else 20000]) for i in range(3)]
    collector = collect(interleaved(files, [0, 1, 2] * len(files[ours])))
    assert collector.state == "complete" and content(collector) == DATA[ours:9000]


def test_files_whose_packets_come_in_any_turns_are_told_apart(content):
    files, random = [cut(DATA[:1500]), cut(DATA[1:20000])], np.random.default_rng(3)
    for _ in range(20):
        assert content(collect(interleaved(files, random.integers(2, size=300)))) == DATA[:1500]
    files[0] = cut(DATA[:800])
    for _ in range(5):
        turns = np.concatenate([random.permutation(2) for _ in range(30)])
        assert content(collect(interleaved(files, turns))) == DATA[:800]


def test_senders_keep_long_files_apart_and_may_share_one(content):
    random, collector = np.random.default_rng(4), FileCollector(1 << 20)
    for pair in zip(cut(DATA[:9000], repeat=5), cut(DATA[1:], repeat=2)):
        for sender in np.flatnonzero(random.random(2) > 0.2):
            collector.collect(pair[sender], sender)
    assert collector.state == "complete" and content(collector) == DATA[:9000]
    collector = FileCollector(1 << 20)
    for index, packet in enumerate(cut(DATA[:9000])):
        collector.collect(packet, index % 3)
    assert collector.state == "complete" and content(collector) == DATA[:9000]


def test_a_repeat_mends_a_gap_that_another_file_filled(content):
    ours, other = cut(DATA[:4000]), cut(DATA[1:20000])
    collector = collect(ours[:7] + ours[8:] + other[7:200] + ours[:8])
    assert collector.state == "complete" and content(collector) == DATA[:4000]


def test_two_late_starts_are_both_believed():
    collector = collect(interleaved([cut(DATA)[300:400], cut(DATA[1:])[800:900]], [0, 1] * 100))
    assert (collector.received + collector.abandoned, collector.ignored) == (200, 0)


def test_files_share_the_memory_limit(content):
    files = [cut(DATA[:4000]), cut(DATA[1:4001], 50)]
    collector = collect(interleaved(files, [0, 1] * 100), limit=5000)
    assert collector.state == "complete" and content(collector) in (DATA[:4000], DATA[1:4001])
    assert content(collect(files[0][1:] + 2 * files[1], limit=5000)) == DATA[1:4001]


def test_limits():
    with pytest.raises(ValueError, match="more than the 1000 bytes"):
        collect(cut(DATA), limit=1000)
    for size, repeat in ((47, 1), (65537, 1), (48, 0)):
        with pytest.raises(ValueError, match="not"):
            cut(DATA, size, repeat)
