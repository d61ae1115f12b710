# SPDX-License-Identifier: GPL-3.0-or-later
"""upolar tnc's KISS side and its options, with real clients."""

import os
import re
import select
import signal

import pytest
from gnuradio.upolar.tnc import kiss
from hypothesis import given
from hypothesis import strategies as st
from shack import BAND, HOST, QUICK, Client, need, until, wait_for_port


def test_kissutil_talks_through_a_keyed_radio(stations, start, rig):
    need("kissutil")
    ends = stations(["--peer", 2, "--rigctld", rig.port], ["--peer", 1, "--vox"])
    clients = [start("stdbuf", "-oL", "kissutil", "-h", HOST, "-p", end.port) for end in ends]
    until(lambda: all("is connected" in end.output() for end in ends))
    lines = ["N0CALL>APRS:first", "N0CALL>APRS:second", "N0CALL-1>APRS:back"]
    for client, text in zip(clients, ["d 30\n{}\n{}\n", "{2}\n[1] N0CALL>APRS:to all\n"]):
        client.stdin.write(text.format(*lines).encode())
        client.stdin.flush()
    until(rig.keyed)
    until(lambda: "second" in clients[1].output() and clients[0].output().count("APRS") == 2)
    assert re.findall(r"\[0\] (.*)", clients[1].output()) == lines[:2]
    assert f"[0] {lines[2]}" in clients[0].output() and "[1] N0CALL>APRS:to" in clients[0].output()
    until(lambda: not rig.keyed())
    until(lambda: re.search(r"Es/N0 \d+\.\d dB, rate \d\.\d\d \S+, retries \d", ends[0].output()))


def test_bad_clients_do_no_harm_to_a_broadcast(stations):
    first, second = stations(["--iq"], ["--iq"])
    garbage, stalled, leaver, good = (Client(first) for _ in range(4))
    garbage.socket.sendall(b"GET / HTTP/1.0\r\n\r\n\xc0\x00bad \xdbescape\xc0\x00"
                           + bytes(200_000) + b"\xc0\x70far port\xc0\x00\xc0\xff\xc0")
    garbage.send(bytes(60_000))
    garbage.socket.close()
    stalled.socket.sendall(b"\xc0\x00half a fra")
    until(lambda: "2 malformed frames" in first.output())
    assert "not 60000" in first.output()
    leaver.send(b"parting \xc0\xdb words")
    leaver.socket.close()
    until(lambda: "received 1" in second.output())
    late = Client(second)
    assert late.receive() == (0, b"parting \xc0\xdb words", 0)
    late.send(b"heard")
    assert good.receive().data == b"heard"


@pytest.mark.parametrize("arguments, cause", [
    (["--radio", "driver=upolar_mock"], "--frequency"), (["--pipes", "absent", "out"], "absent"),
    (["--pipes", "a", "b", "--kiss", "x"], "HOST:PORT"),
    (["--pipes", "a", "b", "--peer", 1], "differ"),
    (["--pipes", "a", "b", "--preset", "uhf"], "uhf"), (["--sound-card", "--iq"], "--pipes"),
    ([], "one device"), (["--pipes", "a", "b", "--peer", "N0CALL"], "needs a --call"),
    (["--pipes", "a", "b", "--peer=-AB"], "a number or a call sign"),
    (["--pipes", "a", "b", "--ptt", "data"], "--rigctld"),
    (["--pipes", "a", "b", "--max-keyed", 20, "--patience", 30], "--max-keyed, 20 s"),
    (["--pipes", "a", "b", "--max-burst", 20, "--patience", 30], "--max-burst, 20 s"),
    (["--pipes", "a", "b", "--symbol-rate", 40000], "--symbol-rate")])
def test_bad_options_are_named(call_upolar, arguments, cause):
    assert cause in call_upolar("tnc", "--address", 1, "--kiss", 0, *arguments, status=2).stderr


@given(st.lists(st.tuples(st.integers(0, 15), st.binary() | st.just(b"\xdb\xdc\xc0\xdb"))),
       st.binary(), st.integers(1, 9))
def test_frames_survive_any_garbage_before_them_and_any_cuts(contents, garbage, size):
    frames = [kiss.Frame(*content) for content in contents]
    stream, deframer = b"".join(frame.encode() for frame in frames), kiss.Deframer()
    deframer.feed(garbage + kiss.FEND)
    assert frames == [frame for at in range(0, len(stream), size)
                      for frame in deframer.feed(stream[at:at + size])]


def test_the_server_holds_a_fast_client_back_and_drops_one_that_never_reads():
    said, taken = [], []
    server = kiss.Server(HOST, 0, 1 << 18, said.append)
    client = Client(server)
    client.socket.setblocking(False)
    sent = 0
    with pytest.raises(BlockingIOError):
        while sent < 1 << 28:
            server.poll(lambda frame: False)
            sent += client.socket.send((kiss.Frame(0, bytes(997)).encode() * 60)[sent % 1000:])
    until(lambda: server.poll(lambda frame: not taken.append(frame)) or len(taken) == sent // 1000,
          pause=0)
    assert set(taken) == {kiss.Frame(0, bytes(997))}
    for _ in range(1 << 12):
        server.deliver(kiss.Frame(0, bytes(60_000)))
        server.poll(lambda frame: True)
    assert "does not read" in said[-1] and not server.has_reader()
    server.close()


@pytest.fixture
def server():
    server = kiss.Server(HOST, 0, 1 << 18, lambda message: None)
    yield server
    server.close()


def refuse(frame):
    return False


@pytest.mark.parametrize("unread", [0, 100, 100_000_000], ids=["idle", "queued", "blocked"])
def test_a_frame_waits_for_the_next_client_when_one_has_gone(server, unread):
    """Behind data that TCP holds back, a client's leaving is not seen before it is written to."""
    leaver = Client(server)
    leaver.socket.setblocking(False)
    sent = 0
    try:
        while server.poll(refuse) or sent < unread:
            sent += leaver.socket.send(kiss.Frame(0, bytes(997)).encode() * 60)
    except BlockingIOError:
        pass
    server.deliver(kiss.Frame(0, b"early"))
    until(lambda: server.poll(refuse) or select.select([leaver.socket], [], [], 0)[0])
    assert leaver.receive().data == b"early"
    leaver.socket.close()
    server.deliver(kiss.Frame(0, b"late"))
    until(lambda: server.poll(refuse) or not server.has_reader())
    server.poll(refuse)
    heir = Client(server)
    until(lambda: server.poll(refuse) or select.select([heir.socket], [], [], 0)[0])
    assert heir.receive().data == b"late"


def test_all_waiting_clients_get_a_frame_that_waited(server):
    clients = [Client(server) for _ in range(5)]
    server.poll(refuse)
    server.deliver(kiss.Frame(0, b"for all"))
    server.poll(refuse)
    assert [client.receive().data for client in clients] == [b"for all"] * 5


def test_smack_has_the_checksum_of_its_catalogue():
    """CRC-16/ARC of "123456789" is 0xBB3D. A first byte of 0x80 adds its own to that."""
    def crc(data):
        return int.from_bytes(kiss.with_checksum(kiss.Frame(0, data)).data[-2:], "little")
    assert crc(b"123456789") ^ crc(bytes(9)) == 0xBB3D
    assert kiss.with_checksum(kiss.Frame(0, b"")).encode() == b"\xc0\x80\x01\xa0\xc0"


def test_ackmode_smack_and_a_pseudo_terminal(stations, tmp_path):
    first, second = stations(["--peer", 2], ["--peer", 1, "--kiss-pty", "tty"])
    sender, bystander = Client(first), Client(first)
    terminal = os.open(tmp_path / "tty", os.O_RDWR | os.O_NOCTTY)
    sender.send(b"\x12\x34\r\n\x03to the peer", 0, kiss.ACKMODE)
    assert sender.receive() == (0, b"\x12\x34", kiss.ACKMODE)
    assert select.select([terminal], [], [], 60)[0]
    assert os.read(terminal, 100) == kiss.Frame(0, b"\r\n\x03to the peer").encode()
    checked = kiss.with_checksum(kiss.Frame(0, b"checked"))
    os.write(terminal, checked._replace(data=b"x" + checked.data).encode() + checked.encode())
    assert sender.receive() == bystander.receive() == (0, b"checked", kiss.DATA)
    sender.send(b"\x56\x78to all", 1, kiss.ACKMODE)
    assert sender.receive() == (1, b"\x56\x78", kiss.ACKMODE)
    assert select.select([terminal], [], [], 60)[0]
    assert os.read(terminal, 100) == kiss.with_checksum(kiss.Frame(1, b"to all")).encode()
    os.close(terminal)
    until(lambda: "tty has left; 1 malformed" in second.output())
    second.terminate()
    second.wait(60)
    assert not os.path.lexists(tmp_path / "tty")


def test_two_stations_with_one_address_say_so(joined):
    first, second = joined(*[["--address", 7, *BAND]] * 2)
    Client(first).send(b"who is there")
    until(lambda: re.search("another station .*7", second.output(), re.I))


def test_a_station_calls_its_peer_hangs_up_and_is_overheard(start, tmp_path):
    """What the caller sends is recorded on its way, and a monitor then hears that."""
    for name in ("a", "b", "sent"):
        os.mkfifo(tmp_path / name)
    start("sh", "-c", "exec tee heard.raw < sent > b")
    options = ["upolar", "tnc", "--kiss", 0, "--sample-rate", 8000, *QUICK, "--pipes"]
    caller, called = map(wait_for_port, [
        start(*options, "a", "sent", "--call", "n0call-1", "--peer", "n0call-2", "--idle", 1),
        start(*options, "b", "a", "--call", "N0CALL-2")])
    ends = Client(caller), Client(called)
    ends[0].send(b"a question")
    assert ends[1].receive() == (0, b"a question", kiss.DATA)
    monitor = start("sh", "-c", "tail -c +1 -f --pid=$0 heard.raw | exec upolar tnc --monitor "
                    "--sample-rate 8000 --pipes - monitor.raw", caller.pid)
    until(lambda: "peer hung up" in called.output())
    called.send_signal(signal.SIGUSR1)
    until(lambda: re.search(r"heard N0CALL-1 \d+ s ago, Es/N0 \d", called.output()))
    until(lambda: re.search("N0CALL-1 calls N0CALL-2", monitor.output()))
    caller.kill()
    caller.wait()
    assert monitor.wait(60) == 0 and not any((tmp_path / "monitor.raw").read_bytes())
